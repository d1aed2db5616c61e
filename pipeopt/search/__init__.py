"""Multi-objective search that knows nothing of water."""
