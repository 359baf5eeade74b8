"""Prepared scenes in the user's cache folder, so that a model is tessellated and understood once."""
