"""The subproblems of a decomposition: one weight each, on objectives whose ideal point is 0.

Equation numbers are those of the paper cited in algorithms/moead_guaw.py.
"""

from functools import reduce

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import compiled


def lambdas_of(weights: Floats) -> Floats:
    """Equation 2's lambda: reciprocals put a subproblem's optimum on its positive weight's ray."""
    inverse = 1 / weights
    return inverse / inverse.sum(axis=-1, keepdims=True)


def tchebycheff(points: Floats, weights: Floats) -> Floats:
    """Equation 2, row by row."""
    columns = zip(np.moveaxis(points, -1, 0), np.moveaxis(lambdas_of(weights), -1, 0), strict=True)
    return reduce(np.maximum, (np.abs(values) * factors for values, factors in columns))


def activity(before: Floats, after: Floats, weights: Floats) -> float:
    """Equation 4: the mean gain of the subproblems over a generation."""
    return float(np.mean(tchebycheff(before, weights) - tchebycheff(after, weights)))


def neighbourhoods(weights: Floats, count: int) -> Ints:
    """For each weight, the rows of the `count` nearest, itself included."""
    gaps = (weights**2).sum(axis=1) - 2 * weights @ weights.T
    return np.ascontiguousarray(np.argsort(gaps.round(12), axis=1, kind="stable")[:, :count])


def mates_from(
    neighbours: Ints, subproblems: Ints, local_share: float, rng: np.random.Generator
) -> Ints:
    """Two rows of different parents: each subproblem's neighbours, or now and then any two."""
    local = rng.random(len(subproblems)) < local_share
    pool = np.where(local, neighbours.shape[1], len(neighbours))
    one = rng.integers(pool)
    mates = np.stack([one, (one + rng.integers(1, pool)) % pool])
    mates[:, local] = neighbours[subproblems[local], mates[:, local]]
    return mates


@compiled
def replacements(
    points: Floats, violation: Floats, lambdas: Floats, rivals: Ints, draws: Floats
) -> Ints:
    """The row that holds each subproblem once every child in turn has met its row of `rivals`.

    `points` are the members, one for each row of `lambdas`, and then the children. A child that
    beats a holder replaces it if its draw is below equation 3's probability, so draws of zero
    give plain replacement. A holder that violates more counts as beaten by the widest margin.
    """
    size = len(lambdas)
    holder = np.empty(size, np.int64)
    for j in range(size):
        holder[j] = j
    gain = np.empty(rivals.shape[1])
    for c in range(len(rivals)):
        child, beaten, widest = size + c, 0, 0.0
        for i in range(len(gain)):
            j = rivals[c, i]
            if violation[child] == violation[holder[j]]:
                held = offered = 0.0
                for k in range(points.shape[1]):
                    held = max(held, lambdas[j, k] * abs(points[holder[j], k]))
                    offered = max(offered, lambdas[j, k] * abs(points[child, k]))
                gain[i] = held - offered
                widest = max(widest, gain[i])
            else:
                gain[i] = np.inf if violation[child] < violation[holder[j]] else 0.0
            beaten += gain[i] > 0
        left = beaten
        for i in range(len(gain)):
            if gain[i] > 0 and draws[c, i] < (left / beaten + min(gain[i] / widest, 1.0)) / 2:
                holder[rivals[c, i]] = child
                left -= 1
    return holder


@compiled
def sparsities(points: Floats) -> tuple[Floats, Ints]:
    """Equation 5: each point's mean distance to its m nearest others, and their rows in order."""
    count, m = points.shape
    kept = min(m, count - 1)
    sparsity, nearest, closest = np.empty(count), np.empty((count, kept), np.int64), np.empty(kept)
    for i in range(count):
        for k in range(kept):
            closest[k], nearest[i, k] = np.inf, i
        for j in range(count):
            gap = 0.0
            for k in range(m):
                gap += (points[i, k] - points[j, k]) * (points[i, k] - points[j, k])
            place = kept - 1
            if j == i or gap >= closest[place]:
                continue
            while place > 0 and closest[place - 1] > gap:
                closest[place], nearest[i, place] = closest[place - 1], nearest[i, place - 1]
                place -= 1
            closest[place], nearest[i, place] = gap, j
        sparsity[i] = 0.0
        for k in range(kept):
            sparsity[i] += np.sqrt(closest[k]) / kept
    return sparsity, nearest
