"""The study `association`: how each feature goes with a number or with two classes."""
