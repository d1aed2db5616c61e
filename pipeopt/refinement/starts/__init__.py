"""Designs built from a knowledge of the network, before any annealing."""
