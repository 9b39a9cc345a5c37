"""Beat detectors."""
