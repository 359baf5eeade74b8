"""Path gain from stations to receivers, on a GPU, on compiled CPU kernels or in NumPy."""
