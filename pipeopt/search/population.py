"""Selecting from populations and putting them together."""

import numpy as np

from pipeopt.arrays import Bools, Ints
from pipeopt.search.problem import Population, Space


def empty(space: Space) -> Population:
    """A population with no members."""
    return Population(
        np.empty((0, space.n_variables)), np.empty((0, space.n_objectives)), np.empty(0)
    )


def take(population: Population, rows: Ints | Bools) -> Population:
    """A copy of the given rows."""
    variables, objectives, violation = population
    return Population(variables[rows], objectives[rows], violation[rows])


def join(*populations: Population) -> Population:
    """The members of all the populations, in order."""
    return Population(*(np.concatenate(parts) for parts in zip(*populations, strict=True)))


def overwrite(population: Population, rows: Ints | Bools, source: Population) -> None:
    """Copy the given rows of `source` over the same rows of `population`."""
    for target, values in zip(population, source, strict=True):
        target[rows] = values[rows]
