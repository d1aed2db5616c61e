"""The indicators of a front on a test problem, under each paper's conventions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.search import indicators
from pipeopt.validation.fronts import true_front
from pipeopt.validation.problems import Benchmark


class Indicator(NamedTuple):
    """A way to score a front. Several conventions go by the same `label` in the papers."""

    label: str
    larger_is_better: bool
    score: Callable[[Floats, Benchmark], float]


def _against_front(
    indicator: Callable[[Floats, Floats], float],
) -> Callable[[Floats, Benchmark], float]:
    return lambda points, problem: indicator(points, true_front(problem))


def _scaled_igd_plus(points: Floats, problem: Benchmark) -> float:
    """IGD+ with each objective divided by the true front's range."""
    front = true_front(problem)
    extent = np.ptp(front, axis=0)
    return indicators.igd_plus(points / extent, front / extent)


def _unit_hypervolume(points: Floats, problem: Benchmark) -> float:
    """PlatEMO's: the dominated share of the box from the origin to 1.1 times the front's worst."""
    front = true_front(problem)
    origin = np.minimum(front.min(axis=0), 0)
    return indicators.hypervolume((points - origin) / (1.1 * (front.max(axis=0) - origin)), 1.0)


def _wfg_hypervolume(points: Floats, problem: Benchmark) -> float:
    """Raw objectives, with the reference at 2i + 1 in objective i."""
    return indicators.hypervolume(points, 2 * np.arange(1, problem.objectives + 1) + 1)


INDICATORS = {
    "igd": Indicator("igd", False, _against_front(indicators.igd)),
    "scaled_igd_plus": Indicator("igd+", False, _scaled_igd_plus),
    "epsilon": Indicator("epsilon", False, _against_front(indicators.additive_epsilon)),
    "spacing": Indicator("spacing", False, lambda points, _: indicators.spacing(points)),
    "unit_hv": Indicator("hv", True, _unit_hypervolume),
    "wfg_hv": Indicator("hv", True, _wfg_hypervolume),
    "hv_at_1_1": Indicator("hv", True, lambda points, _: indicators.hypervolume(points, 1.1)),
    "hv_at_2": Indicator("hv", True, lambda points, _: indicators.hypervolume(points, 2.0)),
}
