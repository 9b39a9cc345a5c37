"""The names of this package that `afx` exports."""
