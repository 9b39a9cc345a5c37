"""Numbers measured on one recording."""
