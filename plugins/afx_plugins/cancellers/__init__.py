"""Ways to cancel the ventricular activity."""
