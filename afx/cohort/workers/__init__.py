"""Tasks through the cache, and in other processes: local ones, Dask or Slurm."""
