"""What afx and its plugins agree on: the data that passes between methods, and how each kind is called."""
