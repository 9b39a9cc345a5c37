"""Many recordings through the pipeline: in parallel, in windows, and past the bad ones."""
