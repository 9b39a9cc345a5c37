"""What the studies of clinical outcomes share: covariates, effects, and their tables and figures."""
