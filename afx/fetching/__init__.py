"""The parts of `afx fetch`."""
