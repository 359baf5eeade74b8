"""Surveys: reading the levels that were measured."""
