"""What each command does, for both the command line and Python. A file for each."""
