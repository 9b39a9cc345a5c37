"""Cohorts: public, simulated and the user's own."""
