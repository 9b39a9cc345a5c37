"""Where runs are kept: each run's files, MLflow, and bundles for colleagues."""
