"""Search the settings of a study, and score the search honestly."""
