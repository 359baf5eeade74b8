"""The host side of the `cuda` and `cpu` back ends, which run the kernels."""
