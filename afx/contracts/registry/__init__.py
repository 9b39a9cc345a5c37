"""How methods are defined, found and made."""
