"""The tracked commands, a file for each. Each goes one way: settings, a table of features, findings, a stored run."""
