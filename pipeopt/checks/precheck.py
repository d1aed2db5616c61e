"""Proofs that no design can meet a limit, found before any search.

That the largest pipes fail proves nothing by itself: in a loop, a smaller pipe can raise a
junction's pressure. Each finding here holds for every design.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.checks.compliance import (
    CaseCheck,
    check_case,
    head_gradients,
    pipe_pressures,
    pressures_of,
)
from pipeopt.design.layout_measures import velocities
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError, NoFeasibleDesignError
from pipeopt.hydraulics.loading import draws_water, read_loading
from pipeopt.network.graph import bridges, reachable
from pipeopt.network.model import LinkKind, Network
from pipeopt.wording import figure, listed, named

#: A bound must miss its limit by this much, so that no solver tolerance can bridge the gap.
_MARGIN = 0.01
_MOST_FINDINGS = 4


def precheck(problem: DesignProblem) -> None:
    """Raise NoFeasibleDesignError with the reasons, where there is a proof."""
    _refuse_idle_network(problem)
    if problem.has_period and problem.assess(problem.as_drawn[None])[0].violation[0] == 0:
        return  # the largest pipes, tried below, can make tanks chatter for a long time
    findings: dict[str, str] = {}
    for index, case in enumerate(problem.cases):
        largest = check_case(problem, problem.largest, index, stop_early=True)
        refuse_cut_off_demand(problem, largest)
        for finding in _findings(problem, index, largest):
            findings.setdefault(finding, f'In "{case.name}", {finding}.')
        if len(findings) >= _MOST_FINDINGS:
            break
    if findings:
        raise NoFeasibleDesignError(
            "\n".join(["No design can meet the limits.", *findings.values()])
        )


def _refuse_idle_network(problem: DesignProblem) -> None:
    """With nothing drawn, the smallest pipes would pass, which can only be a mistake."""
    network = problem.network
    has_flows = any(case.demands or case.fire_flows for case in problem.cases)
    if problem.brief.spec.limits.nodes == "demand" and not (
        has_flows or draws_water(network).any()
    ):
        raise InputError(
            f"{network.source.name}: no junction draws water, so there is nothing to design for. "
            'Give the network demands, or set nodes = "all" under [limits].'
        )


def refuse_cut_off_demand(problem: DesignProblem, scenario: CaseCheck) -> None:
    """An island, or demand behind links that the file itself closes, is a fault of the file."""
    network, cut_off = problem.network, scenario.solution.cut_off
    if scenario.solution.fault:
        islanded = np.flatnonzero(~reachable(network, np.ones_like(network.is_pipe)))
        if len(islanded):
            raise InputError(
                f"{network.source.name}: no link joins "
                f"{named('junction', [network.node_ids[node] for node in islanded])} to a "
                "reservoir or a tank. Join them to the rest of the network, or remove them."
            )
    if not len(cut_off):
        return
    walled_in = ~reachable(network, problem.may_open())
    if not (junctions := [network.node_ids[node] for node in cut_off if walled_in[node]]):
        return
    walls = np.flatnonzero(walled_in[network.start_node] != walled_in[network.end_node])
    raise InputError(
        f"{network.source.name}: the demand at {named('junction', junctions)} is cut off from "
        f"every source by the closed {named('link', [network.link_ids[link] for link in walls])}. "
        "Open a link, or remove the demand."
    )


def _findings(problem: DesignProblem, index: int, largest: CaseCheck) -> Iterator[str]:
    network, limits = problem.network, problem.limits
    own = limits.of_cases(index)
    start = read_loading(network).source_head
    for beyond, how in (
        (start < own.reserve_head, "below min_tank_level"),
        (start > own.max_tank_head, "above max_tank_level"),
    ):
        if ids := [network.node_ids[network.n_junctions + tank] for tank in np.flatnonzero(beyond)]:
            yield f"the starting level of {named('tank', ids)} is {how}: change one of them"
    crossed = np.flatnonzero(np.maximum(own.min_head, own.lowest_head) > own.highest_head)
    if len(crossed):
        junctions = named("junction", [network.node_ids[node] for node in crossed])
        yield f"the minimum pressure is above the maximum at {junctions}: change one of them"
    if largest.solution.fault:
        walled_in = ~reachable(network, problem.may_open(largest.case.closed))
        if walled_in[largest.solution.cut_off].any():
            yield f"{largest.solution.fault}, whatever is built: change `closed` in the scenario"
    else:
        yield from _too_high(problem, index, largest)
        yield from _too_weak(problem, largest)
        if any(limit.broken and limit.element == "pipe" for limit in largest.limits):
            yield from _too_fast(problem, index, largest)
            yield from _too_steep(problem, index, largest)


def _sole_feeds(problem: DesignProblem, largest: CaseCheck) -> Bools:
    """The pipes that alone supply some junctions, and so carry the same flow in every design."""
    network = problem.network
    sole = bridges(network, problem.may_open(largest.case.closed)) & network.is_pipe
    return sole & _has_fixed_demands(network)


def _has_fixed_demands(network: Network) -> bool:
    loading = read_loading(network)
    return not loading.has_emitter.any() and not loading.demand_model.pressure_driven


def pressure_ceilings(problem: DesignProblem, largest: CaseCheck) -> Floats:
    """A pressure that each junction can exceed in no design, at the case's first step.

    Head only falls from a source, except across a pump or a pressure breaker, or from an inflow.
    Along the sole feed of a district it falls at least as much as at that pipe's largest size.
    """
    heads, demands = largest.solution.heads[0], largest.solution.demands[0]
    network = problem.network
    count = network.n_junctions
    drop = np.abs(heads[network.start_node] - heads[network.end_node])
    drop = np.where(_sole_feeds(problem, largest) & (largest.solution.flows[0] != 0), drop, 0.0)
    onward = defaultdict(list)
    seeds = {node: heads[node] for node in range(count, len(heads))}
    boosted = np.flatnonzero(demands[:count] < 0).tolist()
    for link in np.flatnonzero(problem.may_open(largest.case.closed)).tolist():
        start, end = int(network.start_node[link]), int(network.end_node[link])
        if network.link_kind[link] == LinkKind.PUMP:
            boosted.append(end)
        elif network.link_kind[link] == LinkKind.PBV:
            boosted += [start, end]
        else:
            onward[start].append((end, drop[link]))
            onward[end].append((start, drop[link]))
    seeds |= {node: np.inf for node in boosted if node < count}

    ceilings: dict[int, float] = {}
    waiting = sorted((-head, node) for node, head in seeds.items())
    while waiting:
        depth, node = heapq.heappop(waiting)
        if node not in ceilings:
            ceilings[node] = -depth
            for other, loss in onward[node]:
                if other < count and other not in ceilings:
                    heapq.heappush(waiting, (depth + loss, other))
    bounds = np.array([ceilings.get(node, np.inf) for node in range(count)])
    return pressures_of(np.where(heads[:count] > bounds + _MARGIN, np.inf, bounds), network)


def _too_high(problem: DesignProblem, index: int, largest: CaseCheck) -> Iterator[str]:
    network, unit = problem.network, problem.network.units.pressure
    needed = pressures_of(problem.limits.min_head[index], network)
    if (largest.pressures >= needed).all():
        return
    short = needed - pressure_ceilings(problem, largest)
    shortfalls = [
        f"junction {network.node_ids[node]} falls at least {figure(short[node])} {unit} "
        f"short of {needed[node]:.6g}"
        for node in np.argsort(-short, kind="stable")
        if short[node] > _MARGIN
    ]
    if shortfalls:
        yield (
            f"{listed(shortfalls)}. No pump lifts water there, and the sources are too low for "
            "it, once the head lost in the largest allowed mains is counted. Lower min_pressure, "
            "use exempt under [limits], offer larger sizes, or raise the supply"
        )


def _too_weak(problem: DesignProblem, largest: CaseCheck) -> Iterator[str]:
    """Where no water moves, no size changes a pressure."""
    network, sizing = problem.network, problem.sizing
    if largest.case.demand_multiplier or not largest.solution.is_still(network):
        return
    pressures = pipe_pressures(network, largest.solution).max(axis=0)[sizing.link]
    rows = np.flatnonzero(pressures > sizing.rating.max(axis=1) + _MARGIN)
    if len(rows) and not len(sizing.optional_links) and sizing.equipment.is_empty:
        yield (
            f"{named('pipe', [network.link_ids[link] for link in sizing.link[rows]])} would have "
            f"up to {figure(pressures[rows].max())} {network.units.pressure}, above every class on "
            "offer. Offer a higher class, or draw a break-pressure tank or a reducing valve"
        )


def _too_fast(problem: DesignProblem, index: int, largest: CaseCheck) -> Iterator[str]:
    from pipeopt.checks.bottleneck import find_bottleneck  # SciPy is slow to import

    network, units = problem.network, problem.network.units
    if not _has_fixed_demands(network):
        return
    widest = network.diameter.copy()
    widest[problem.sizing.link] = problem.sizing.diameter.max(axis=1)
    speed_per_flow = velocities(network, widest, np.ones(len(widest))).clip(min=1e-30)
    capacities = problem.limits.max_velocity[index] / speed_per_flow
    capacities[~problem.may_open(largest.case.closed)] = 0
    demands = largest.solution.demands[:, : network.n_junctions]
    cut = find_bottleneck(network, capacities, demands[demands.sum(axis=1).argmax()])
    if cut is not None:
        size = "largest allowed" if np.isin(cut.links, problem.sizing.link).any() else "fixed"
        yield (
            f"{figure(cut.demand)} {units.flow} must pass through "
            f"{named('pipe', [network.link_ids[link] for link in cut.links])}, but at the {size} "
            f"size the velocity limit lets through only {figure(cut.capacity)}. Raise "
            "max_velocity, or let a larger pipe be laid there"
        )


def _too_steep(problem: DesignProblem, index: int, largest: CaseCheck) -> Iterator[str]:
    network, bounds = problem.network, problem.limits.max_gradient[index]
    least = head_gradients(network, largest.solution).max(axis=0)
    pipes = [
        f"pipe {network.link_ids[link]} loses at least {figure(least[link])} against "
        f"{bounds[link]:g} per 1,000"
        for link in np.flatnonzero(_sole_feeds(problem, largest) & (least > bounds + _MARGIN))
    ]
    if pipes:
        yield (
            f"{listed(pipes)}, as the only way to the junctions beyond. Raise "
            "max_headloss_gradient, or let a larger pipe be laid there"
        )
