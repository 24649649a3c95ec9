"""Numerical kernels: NumPy, numba and SciPy only. They know nothing of xarray or dask."""
