"""The study `cancellation`: its scores, its tables and its figures."""
