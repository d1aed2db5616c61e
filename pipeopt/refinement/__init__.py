"""A search that knows about water, started from the optimizers' merged front."""
