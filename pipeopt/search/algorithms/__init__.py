"""The optimizers, one to a file, and their registry."""
