"""What afx does with a study: review its findings, compare variants, and search its settings."""
