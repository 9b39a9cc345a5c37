"""A cohort's own columns as numbers, dates and categories, in the spellings that spreadsheets give them."""
