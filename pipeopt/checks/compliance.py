"""One design held against each limit in each case, by a cold EPANET solve."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.design.layout_measures import count_taper_breaks, velocities
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Case, Solution
from pipeopt.hydraulics.loading import duration_of, last_day
from pipeopt.network.model import Network
from pipeopt.wording import LIMIT_LABELS, UPPER_LIMITS

#: How many junctions or pipes a limit's check names.
WORST = 10


class Reading(NamedTuple):
    """A junction, a link or a tank at its worst time step."""

    id: str
    value: float
    limit: float
    margin: float  # negative where the limit is broken
    time: int


class LimitCheck(NamedTuple):
    """One limit in one case."""

    name: str  # a key of LIMIT_LABELS
    unit: str
    element: str  # "junction", "pipe", "tank", "pump" or "valve"
    checked: int
    broken: int
    worst: list[Reading]  # the least margin first


class Held(NamedTuple):
    """What one limit is held against in one case: a row for each of `times`."""

    name: str
    element: str
    unit: str
    values: Floats  # a column for each element of `element_ids`
    bounds: Floats  # infinite where the limit does not apply
    times: Ints

    @property
    def margins(self) -> Floats:
        return (self.values - self.bounds) * (-1 if self.name in UPPER_LIMITS else 1)


class CaseCheck(NamedTuple):
    """One case. Over an extended period: the lowest pressures and heads, the highest speeds."""

    case: Case
    pressures: Floats  # by junction
    heads: Floats  # by node
    velocities: Floats  # by link; 0 in pumps, valves and unbuilt pipes
    limits: list[LimitCheck]
    solution: Solution

    @property
    def feasible(self) -> bool:
        return not self.solution.fault and not any(limit.broken for limit in self.limits)

    def margin(self, name: str) -> float:
        """The least room to one limit; infinite where it does not apply."""
        return next((each.worst[0].margin for each in self.limits if each.name == name), np.inf)

    @property
    def tightest_step(self) -> int:
        """The one that comes nearest to the minimum pressure."""
        time = self.limits[0].worst[0].time if self.limits else 0
        return int(np.argmax(self.solution.times == time))

    @property
    def tightest_flows(self) -> Floats:
        return self.solution.flows[self.tightest_step]


class DesignCheck(NamedTuple):
    """Every case of a design."""

    scenarios: list[CaseCheck]

    @property
    def feasible(self) -> bool:
        return all(scenario.feasible for scenario in self.scenarios)

    def governing(self) -> Iterator[tuple[LimitCheck, CaseCheck]]:
        """Each limit that applies, in the case that comes nearest to breaking it."""
        for name in LIMIT_LABELS:
            case = min(self.scenarios, key=lambda each: each.margin(name))
            yield from ((limit, case) for limit in case.limits if limit.name == name)

    def by_scenario(self, names: list[str]) -> dict[str, list[int]]:
        """The cases of each scenario, of which a fire that moves has many. The worst is first."""
        groups: dict[str, list[int]] = {name: [] for name in names}
        ranks = [(each.feasible, each.margin("min_pressure")) for each in self.scenarios]
        for index in sorted(range(len(names)), key=ranks.__getitem__):
            groups[names[index]].append(index)
        return groups

    @property
    def unmet_demand(self) -> float:
        return max(float(scenario.solution.unmet.max()) for scenario in self.scenarios)


def check_design(
    problem: DesignProblem, design: Designs | None, stop_early: bool = False
) -> DesignCheck:
    """Check a design, or with None the network exactly as drawn."""
    return DesignCheck(
        [check_case(problem, design, k, stop_early) for k in range(len(problem.cases))]
    )


def check_case(
    problem: DesignProblem, design: Designs | None, index: int, stop_early: bool = False
) -> CaseCheck:
    solution = problem.assessor.solve(design, index, stop_early=stop_early)
    return check_solution(problem, design, index, solution)


def check_solution(
    problem: DesignProblem, design: Designs | None, index: int, solution: Solution
) -> CaseCheck:
    """Hold a solution of this design against the limits of case `index`."""
    network, lowest = problem.network, solution.heads.min(axis=0)
    speeds = velocities(network, problem.diameters_of(design), solution.flows)
    held = () if solution.fault else held_values(problem, design, index, solution)
    checks = [_checked(each, network) for each in held]
    return CaseCheck(
        problem.cases[index],
        pressures_of(lowest, network),
        lowest,
        speeds.max(axis=0),
        [check for check in checks if check.broken or check.element != "valve"],
        solution,
    )


def element_ids(network: Network, element: str) -> Sequence[str]:
    """What a limit's columns stand for: all links for a "pipe", all sources for a "tank"."""
    if element in ("pump", "valve"):
        links = network.pumps if element == "pump" else network.pressure_valves
        return [network.link_ids[link] for link in links]
    nodes, count = network.node_ids, network.n_junctions
    return (
        network.link_ids
        if element == "pipe"
        else nodes[count:]
        if element == "tank"
        else nodes[:count]
    )


def worst_taper_breaks(problem: DesignProblem, design: Designs | None, check: DesignCheck) -> int:
    """The most in any case, each at its tightest time step."""
    flows = np.array([scenario.tightest_flows for scenario in check.scenarios])
    diameters = problem.diameters_of(design)
    return int(count_taper_breaks(problem.network, problem.sizing, diameters, flows).max())


def pressures_of(heads: Floats, network: Network) -> Floats:
    """The junctions' pressures; the last axis of `heads` starts with the junctions."""
    count = network.n_junctions
    return (heads[..., :count] - network.elevation[:count]) * network.units.pressure_per_head


def levels_of(heads: Floats, network: Network) -> Floats:
    """The levels of the sources above their bottoms; the last axis of `heads` ends with them."""
    bottoms = network.elevation[network.n_junctions :]
    return heads[..., -len(bottoms) :] - bottoms


def pipe_pressures(network: Network, solution: Solution) -> Floats:
    """At each step, the higher of the pressures at each link's ends."""
    pressures = (solution.heads - network.elevation) * network.units.pressure_per_head
    return np.maximum(pressures[:, network.start_node], pressures[:, network.end_node])


def at_full_speed(network: Network, solution: Solution) -> tuple[Floats, Floats]:
    """Each pump's flow and lift at each step, scaled by the affinity laws; 0 where it is off."""
    pumps, speeds = network.pumps, np.where(solution.speeds > 0, solution.speeds, np.inf)
    lifts = (
        solution.heads[:, network.end_node[pumps]] - solution.heads[:, network.start_node[pumps]]
    )
    return solution.flows[:, pumps] / speeds, lifts / speeds**2


def head_gradients(network: Network, solution: Solution) -> Floats:
    """Head loss per 1,000 length units, in the pipes that carry water."""
    loss = np.abs(solution.heads[:, network.start_node] - solution.heads[:, network.end_node])
    flowing = network.is_pipe & (solution.flows != 0)
    return 1000 * loss / np.where(flowing, network.length, np.inf)


def _checked(held: Held, network: Network) -> LimitCheck:
    ids, margins = element_ids(network, held.element), held.margins
    applies = np.flatnonzero(np.isfinite(held.bounds))
    steps, least = margins.argmin(axis=0), margins.min(axis=0)
    worst = [
        Reading(
            ids[i],
            float(held.values[steps[i], i]),
            float(f"{held.bounds[i]:.8g}"),
            float(least[i]),
            int(held.times[steps[i]]),
        )
        for i in applies[np.argsort(least[applies], kind="stable")[:WORST]]
    ]
    broken = int((least < 0).sum())
    return LimitCheck(held.name, held.unit, held.element, len(applies), broken, worst)


def held_values(
    problem: DesignProblem, design: Designs | None, index: int, solution: Solution
) -> Iterator[Held]:
    """For each limit that applies in case `index`."""
    network, case, diameters = problem.network, problem.cases[index], problem.diameters_of(design)
    units, times, speeds = (
        network.units,
        solution.times,
        velocities(network, diameters, solution.flows),
    )
    pressures, levels = pressures_of(solution.heads, network), levels_of(solution.heads, network)
    ratings, curve_ends = problem.ratings_of(design), problem.curve_ends(design)
    limits = problem.limits.of_cases(index)
    limits = limits._replace(
        max_velocity=np.where(diameters > 0, limits.max_velocity, np.inf),
        max_gradient=np.where(diameters > 0, limits.max_gradient, np.inf),
    )

    def held(
        name: str, element: str, unit: str, values: Floats, bounds: Floats, at: Ints = times
    ) -> list[Held]:
        return [Held(name, element, unit, values, bounds, at)] * bool(np.isfinite(bounds).any())

    def of_junctions(name: str, heads: Floats) -> list[Held]:
        return held(name, "junction", units.pressure, pressures, pressures_of(heads, network))

    def of_tanks(name: str, values: Floats, heads: Floats, at: Ints) -> list[Held]:
        return held(name, "tank", units.length, values, levels_of(heads, network), at)

    gradients = head_gradients(network, solution)
    yield from of_junctions("min_pressure", limits.min_head)
    yield from of_junctions("max_pressure", limits.max_head)
    yield from held("max_velocity", "pipe", units.velocity, speeds, limits.max_velocity)
    carries = np.abs(solution.flows) > FLOW_TOLERANCE * units.flow_per_cfs
    slowest = np.where(carries.any(axis=0), limits.min_velocity, -np.inf)
    yield from held(
        "min_velocity", "pipe", units.velocity, np.where(carries, speeds, np.inf), slowest
    )
    if np.isfinite(ratings).any():
        yield from held(
            "pressure_rating", "pipe", units.pressure, pipe_pressures(network, solution), ratings
        )
    yield from held("max_headloss_gradient", "pipe", units.gradient, gradients, limits.max_gradient)
    yield from of_junctions("pressure_floor", limits.floor_head)
    yield from of_junctions("pressure_ceiling", limits.ceiling_head)
    yield from of_junctions("emitter_outflow", limits.emitter_head)
    yield from of_junctions("fire_delivery", limits.fire_head)
    yield from of_tanks("min_tank_level", levels, limits.reserve_head, times)
    yield from of_tanks("max_tank_level", levels, limits.max_tank_head, times)
    yield from of_tanks("tank_refill", levels[-1:], limits.end_head, times[-1:])
    closing = times >= min(last_day(duration_of(network, case)), times[-1])
    peaks = levels[closing].max(axis=0, keepdims=True)
    yield from of_tanks("tank_recovery", peaks, limits.recovery_head, times[-1:])
    if np.isfinite(curve_ends).any():
        flows, lifts = at_full_speed(network, solution)
        yield from held("pump_flow", "pump", units.flow, flows, curve_ends[0])
        yield from held("pump_lift", "pump", units.length, lifts, curve_ends[1])
    yield from held(
        "valve_setting", "valve", units.length, solution.valve_misses, limits.valve_miss
    )
