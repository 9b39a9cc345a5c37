# A Dask cluster on this machine, or the one at executor.address.
backend: dask
