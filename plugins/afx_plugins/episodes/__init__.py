"""Methods that find the time in AF in a long recording."""
