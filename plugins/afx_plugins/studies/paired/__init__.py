"""The study `paired`: its protocol, its statistics and its figures."""
