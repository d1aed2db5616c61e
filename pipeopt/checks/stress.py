"""What a design withstands beyond its brief: bursts, and growth in demand."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pipeopt.arrays import Designs
from pipeopt.checks.compliance import DesignCheck, check_solution, worst_taper_breaks
from pipeopt.design.problem import DesignProblem

#: Growth is sought up to this, which is eleven times today's demand.
MOST_GROWTH = 10.0
_GROWTH_STEP = 1e-4
#: It is sought in whole per cent where one design takes this many estimated microseconds.
_SLOW_EFFORT, _COARSE_STEP = 20_000, 0.01

#: Every pipe is closed in turn where that takes at most these estimated microseconds.
_OUTAGE_EFFORT = 2.5e6
#: In a larger network, only this many are: those that carry most.
_MAIN_PIPES = 20


class Stress(NamedTuple):
    """One design's margins."""

    outage_supply: float  # NaN where the loss of any pipe cuts the network
    critical_pipe: str  # whose loss gives that share, or ""
    cutting_pipes: tuple[str, ...]  # whose loss parts some junction from every source
    taper_breaks: int
    demand_growth: float  # 0.12: every limit holds until demands have grown by 12%
    outages_complete: bool  # False where only the pipes with the largest flows were closed


def stress_test(
    problem: DesignProblem,
    design: Designs,
    check: DesignCheck,
    with_growth: bool = True,
    seconds: float = math.inf,
) -> Stress:
    """Fewer pipes are closed where all would take more than `seconds`."""
    ids, test = problem.network.link_ids, problem.layout.outages
    is_criterion = "outage_supply" in problem.layout.names  # then it must equal the front's figure
    most_solves = None
    if not is_criterion and test.effort > min(_OUTAGE_EFFORT, 1e6 * seconds):
        fitting = 1e6 * seconds / test.solve_effort / len(problem.cases)
        most_solves = int(np.clip(fitting, 1, _MAIN_PIPES))
    supply, critical, complete = (column[0] for column in test.worst(design[None], most_solves))
    return Stress(
        float(np.nan_to_num(supply) if is_criterion else supply),
        ids[critical] if critical >= 0 else "",
        tuple(ids[link] for link in test.cutting_pipes(design)),
        worst_taper_breaks(problem, design, check),
        demand_growth(problem, design) if with_growth else math.nan,
        bool(complete),
    )


def demand_growth(problem: DesignProblem, design: Designs) -> float:
    """The share by which the file's demands can grow before a scenario breaks a limit.

    Fire flows, and the demands that a scenario sets, stay as they are.
    """
    growth, step, first = MOST_GROWTH, _GROWTH_STEP, 0.25
    if problem.assessor.confirm_effort > _SLOW_EFFORT * len(problem.cases):
        step = first = _COARSE_STEP
    for index in range(len(problem.cases)):
        margin = cache(partial(_margin, problem, design, index))
        if margin(step if step == first else 0.0) <= 0:
            return 0.0
        low, high = 0.0, min(first, growth)
        while margin(high) >= 0 and high < growth:
            low, high = high, min(max(2 * high, 0.125), growth)
        if margin(high) < 0:
            growth = brentq(margin, low, high, xtol=step / 4)
    return round(math.floor(growth / step) * step, 10)


def _margin(problem: DesignProblem, design: Designs, index: int, growth: float) -> float:
    solution = problem.assessor.solve(design, index, 1 + growth, stop_early=True)
    if solution.fault:
        return -1.0
    limits = check_solution(problem, design, index, solution).limits
    return min((limit.worst[0].margin for limit in limits), default=1.0)
