"""Ekahau's .esx projects."""
