# A Dask scheduler that is already running.
backend: dask
address: tcp://127.0.0.1:8786
