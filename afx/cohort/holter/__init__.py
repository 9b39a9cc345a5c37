"""A long recording: its episodes, its pieces and its windows."""
