"""Floor plans in PDF."""
