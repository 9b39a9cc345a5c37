"""Power spectrum estimators."""
