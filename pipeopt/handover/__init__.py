"""Picking a design, and the files that leave with it."""
