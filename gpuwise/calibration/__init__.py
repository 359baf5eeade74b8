"""Fitting a model to measured levels."""
