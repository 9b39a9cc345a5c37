"""Bundles: runs in one file, to hand to a colleague."""
