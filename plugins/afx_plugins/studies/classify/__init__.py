"""The study `classify`: its protocol, its scores and its figures."""
