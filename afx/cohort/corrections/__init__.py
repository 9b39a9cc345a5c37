"""Corrections by eye: their file, and what they do to a cohort."""
