"""`afx fetch`: a public data set, from its publisher."""
