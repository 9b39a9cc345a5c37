"""The study `measurement_error`: its cases, its scores and its figures."""
