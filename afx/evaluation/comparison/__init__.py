"""Rank runs against each other, on the patients that they share."""
