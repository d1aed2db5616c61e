"""Fuzzy c-means clustering (Bezdek, 1981), with a deterministic start."""

import numpy as np

from pipeopt.arrays import Floats

_ROUNDS = 8


def fuzzy_c_means(points: Floats, clusters: int) -> Floats:
    """The centres of `clusters` clusters of the rows of `points`.

    The fuzzifier is 1.25. With the usual 2, the centres of evenly spread points in more than
    about four dimensions all fall onto the points' mean.
    """
    centres = _far_apart(points, clusters)
    for _ in range(_ROUNDS):
        gaps = np.maximum(_squared_distances(centres, points), 1e-12)
        membership = np.square(np.square(gaps.min(axis=0) / gaps))  # exponent 1 / (1.25 - 1)
        membership /= membership.sum(axis=0)
        pull = membership * np.sqrt(np.sqrt(membership))  # exponent 1.25
        centres = pull @ points / pull.sum(axis=1, keepdims=True)
    return centres


def _far_apart(points: Floats, count: int) -> Floats:
    """The first point, then again and again the point farthest from those already taken."""
    gaps = _squared_distances(points, points).round(9)  # so that rounding cannot break ties
    taken, nearest = [0], gaps[0]
    while len(taken) < count:
        taken.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, gaps[taken[-1]])
    return points[taken]


def _squared_distances(first: Floats, second: Floats) -> Floats:
    return (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
