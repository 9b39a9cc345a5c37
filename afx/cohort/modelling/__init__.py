"""Which rows and values enter a model, and the account that a report gives of it."""
