"""Where a furnished building's diffuse tail goes: through floors at a loss, and not through closed metal rooms."""
