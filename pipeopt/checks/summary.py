"""A problem in plain words: what was understood, and how a design falls short."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.brief.defaults import is_placeholder
from pipeopt.brief.objectives import MEASURES
from pipeopt.brief.spec.values import clock
from pipeopt.checks.compliance import CaseCheck, DesignCheck, LimitCheck, levels_of, pressures_of
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import DAY, duration_of
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.wording import LIMIT_LABELS, UPPER_LIMITS, counted, figure, listed, named

if TYPE_CHECKING:
    from pipeopt.design.problem import DesignProblem

_MOST_CASES = 8
_ACTIONS = {
    "size": "to size",
    "optional": "to size or leave unbuilt",
    "rehabilitate": "to leave or duplicate",
}


def describe_problem(problem: "DesignProblem") -> list[str]:
    senses = (
        f"{name} ({'max' if MEASURES[name].maximise else 'min'})" for name in problem.objectives
    )
    lines = [
        describe_network(problem.brief.network),
        describe_units(problem.network),
        f"Objectives: {', '.join(senses)}",
        *_describe_decisions(problem),
    ]
    for index, case in enumerate(problem.cases[:_MOST_CASES]):
        loading, held = describe_case(case, problem.network), _describe_limits(problem, index)
        lines.append(f'Scenario "{case.name}": {loading}. Limits: {held}')
    if rest := [case.name for case in problem.cases[_MOST_CASES:]]:
        lines.append(f"{counted(len(rest), 'more scenario')}: {listed(rest)}")
    limits = problem.brief.spec.limits
    if (limits.min_tank_level or limits.tank_refill) and not any(c.extended for c in problem.cases):
        lines.append("The limits on tanks check nothing, since no scenario has extended = true")
    lines += [f"Limit on the design: {limit}" for limit in problem.layout.limits]
    return lines


def describe_network(network: Network) -> str:
    counts = {
        "junction": network.n_junctions,
        "reservoir": (network.node_kind == NodeKind.RESERVOIR).sum(),
        "tank": (network.node_kind == NodeKind.TANK).sum(),
        "pipe": network.is_pipe.sum(),
        "pump": (network.link_kind == LinkKind.PUMP).sum(),
        "valve": (network.link_kind > LinkKind.PUMP).sum(),
    }
    parts = (counted(int(count), noun) for noun, count in counts.items() if count)
    return f"Network {network.source.name}: {', '.join(parts)}"


def describe_units(network: Network) -> str:
    units = network.units
    return (
        f"Units: lengths in {units.length}, diameters in {units.diameter}, pressures in "
        f"{units.pressure}, flows in {units.flow}; {network.headloss} head loss"
    )


def _describe_decisions(problem: "DesignProblem") -> Iterator[str]:
    pipes: Counter[tuple[str, str]] = Counter()
    choices: Counter[tuple[str, str]] = Counter()
    for decision in problem.decisions:
        action = _ACTIONS[decision.action]
        if decision.twins and any(option.work == "clean" for option in decision.options):
            action = "to leave, clean or duplicate"
        adds_twins = max(decision.twins, default=0) >= len(problem.brief.network.link_ids)
        if adds_twins and decision.catalog.roughness is None:
            action += " (with the old pipes' roughness: the catalog gives none)"
        pipes[action, decision.catalog.name] += len(decision.links)
        choices[action, decision.catalog.name] += 1
    catalogs = {decision.catalog.name: decision.catalog for decision in problem.decisions}
    for (action, name), count in pipes.items():
        sizes = catalogs[name].diameters
        groups = choices[action, name]
        shared = f" in {counted(groups, 'group')}" if groups < count else ""
        yield (
            f"Decisions: {counted(count, 'pipe')}{shared} {action}, "
            f'from catalog "{name}": {counted(len(sizes), "size")} of '
            f"{_span(sizes)} {problem.network.units.diameter}"
        )
    for name, catalog in catalogs.items():
        if _looks_mistaken(catalog.diameters, problem.brief.network):
            yield (
                f'Check catalog "{name}": its sizes are far from the drawn ones. Plain numbers '
                f'are in {problem.network.units.diameter}; write others like "6 in" or "150 mm"'
            )
    network = problem.network
    sized = (link for d in problem.decisions if d.action == "size" for link in d.links)
    shut = [network.link_ids[link] for link in sized if not network.initially_open[link]]
    if shut:
        yield f"Sized and priced although drawn closed: {named('pipe', shut)}"


def _looks_mistaken(sizes: Floats, network: Network) -> bool:
    """Whether the sizes seem to be inches in a metric network, or millimetres in another."""
    drawn = network.diameter[network.is_pipe & ~is_placeholder(network)]
    return len(drawn) > 0 and not 1 / 8 < np.median(sizes) / np.median(drawn) < 10


def describe_case(case: Case, network: Network) -> str:
    def flows(by_node: dict[int, float]) -> str:
        unit = network.units.flow
        return listed([f"{q:g} {unit} at {network.node_ids[n]}" for n, q in by_node.items()], 4)

    duration = duration_of(network, case)
    parts = [f"0:00 to {clock(duration)}" if case.extended else f"at {clock(case.time)}"]
    if not (network.duration or duration or case.time):
        parts = ["steady state"]
    if duration == DAY and not network.duration:
        parts.append("one day (the file has no duration)")
    if case.demand_multiplier != 1:
        parts.append(f"demands times {case.demand_multiplier:g}")
    if case.demands:
        parts.append(f"demand of {flows(case.demands)}")
    if case.fire_flows:
        parts.append(f"fire flow of {flows(case.fire_flows)}")
    if case.closed:
        parts.append(f"{named('link', [network.link_ids[link] for link in case.closed])} closed")
    return ", ".join(parts)


def _describe_limits(problem: "DesignProblem", index: int) -> str:
    network, limits = problem.network, problem.limits
    units = network.units
    parts = []
    for label, values, unit in (
        ("pressure at least", pressures_of(limits.min_head[index], network), units.pressure),
        ("pressure at most", pressures_of(limits.max_head[index], network), units.pressure),
        ("pressure floor", pressures_of(limits.floor_head[index], network), units.pressure),
        ("pressure ceiling", pressures_of(limits.ceiling_head[index], network), units.pressure),
        ("tank level at least", levels_of(limits.reserve_head[index], network), units.length),
        (
            "tank level at the end at least",
            levels_of(limits.end_head[index], network),
            units.length,
        ),
        ("velocity at most", limits.max_velocity[index], units.velocity),
        ("head loss at most", limits.max_gradient[index], f"{units.length} per 1,000"),
    ):
        finite = values[np.isfinite(values)]
        where = f" at {counted(len(finite), 'junction')}" if label.startswith("pressure") else ""
        if len(finite):
            parts.append(f"{label} {_span(finite)} {unit}{where}")
    return "; ".join(parts)


def _span(values: Floats) -> str:
    low, high = (f"{round(float(value), 3) + 0:g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def describe_shortfall(check: DesignCheck) -> list[str]:
    """A line for each limit that the design breaks."""
    failed = [scenario for scenario in check.scenarios if not scenario.feasible]
    lines = [
        f'In "{scenario.case.name}", {fault}.'
        for scenario in failed[:_MOST_CASES]
        for fault in _faults(scenario)
    ]
    if rest := [scenario.case.name for scenario in failed[_MOST_CASES:]]:
        lines.append(f"It also fails in {listed(rest)}.")
    return lines


def _faults(scenario: CaseCheck) -> list[str]:
    if scenario.solution.fault:
        return [scenario.solution.fault]
    return [_breach(limit, scenario.case) for limit in scenario.limits if limit.broken]


def _breach(limit: LimitCheck, case: Case) -> str:
    side = "over" if limit.name in UPPER_LIMITS else "short of"
    readings = [
        f"{limit.element} {reading.id} is {figure(-reading.margin)} {limit.unit} {side} "
        f"{reading.limit:g}{f' at {clock(reading.time)}' if case.extended else ''}"
        for reading in limit.worst[: limit.broken]
    ]
    return f"the {LIMIT_LABELS[limit.name]} is not met: {listed(readings, total=limit.broken)}"
