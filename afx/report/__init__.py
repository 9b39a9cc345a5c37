"""What a person reads: the HTML page of a run, its figures, and its tables."""
