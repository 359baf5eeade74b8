"""Antenna patterns: the built-in ones, those known by a data sheet's figures, and vendors' files."""
