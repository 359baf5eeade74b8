"""A study's search, from the problem that it poses to its record."""
