"""How a run is recorded in the store, and read back."""
