"""A problem in plain words: what was understood, and how a design falls short."""

from itertools import groupby

import numpy as np

from pipeopt.arrays import Designs
from pipeopt.brief.objectives import MEASURES
from pipeopt.brief.spec.values import clock
from pipeopt.checks.compliance import CaseCheck, LimitCheck, check_design, levels_of, pressures_of
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import DAY, duration_of
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.wording import LIMIT_LABELS, UPPER_LIMITS, counted, figure, listed, named, span

_MOST_CASES = 8


def describe_problem(problem: DesignProblem, in_full: bool = False) -> list[str]:
    """A line to a point. Unless `in_full`, only the first few scenarios are spelt out."""
    senses = (
        f"{name} ({'max' if MEASURES[name].maximise else 'min'})" for name in problem.objectives
    )
    names, sized = problem.scenario_names, set(problem.sizing.link) - set(problem.sizing.existing)
    lines = [
        describe_network(problem.brief.network),
        describe_units(problem.network),
        f"Objectives: {', '.join(senses)}",
        *(line for kind in problem.decisions.kinds for line in kind.describe()),
    ]
    if problem.energy:
        lines.append(problem.energy.describe(problem.brief.spec.currency, problem.objectives))
    scenarios = [list(cases) for _, cases in groupby(range(len(problem.cases)), names.__getitem__)]
    spelt_out = len(scenarios) if in_full else _MOST_CASES
    for cases in scenarios[:spelt_out]:
        loading = describe_cases([problem.cases[index] for index in cases], problem.network)
        held = _describe_limits(problem, cases[0])
        lines.append(f'Scenario "{names[cases[0]]}": {loading}. Limits: {held}')
    if rest := [names[cases[0]] for cases in scenarios[spelt_out:]]:
        lines.append(f"{counted(len(rest), 'more scenario')}: {listed(rest)}")
    if left := [problem.network.link_ids[k] for k in problem.unsized_pipes if k not in sized]:
        lines.append(f"Drawn with no size, yet in no block that sizes them: {named('pipe', left)}")
    limits = problem.brief.spec.limits
    on_tanks = limits.min_tank_level or limits.max_tank_level or limits.tank_refill
    if on_tanks and not any(case.extended for case in problem.cases):
        lines.append("The limits on tanks check nothing, since no scenario has extended = true")
    lines += [f"Limit on the design: {limit}" for limit in problem.layout.limits]
    return lines


def describe_network(network: Network) -> str:
    counts = {
        "junction": network.n_junctions,
        "reservoir": (network.node_kind == NodeKind.RESERVOIR).sum(),
        "tank": (network.node_kind == NodeKind.TANK).sum(),
        "pipe": network.is_pipe.sum(),
        "pump": len(network.pumps),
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


def describe_cases(cases: list[Case], network: Network) -> str:
    """Those of one scenario, which differ only in where a fire is."""
    text = describe_case(cases[0], network)
    others = [network.node_ids[list(case.fire_flows)[-1]] for case in cases[1:]]
    return text + f", and in turn at {named('junction', others)}" * bool(others)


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


def _describe_limits(problem: DesignProblem, index: int) -> str:
    network, limits = problem.network, problem.limits
    units = network.units
    parts = []
    for label, values, unit in (
        ("pressure at least", pressures_of(limits.min_head[index], network), units.pressure),
        ("pressure at most", pressures_of(limits.max_head[index], network), units.pressure),
        ("pressure floor", pressures_of(limits.floor_head[index], network), units.pressure),
        ("pressure ceiling", pressures_of(limits.ceiling_head[index], network), units.pressure),
        ("tank level at least", levels_of(limits.reserve_head[index], network), units.length),
        ("tank level at most", levels_of(limits.max_tank_head[index], network), units.length),
        (
            "tank level at the end at least",
            levels_of(limits.end_head[index], network),
            units.length,
        ),
        ("velocity at most", limits.max_velocity[index], units.velocity),
        ("velocity at least", limits.min_velocity[index], units.velocity),
        ("head loss at most", limits.max_gradient[index], f"{units.length} per 1,000"),
    ):
        finite = values[np.isfinite(values)]
        where = f" at {counted(len(finite), 'junction')}" if label.startswith("pressure") else ""
        if len(finite):
            parts.append(f"{label} {span(finite)} {unit}{where}")
    return "; ".join(parts) or "the pipes' ratings"


def explain_shortfall(problem: DesignProblem, design: Designs) -> str:
    """The limits that a design breaks, where and by how much, a line to a limit."""
    failed = [each for each in check_design(problem, design).scenarios if not each.feasible]
    lines = [
        f'In "{scenario.case.name}", {fault}.'
        for scenario in failed[:_MOST_CASES]
        for fault in _faults(scenario)
    ]
    if rest := [scenario.case.name for scenario in failed[_MOST_CASES:]]:
        lines.append(f"It also fails in {listed(rest)}.")
    excesses = problem.decisions.excesses(design[None]).items()
    lines += [f"It breaks the limit that {limit}." for limit, excess in excesses if excess.any()]
    if problem.layout.limits and not lines:
        row = problem.confirm(design[None]).iloc[0]
        lines = [
            f"Its {limit.measure} is {row[limit.measure]:.4g}, against the limit: {limit}."
            for limit in problem.layout.limits
            if limit.violation(row[limit.measure])
        ]
    return "\n".join(lines)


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
