"""The things that afx does and tracks: a study, a sweep, an analysis, a prediction, a rerun."""
