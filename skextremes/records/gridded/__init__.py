"""Block maxima of every cell of an xarray DataArray, in memory or on Dask."""
