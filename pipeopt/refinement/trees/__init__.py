"""For least cost alone: annealing over supply trees, each sized by dynamic programming."""
