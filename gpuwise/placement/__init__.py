"""Choosing where stations go: the simplex, variables, objectives, constraints and the searches."""
