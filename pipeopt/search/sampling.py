"""The share of the unit box that a set of points dominates, estimated by sampling."""

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.compiled import compiled


def dominated_share(points: Floats, samples: int) -> float:
    """The share of a fixed random sample that is dominated; standard error at most 0.5/sqrt(n)."""
    sample = np.random.default_rng(0).random((samples, points.shape[1]))
    largest_first = np.argsort(-np.prod(1 - points, axis=1), kind="stable")
    return _count_dominated(np.ascontiguousarray(points[largest_first]), sample) / samples


@compiled
def _count_dominated(points: Floats, sample: Floats) -> int:
    count = 0
    for s in range(sample.shape[0]):
        for i in range(points.shape[0]):
            worse = 0
            for k in range(points.shape[1]):
                worse += points[i, k] > sample[s, k]
            if worse == 0:
                count += 1
                break
    return count
