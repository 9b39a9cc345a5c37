"""Analyses of a whole cohort: the only methods that see labels and patients."""
