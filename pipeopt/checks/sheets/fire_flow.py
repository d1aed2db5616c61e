"""Each hydrant's residual pressure, and the fire flow that is available there."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pipeopt.arrays import Designs, Floats
from pipeopt.checks.compliance import CaseCheck
from pipeopt.design.problem import DesignProblem

#: The flow is sought up to so many times the required one, to this share of itself.
_MOST_TIMES, _TOLERANCE = 256, 1e-4


def hydrant_row(
    problem: DesignProblem, design: Designs | None, index: int, check: CaseCheck, junction: int
) -> dict[str, Any]:
    """One fire of case `index`, whose other demands and fires stay as they are.

    The available flow keeps every junction at its least pressure in that case. Velocities are not
    held to their limits. `at_hydrant_alone` looks at no junction but this one.
    """
    network, limits = problem.network, problem.limits.of_cases(index)
    least, required = (
        np.maximum(limits.min_head, limits.lowest_head),
        check.case.fire_flows[junction],
    )
    least[junction] = max(least[junction], limits.required_head[junction])

    @cache
    def margins(flow: float) -> Floats:
        solution = problem.simulator.solve_fire(design, index, junction, flow)
        room = solution.heads[:, : network.n_junctions].min(axis=0) - least
        return np.minimum(room, -1) if solution.fault else room

    guess = required or network.units.flow_per_cfs
    available = _greatest(lambda flow: margins(flow).min(), guess)
    lowest = int(np.where(np.isfinite(least), check.pressures, np.inf).argmin())
    return {
        "hydrant": network.node_ids[junction],
        "fire_flow": required,
        "residual_pressure": check.pressures[junction],
        "lowest_pressure": check.pressures[lowest],
        "lowest_at": network.node_ids[lowest],
        "available_flow": available,
        "limited_at": network.node_ids[margins(available).argmin()] if available >= 0 else "",
        "available_at_hydrant_alone": _greatest(lambda flow: margins(flow)[junction], guess),
    }


def _greatest(margin: Callable[[float], float], guess: float) -> float:
    """The flow at which the margin runs out: 0 where it has none, NaN where it never does."""
    low, high = 0.0, guess
    while margin(high) >= 0:
        if high >= _MOST_TIMES * guess:
            return math.nan
        low, high = high, 2 * high
    return brentq(margin, low, high, rtol=_TOLERANCE) if margin(low) >= 0 else 0.0
