"""From a cohort to its table of features: in parallel, in windows, and through the cache."""
