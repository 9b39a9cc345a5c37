"""What afx adds to any study's findings: caveats, flagged rows, other cohorts, example recordings."""
