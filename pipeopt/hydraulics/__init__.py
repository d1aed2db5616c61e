"""Heads and flows for batches of designs."""
