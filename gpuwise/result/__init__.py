"""A result as it is stored."""
