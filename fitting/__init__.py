"""Refit the constants that afx's methods ship with, from public data: `python -m fitting --help`."""
