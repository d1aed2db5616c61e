"""One design held against each limit in each case, by a cold EPANET solve."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.design.taper import link_diameters, velocities
from pipeopt.hydraulics.engine import Case, Limits, Solution
from pipeopt.network.model import Network

if TYPE_CHECKING:
    from pipeopt.design.problem import DesignProblem

#: How many junctions or pipes a limit's check names.
WORST = 10


class Reading(NamedTuple):
    """A junction or a pipe at its worst time step."""

    id: str
    value: float
    limit: float
    margin: float  # negative where the limit is broken
    time: int


class LimitCheck(NamedTuple):
    """One limit in one case."""

    name: str  # the spec's key
    unit: str
    element: str  # "junction" or "pipe"
    checked: int
    broken: int
    worst: list[Reading]  # the least margin first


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

    @property
    def tightest_flows(self) -> Floats:
        """The flows at the time step that comes nearest to the minimum pressure."""
        time = self.limits[0].worst[0].time if self.limits else 0
        return self.solution.flows[np.argmax(self.solution.times == time)]


class DesignCheck(NamedTuple):
    """Every case of a design."""

    scenarios: list[CaseCheck]

    @property
    def feasible(self) -> bool:
        return all(scenario.feasible for scenario in self.scenarios)


def check_design(problem: "DesignProblem", design: Designs | None) -> DesignCheck:
    """Check a design, or with None the network exactly as drawn."""
    return DesignCheck([check_case(problem, design, index) for index in range(len(problem.cases))])


def check_case(problem: "DesignProblem", design: Designs | None, index: int) -> CaseCheck:
    return check_solution(problem, design, index, problem.evaluator.solve(design, index))


def check_solution(
    problem: "DesignProblem", design: Designs | None, index: int, solution: Solution
) -> CaseCheck:
    """Hold a solution of this design against the limits of case `index`."""
    network = problem.network
    diameters = diameters_of(problem, design)
    speeds = velocities(network, diameters, solution.flows)
    limits = Limits(*(rows[index] for rows in problem.limits))
    limits = limits._replace(
        max_velocity=np.where(diameters > 0, limits.max_velocity, np.inf),
        max_gradient=np.where(diameters > 0, limits.max_gradient, np.inf),
    )
    lowest = solution.heads.min(axis=0)
    return CaseCheck(
        problem.cases[index],
        pressures_of(lowest, network),
        lowest,
        speeds.max(axis=0),
        [] if solution.fault else list(_limit_checks(network, limits, solution, speeds)),
        solution,
    )


def diameters_of(problem: "DesignProblem", design: Designs | None) -> Floats:
    """Every link's diameter in a design, or as drawn; 0 where unbuilt."""
    if design is not None:
        return link_diameters(problem.network, problem.sizing, design[None])[0]
    diameters = problem.network.diameter.copy()
    diameters[problem.sizing.link] = problem.drawn_diameters
    return diameters


def pressures_of(heads: Floats, network: Network) -> Floats:
    """The junctions' pressures; the last axis of `heads` starts with the junctions."""
    count = network.n_junctions
    return (heads[..., :count] - network.elevation[:count]) * network.units.pressure_per_head


def head_gradients(network: Network, solution: Solution) -> Floats:
    """Head loss per 1,000 length units, in the pipes that carry water."""
    loss = np.abs(solution.heads[:, network.start_node] - solution.heads[:, network.end_node])
    flowing = network.is_pipe & (solution.flows != 0)
    return 1000 * loss / np.where(flowing, network.length, np.inf)


def _limit_checks(
    network: Network, limits: Limits, solution: Solution, speeds: Floats
) -> Iterator[LimitCheck]:
    units = network.units
    pressures = pressures_of(solution.heads, network)
    gradient = "m/km" if units.metric else "ft/1000 ft"
    for name, unit, values, bounds in (
        ("min_pressure", units.pressure, pressures, pressures_of(limits.min_head, network)),
        ("max_pressure", units.pressure, pressures, pressures_of(limits.max_head, network)),
        ("max_velocity", units.velocity, speeds, limits.max_velocity),
        ("max_headloss_gradient", gradient, head_gradients(network, solution), limits.max_gradient),
    ):
        applies = np.flatnonzero(np.isfinite(bounds))
        if not len(applies):
            continue
        at_nodes = name.endswith("pressure")
        ids = network.node_ids if at_nodes else network.link_ids
        margins = (values - bounds) * (1 if name.startswith("min") else -1)
        steps, least = margins.argmin(axis=0), margins.min(axis=0)
        worst = [
            Reading(
                ids[i],
                float(values[steps[i], i]),
                float(f"{bounds[i]:.10g}"),
                float(least[i]),
                int(solution.times[steps[i]]),
            )
            for i in applies[np.argsort(least[applies], kind="stable")[:WORST]]
        ]
        element = "junction" if at_nodes else "pipe"
        yield LimitCheck(name, unit, element, len(applies), int((least < 0).sum()), worst)
