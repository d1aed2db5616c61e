"""Test problems, true fronts and the papers' protocols."""
