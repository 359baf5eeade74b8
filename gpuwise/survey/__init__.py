"""Surveys: reading the levels that were measured, and correcting traced ones by them."""
