"""The figures of single solutions, in NumPy, so that checking a network compiles nothing."""

from collections.abc import Sequence

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.hydraulics.criteria import Criteria, Layout
from pipeopt.hydraulics.engine import FIGURES, Solution


def solution_figures(
    criteria: Criteria, diameters: Floats, solutions: Sequence[Solution]
) -> dict[str, float]:
    """FIGURES but the cost, from one solution for each case. A diameter of 0 is an unbuilt pipe."""
    layout, limits = criteria.layout, criteria.limits
    if any(solution.fault for solution in solutions):
        return dict.fromkeys(FIGURES[1:], 0.0)
    uniformity = _uniformity(layout, diameters)
    built = layout.is_pipe & (diameters > 0)
    seen: dict[str, list[float]] = {name: [] for name in FIGURES[1:]}
    for case, solution in enumerate(solutions):
        shares = _power_shares(layout, limits.required_head[case], solution)
        seen["todini_index"].extend(shares.sum(axis=1))
        seen["network_resilience"].extend(shares @ uniformity)
        speeds = np.abs(solution.flows[:, built]) / diameters[built] ** 2
        seen["max_velocity"].append(speeds.max(initial=0) * layout.velocity_per_flow)
        junctions = limits.min_head.shape[1]
        lowest = (solution.heads - layout.elevation)[:, :junctions].min()
        seen["min_pressure_anywhere"].append(lowest * layout.pressure_per_head)
        seen["unmet_demand"].append(solution.unmet.max())
        if len(checked := np.flatnonzero(np.isfinite(limits.min_head[case]))):
            surplus = solution.heads[:, checked] - limits.min_head[case, checked]
            above_ground = solution.heads[:, checked] - layout.elevation[checked]
            seen["surplus_head_variance"].append(surplus.var(axis=1).max())
            seen["min_surplus_head"].append(surplus.min())
            seen["min_pressure"].append(above_ground.min() * layout.pressure_per_head)
    largest_is_worst = ("surplus_head_variance", "max_velocity", "unmet_demand")
    return {
        name: float((max if name in largest_is_worst else min)(values, default=0.0))
        for name, values in seen.items()
    }


def _power_shares(layout: Layout, required_head: Floats, solution: Solution) -> Floats:
    """Each junction's surplus power over the spare power, at each step that has any demand."""
    junctions = len(required_head)
    steps = (solution.demands[:, :junctions] > 0).any(axis=1)
    heads, demands = solution.heads[steps], solution.demands[steps, :junctions]
    drawn = np.maximum(demands, 0)
    links, nodes = layout.feeds.T
    power = (solution.flows[steps][:, links] * heads[:, nodes]) @ layout.feed_sign
    power += ((drawn - demands) * heads[:, :junctions]).sum(axis=1)
    spare = np.maximum(np.abs(power - drawn @ required_head), 1e-9 * drawn.sum(axis=1))
    return drawn * (heads[:, :junctions] - required_head) / spare[:, None]


def _uniformity(layout: Layout, diameters: Floats) -> Floats:
    start, pipes = layout.pipes_at
    count = len(start) - 1
    junction = np.repeat(np.arange(count), np.diff(start))
    largest = np.zeros(count)
    np.maximum.at(largest, junction, diameters[pipes])
    total = np.bincount(junction, diameters[pipes], minlength=count)
    built = np.bincount(junction, diameters[pipes] > 0, minlength=count)
    return np.divide(total, built * largest, out=np.ones(count), where=built > 0)
