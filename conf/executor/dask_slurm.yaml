# Dask workers as Slurm jobs. `slurm` takes any argument of dask_jobqueue.SLURMCluster.
backend: dask
jobs: 32
slurm:
  cores: 8
  processes: 8
  memory: 8GB
  walltime: "02:00:00"
