"""The `numpy` back end: the same method as the kernels, written for reading."""
