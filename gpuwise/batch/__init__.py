"""Many studies at once, on a Dask cluster or one after another, with nothing lost."""
