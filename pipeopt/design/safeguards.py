"""The limits that hold where a spec is silent: the pressure floor, tank refill, valve settings.

Each is the ideal (zero pressure, the starting level, the setting), eased just as far as a
reference needs. The reference is the drawn network where that meets the case's minimum pressures
and tank levels, and else the design with the largest pipes.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.hydraulics.controls import level_controlled
from pipeopt.hydraulics.engine import Limits, Solution
from pipeopt.hydraulics.epanet.mending import LEVEL_TOLERANCE
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.loading import duration_of, last_day, read_loading
from pipeopt.network.model import Network

#: Metres below zero pressure at which water boils, so that no working network is there.
VACUUM = 10.0
#: Metres by which a junction that is below zero may fall below the drawn network, or the largest.
_DRAWN_SLACK, _LARGEST_SLACK = 0.05, 5.0
#: Shares of a tank's range by which it may be lower than in the drawn network, or the largest.
_DRAWN_DROP, _LARGEST_DROP = 0.02, 0.05


def with_safeguards(
    limits: Limits, simulator: Simulator, drawn: Sequence[Designs | None], largest: Designs
) -> Limits:
    """`limits`, with each NaN filled in. `drawn` holds the designs that stand for the drawing."""
    network = simulator.network
    for index, case in enumerate(simulator.cases):
        own = limits.of_cases(index)
        if not any(np.isnan(row).any() for row in (own.floor_head, own.end_head, own.valve_miss)):
            continue
        solved = _solved(simulator, index, drawn)
        works = bool(solved) and _meets(solved[0], own)
        widest = cache(partial(_solved, simulator, index, [largest]))
        if np.isnan(own.floor_head).any():
            wanted = np.isnan(own.floor_head)
            own.floor_head[wanted] = _floor(network, wanted, solved, works, widest)
        if np.isnan(own.end_head).any():
            references, drop = (solved, _DRAWN_DROP) if works else (widest(), _LARGEST_DROP)
            end, recovery = _refill(network, duration_of(network, case), references, drop)
            if schedules := simulator.sizing.equipment.schedules:
                timed = ~level_controlled(network, {each.link for each in schedules})
                end[timed] = _daily_end(network, widest())[timed]
                recovery[timed] = -np.inf
            wanted = np.isnan(own.end_head)
            own.end_head[wanted], own.recovery_head[wanted] = end[wanted], recovery[wanted]
        if len(own.valve_miss):
            misses = [each.valve_misses.max(axis=0) for each in (solved if works else widest())]
            own.valve_miss[:] = np.where(np.any(misses, axis=0), np.inf, 0.0)
    return limits


def _solved(simulator: Simulator, case: int, designs: Sequence[Designs | None]) -> list[Solution]:
    solutions = (simulator.solve(design, case, stop_early=True) for design in designs)
    return [solution for solution in solutions if not solution.fault]


def _meets(solution: Solution, limits: Limits) -> bool:
    return bool((solution.heads >= np.concatenate([limits.min_head, limits.reserve_head])).all())


def _floor(
    network: Network,
    wanted: np.ndarray,
    drawn: list[Solution],
    works: bool,
    widest: Callable[[], list[Solution]],
) -> Floats:
    junctions = np.flatnonzero(wanted)
    ground, metre = network.elevation[junctions], network.units.metre

    def lowest(solutions: list[Solution]) -> Floats:
        heads = [solution.heads[:, junctions].min(axis=0) for solution in solutions]
        return (np.min(heads, axis=0) - ground) / metre if heads else np.full(len(ground), -np.inf)

    as_drawn = lowest(drawn)
    floor = np.where(as_drawn >= 0, 0.0, as_drawn - _DRAWN_SLACK)
    if (doubted := as_drawn < (-VACUUM if works else 0)).any():
        best = lowest(widest()) if widest() else np.zeros(len(ground))
        eased = np.clip(as_drawn, best - _LARGEST_SLACK, best) - _DRAWN_SLACK
        floor[doubted] = np.where(best >= 0, 0.0, eased)[doubted]
    return ground + floor * metre


def _daily_end(network: Network, widest: list[Solution]) -> Floats:
    """A schedule repeats, so each tank must end where it started, if any pumping can do that."""
    loading = read_loading(network)
    start = loading.source_head - LEVEL_TOLERANCE * network.units.length_per_foot
    for solution in widest:
        reached = solution.heads[-1, network.n_junctions :]
        slack = _LARGEST_DROP * (loading.highest_head - loading.lowest_head)
        start = np.where(reached >= start, start, reached - slack)
    return start


def _refill(
    network: Network, duration: int, references: list[Solution], drop: float
) -> tuple[Floats, Floats]:
    """Each source's least head at the end, and the head that it must regain on the last day.

    Where levels switch pumps, a design shifts their cycle and a tank may end anywhere in its band.
    It must then stay within the reference's band of the last day, and come back up to its top.
    """
    loading = read_loading(network)
    start = loading.source_head - LEVEL_TOLERANCE * network.units.length_per_foot
    slack = drop * (loading.highest_head - loading.lowest_head)
    end, recovery = start, start if loading.follows_levels else np.full_like(start, -np.inf)
    for solution in references:
        heads = solution.heads[solution.times >= last_day(duration), network.n_junctions :]
        end = np.minimum(end, (heads.min(axis=0) if loading.follows_levels else heads[-1]) - slack)
        recovery = np.minimum(recovery, heads.max(axis=0) - slack)
    return end, recovery
