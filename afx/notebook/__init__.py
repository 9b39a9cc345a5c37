"""Tracked runs from Python: the commands as functions, what they take, and what they return."""
