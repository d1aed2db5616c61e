"""The test problems' true fronts: deterministic, and made without a download.

Surfaces follow PlatEMO's convention, which the papers' tables use: the largest simplex lattice of
at most 10,000 points, carried onto the front along rays from the origin.
"""

import itertools
import math
from functools import cache

import moocore
import numpy as np

from pipeopt.arrays import Floats
from pipeopt.search.weights import uniform_weights
from pipeopt.validation import limited
from pipeopt.validation.problems import Benchmark, benchmark

_SURFACE_POINTS = 10_000
_CURVE_POINTS = 2000

#: The least value of ZDT6's first objective, 1 - exp(-4x) sin^6(6 pi x).
_ZDT6_START = 0.2807753188
#: DTLZ7's front is the product of these two intervals in each objective but the last.
_DTLZ7_PIECES = ((0.0, 0.251412), (0.631627, 0.859401))


def true_front(problem: Benchmark) -> Floats:
    """Points spread over the problem's Pareto front. The array is shared, and read-only.

    For DTLZ5, DTLZ6 and WFG3 this is the degenerate curve that their authors intended and the
    papers measure against, although those problems have further optimal points.
    """
    return _front(problem.name, problem.objectives)


@cache
def _front(name: str, objectives: int) -> Floats:
    if name.startswith("zdt"):
        points = _zdt(name)
    elif name.startswith("dtlz"):
        points = _dtlz(name, objectives)
    elif name.startswith("wfg"):
        points = _wfg(name, objectives) * 2 * np.arange(1, objectives + 1)
    elif name == "fenced":
        points = limited.fenced_front(_CURVE_POINTS)
    elif name == "catalog":
        points = limited.catalog_front(benchmark(name).variables)
    else:
        points = _kursawe() if name == "kursawe" else _sympart()
    points = np.ascontiguousarray(points)
    points.setflags(write=False)
    return points


def _zdt(name: str) -> Floats:
    first = np.linspace(_ZDT6_START if name == "zdt6" else 0, 1, _CURVE_POINTS)
    if name == "zdt3":
        first = np.linspace(0, 1, _SURFACE_POINTS)  # about a quarter of the curve is optimal
        second = 1 - np.sqrt(first) - first * np.sin(10 * np.pi * first)
        return moocore.filter_dominated(np.column_stack([first, second]))
    return np.column_stack([first, 1 - (first**2 if name in ("zdt2", "zdt6") else np.sqrt(first))])


def _dtlz(name: str, objectives: int) -> Floats:
    if name == "dtlz1":
        return _directions(objectives) / 2
    if name in ("dtlz5", "dtlz6"):
        angle = np.linspace(0, np.pi / 2, _CURVE_POINTS)
        return np.column_stack(
            [np.outer(np.cos(angle), np.sqrt(_halvings(objectives))), np.sin(angle)]
        )
    return _dtlz7(objectives) if name == "dtlz7" else _sphere(objectives)


def _wfg(name: str, objectives: int) -> Floats:
    """The front before each objective i is stretched by 2i."""
    if name == "wfg3":
        along = np.linspace(0, 1, _CURVE_POINTS)
        return np.column_stack([np.outer(along, _halvings(objectives)), 1 - along])
    return _convex(name, objectives) if name in ("wfg1", "wfg2") else _sphere(objectives)


def _halvings(objectives: int) -> Floats:
    """How a degenerate front divides among all objectives but the last: ..., 1/8, 1/8, 1/4, 1/2."""
    return 0.5 ** np.minimum(np.arange(objectives - 1, 0, -1), objectives - 2)


def _directions(objectives: int) -> Floats:
    return uniform_weights(objectives, _CURVE_POINTS if objectives == 2 else _SURFACE_POINTS)


def _sphere(objectives: int) -> Floats:
    directions = _directions(objectives)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _dtlz7(objectives: int) -> Floats:
    """The smallest grid of at least 10,000 points, spread over the optimal pieces."""
    (_, first_end), (second_start, second_end) = _DTLZ7_PIECES
    steps = math.ceil(_SURFACE_POINTS ** (1 / (objectives - 1)) - 1e-9)
    axis = np.linspace(0, first_end + second_end - second_start, steps)
    axis = np.where(axis > first_end, axis + second_start - first_end, axis)
    grid = np.stack(np.meshgrid(*[axis] * (objectives - 1)), axis=-1).reshape(-1, objectives - 1)
    last = 2 * objectives - (grid * (1 + np.sin(3 * np.pi * grid))).sum(axis=1)
    return np.column_stack([grid, last])


def _convex(name: str, objectives: int) -> Floats:
    """Where the lattice's rays meet WFG1's or WFG2's front; rays through a gap are left out.

    The convex shape splits an amplitude A between two terms (a, b) with (A - a)^2 + (A - b)^2 =
    A^2, so the amplitude of all objectives but the last follows from a ray in closed form. That
    leaves one position variable, found from the angle between that amplitude and the last.
    """
    rays = _directions(objectives)
    amplitude = rays[:, 0]
    for column in rays.T[1:-1]:
        amplitude = amplitude + column + np.sqrt(2 * amplitude * column)

    x = np.linspace(0, 1, 200_001)
    rest = 1 - np.cos(np.pi * x / 2)
    if name == "wfg1":
        last = 1 - x + np.sin(10 * np.pi * x) / (10 * np.pi)
    else:
        last = 1 - x * np.cos(5 * np.pi * x) ** 2
    optimal = last <= np.minimum.accumulate(last)
    rest, last = rest[optimal], np.maximum(last[optimal], 0)

    angles, wanted = np.arctan2(rest, last), np.arctan2(amplitude, rays[:, -1])
    at = np.minimum(np.searchsorted(angles, wanted), len(angles) - 1)
    shares = rays[:, :-1] / np.maximum(amplitude, 1e-300)[:, None]
    points = np.column_stack([shares * rest[at, None], last[at]])
    return points[np.abs(angles[at] - wanted) < 1e-3]


def _sympart() -> Floats:
    along = np.linspace(-1, 1, _CURVE_POINTS)
    return np.column_stack([(along + 1) ** 2, (along - 1) ** 2])


def _kursawe() -> Floats:
    """A front with no closed form: a grid, refined again and again around its optimal points."""
    problem = benchmark("kursawe")
    step = 1 / 16
    axis = np.arange(-2, step, step)  # the whole Pareto set lies in [-2, 0]^3
    grid = np.array(list(itertools.product(axis, repeat=3)))
    around = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    while True:
        objectives = problem.evaluate(grid).objectives
        optimal = moocore.is_nondominated(objectives)
        if step < 1e-3:
            return _evenly_along(objectives[optimal], gap=0.01)
        step /= 2
        grid = (grid[optimal, None] + step * around).reshape(-1, 3)


def _evenly_along(curve: Floats, gap: float) -> Floats:
    """The first point of a two-objective front in each stretch of length `gap`."""
    curve = curve[np.argsort(curve[:, 0])]
    length = np.cumsum(np.linalg.norm(np.diff(curve, axis=0, prepend=curve[:1]), axis=1))
    return curve[np.unique(length // gap, return_index=True)[1]]
