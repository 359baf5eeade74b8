"""The figures of a set of stations, from their full maps."""
