"""What everything else uses: errors, words for people, safe names, temporary folders, and spreadsheet columns."""
