"""The stages of a study, from the optimizers to the tables."""
