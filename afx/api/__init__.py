"""The public functions: for one recording in memory, and for tracked runs."""
