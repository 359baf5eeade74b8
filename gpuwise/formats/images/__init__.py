"""Walls from pixels: pictures of floor plans, and robots' maps."""
