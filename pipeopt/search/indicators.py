"""Quality indicators of a set of points, one to a row, with every objective minimised."""

import math
from collections.abc import Callable

import moocore
import numpy as np
from numpy.typing import ArrayLike

from pipeopt.arrays import Floats

#: The most points whose exact hypervolume takes well under a second, by number of objectives.
_EXACT_POINTS = {1: math.inf, 2: math.inf, 3: math.inf, 4: 10_000, 5: 1000, 6: 200, 7: 60}
_ALWAYS_EXACT_POINTS = 12
_SAMPLES = 2**17


def hypervolume(points: ArrayLike, reference: ArrayLike) -> float:
    """The volume that the points dominate, up to the reference point. Larger is better.

    Exact where that is quick, which it always is up to three objectives; otherwise estimated.
    """
    inside, corner = _inside(points, reference)
    if len(inside) > _EXACT_POINTS.get(len(corner), _ALWAYS_EXACT_POINTS):
        return estimated_hypervolume(inside, corner)
    return float(moocore.hypervolume(inside, ref=corner)) if len(inside) else 0.0


def estimated_hypervolume(
    points: ArrayLike, reference: ArrayLike, samples: int = _SAMPLES
) -> float:
    """The hypervolume from a fixed random sample of a box, so it is repeatable.

    The box runs from the points' best values to the reference. Sampling it, rather than
    directions from the reference, keeps the error small where most of the box is dominated,
    as it is with many objectives.
    """
    from pipeopt.search.sampling import dominated_share  # imports numba

    inside, corner = _inside(points, reference)
    if not len(inside):
        return 0.0
    best = inside.min(axis=0)
    return float(np.prod(corner - best)) * dominated_share(
        (inside - best) / (corner - best), samples
    )


def igd(points: ArrayLike, reference_front: ArrayLike) -> float:
    """The mean distance from each reference point to its nearest point. Smaller is better."""
    return _distance_indicator(moocore.igd, points, reference_front)


def igd_plus(points: ArrayLike, reference_front: ArrayLike) -> float:
    """IGD that counts only the objectives in which a point is worse than the reference point."""
    return _distance_indicator(moocore.igd_plus, points, reference_front)


def additive_epsilon(points: ArrayLike, reference_front: ArrayLike) -> float:
    """The least amount to take off every objective for the points to cover the reference front.

    Negative where the points strictly dominate it.
    """
    return _distance_indicator(moocore.epsilon_additive, points, reference_front)


def spacing(points: ArrayLike) -> float:
    """The sample deviation of each point's Euclidean distance to its nearest neighbour.

    0 for evenly spaced points, and for fewer than two.
    """
    from scipy.spatial import KDTree  # slow to import

    rows = np.asarray(points, dtype=float)
    if len(rows) < 2:
        return 0.0
    distances, _ = KDTree(rows).query(rows, k=2)
    return float(np.std(distances[:, 1], ddof=1))


def _inside(points: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    """The points that are better than the reference in every objective, and the reference."""
    rows = np.asarray(points, dtype=float)
    corner = np.atleast_1d(np.asarray(reference, dtype=float))
    if not rows.size:
        return np.empty((0, len(corner))), corner
    rows = np.atleast_2d(rows)
    corner = np.broadcast_to(corner, rows.shape[1]).copy()
    return rows[(rows < corner).all(axis=1)], corner


def _distance_indicator(
    indicator: Callable[..., float], points: ArrayLike, reference_front: ArrayLike
) -> float:
    """A moocore indicator, infinite where there are no points."""
    rows = np.asarray(points, dtype=float)
    if not rows.size:
        return math.inf
    return float(indicator(np.atleast_2d(rows), ref=np.asarray(reference_front, dtype=float)))
