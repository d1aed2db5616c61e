"""Evenly spread weight vectors: points on the simplex whose coordinates sum to one."""

from itertools import combinations
from math import comb

import numpy as np

from pipeopt.arrays import Floats


def lattice_size(n_objectives: int, divisions: int) -> int:
    """The number of points in `das_dennis(n_objectives, divisions)`."""
    return comb(divisions + n_objectives - 1, n_objectives - 1)


def das_dennis(n_objectives: int, divisions: int) -> Floats:
    """Every vector of multiples of 1/`divisions` that sums to one (Das and Dennis, 1998)."""
    slots = divisions + n_objectives - 1
    bars = np.array(list(combinations(range(slots), n_objectives - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions


def uniform_weights(n_objectives: int, at_most: int) -> Floats:
    """The finest lattice of at most `at_most` points, and never fewer than the axes.

    A lattice with fewer divisions than objectives has no interior point, so a second one, shrunk
    by half towards the centre, takes up the room that is left (Deb and Jain, 2014).
    """
    outer = max(1, _most_divisions(n_objectives, at_most))
    weights = das_dennis(n_objectives, outer)
    inner = _most_divisions(n_objectives, at_most - len(weights))
    if outer < n_objectives and inner > 0:
        weights = np.vstack([weights, (das_dennis(n_objectives, inner) + 1 / n_objectives) / 2])
    return weights


def usual_population(n_objectives: int) -> int:
    """The customary size: 91, 210, 156, 275 and 135 for 3, 5, 8, 10 and 15 objectives."""
    at_most = {2: 100, 3: 91, 4: 120, 5: 210, 8: 156, 15: 135}.get(n_objectives, 275)
    return len(uniform_weights(n_objectives, at_most))


def _most_divisions(n_objectives: int, at_most: int) -> int:
    divisions = 0
    while divisions < at_most and lattice_size(n_objectives, divisions + 1) <= at_most:
        divisions += 1
    return divisions
