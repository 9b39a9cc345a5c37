"""The study `survival`: how each feature goes with the time to an event."""
