"""Filters applied to the ECG before anything else."""
