"""From a cohort to its table of features, and from that to the rows of a model."""
