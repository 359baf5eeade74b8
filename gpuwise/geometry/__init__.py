"""Geometry that knows no radio and no file: vectors, outlines, facets, prisms and the BVH."""
