"""Which of a model's objects belong to the building, and which absorb by the metre."""
