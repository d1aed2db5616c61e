"""Two test problems with limits, as networks have: one of real variables, one of catalog choices.

Both are this project's own, and small enough for their true fronts to be worked out exactly.
"""

import moocore
import numpy as np

from pipeopt.arrays import Floats
from pipeopt.search.problem import Scores, Space

#: Every variable of the fenced problem but the first must be at least this.
FENCE = 0.6
_OPTIONS = 8


def fenced_scores(variables: Floats) -> Scores:
    """ZDT1 behind a fence. Both objectives gain beyond it, and few random points are within."""
    first, rest = variables[:, 0], variables[:, 1:]
    distance = 1 + 9 * rest.mean(axis=1)
    objectives = np.column_stack([first, distance - np.sqrt(first * distance)])
    return Scores(objectives, np.maximum(FENCE - rest, 0).sum(axis=1))


def fenced_front(points: int) -> Floats:
    return fenced_scores(np.column_stack([np.linspace(0, 1, points), [FENCE] * points])).objectives


def catalog_space(variables: int) -> Space:
    return Space.of_choices(np.full(variables, _OPTIONS), 2)


def catalog_scores(variables: Floats) -> Scores:
    """A sum of prices against a sum of losses, as of pipes in series, with a limit on the loss."""
    count = variables.shape[1]
    chosen = catalog_space(count).to_choices(variables)
    objectives = _catalog(count)[np.arange(count), chosen].sum(axis=1)
    return Scores(objectives, np.maximum(objectives[:, 1] - _most_loss(count), 0))


def catalog_front(variables: int) -> Floats:
    """By dynamic programming: the best sums over one variable more at a time."""
    sums = np.zeros((1, 2))
    for options in _catalog(variables):
        sums = moocore.filter_dominated((sums[:, None] + options).reshape(-1, 2))
    return sums[sums[:, 1] <= _most_loss(variables)]


def _catalog(variables: int) -> Floats:
    """(variables, options, price and loss)."""
    sizes, loads = np.arange(1.0, _OPTIONS + 1), np.geomspace(0.01, 10, variables)[:, None]
    return np.stack(np.broadcast_arrays(sizes**1.5 / 200, 10 * loads / sizes**3), axis=-1)


def _most_loss(variables: int) -> float:
    return 3 * float(_catalog(variables)[:, -1, 1].sum())
