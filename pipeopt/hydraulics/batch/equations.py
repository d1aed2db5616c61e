"""The loop equations of a network: everything about them that no design changes.

The unknowns are one flow round each loop, added to flows through the tree that meet the demands.
Links that lie in the same loops form a segment, and their losses and slopes are summed once.
Each pressure valve adds two rows as a border: the route from a source to the junction whose head
it holds, and the loss with which it throttles.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.batch.link_states import THINNEST_PIPE, LinkStates, UncoveredError
from pipeopt.hydraulics.batch.loops import (
    CLOSED,
    MERGED,
    ONE_WAY,
    OPTIONAL,
    PLAIN,
    Route,
    route_from_source,
    short_loops,
    spanning_tree,
)
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Sizing
from pipeopt.hydraulics.ldl import Pattern, eliminate, entries_at, make_pattern
from pipeopt.network.model import LinkKind, Network

#: The segment of the links that lie in no loop, and one whose slope is always 1.
BRANCHES, UNIT = 0, 1

#: Keeps a pivot positive where a closed link's slope swamps the rest of its loop.
_DIAGONAL = 1 + 1e-13


Signature = tuple[tuple[int, int], ...]


class Terms(NamedTuple):
    """A sparse product: `to[target] += weight * of[source]`."""

    target: Ints
    source: Ints
    weight: Floats


class Valves(NamedTuple):
    """The pressure valves that regulate in some case."""

    link: Ints
    sense: Floats  # 1 for one that holds a head down, and -1 up
    coupling: Ints  # (valves, valves): the entry for one's route and another's throttle
    backflow: float  # beyond which one shuts


class Sweep(NamedTuple):
    links: Ints
    looped: int  # how many come first, whose flow or loss the unknowns change


class Equations(NamedTuple):
    pipes: Sweep  # the links that are always open
    devices: Sweep  # those that may hold water back or add head
    segment: Ints  # of each link
    direction: Floats  # of each link within its segment
    segments: int
    to_segments: Terms  # flows, from the unknowns
    to_rows: Terms  # imbalances, from the segments' losses
    to_matrix: Terms  # from the segments' slopes
    pattern: Pattern
    valves: Valves
    cancelling: Ints  # the loops whose flows may have to cancel others in a shut link
    tree: Ints  # rows of junction, parent, link; parents first
    tree_direction: Floats
    to_drive: Terms  # the loss that each row should add up to, from the sources' heads
    rows: int


def make_equations(
    network: Network,
    sizing: Sizing,
    states: LinkStates,
    merged: Ints,
    most_operations: float,
) -> tuple[Equations, int]:
    """The equations, and the operations that one factorization takes."""
    link_weights = _link_weights(network, sizing, states)
    link_weights[merged] = MERGED
    tree = spanning_tree(network, link_weights)
    if len(tree) < network.n_junctions:
        raise UncoveredError("no link joins some junctions to a source")
    loops = short_loops(network, tree, link_weights)
    regulates = np.isfinite(states.held_head).any(axis=0) | states.switched
    links = network.pressure_valves[regulates[network.pressure_valves]]
    reducing = network.link_kind[links] == LinkKind.PRV
    watched = np.where(reducing, network.end_node[links], network.start_node[links])
    routes = loops + [route_from_source(tree, junction) for junction in watched]
    order, pattern, operations = _order(network, routes, links, len(loops), most_operations)
    routes = [routes[row] for row in order[: len(routes)]]
    through = _routes_through(network, routes)
    segment, direction, signatures = _segments(through)
    rows = [(row, k, sign) for k, signature in enumerate(signatures) for row, sign in signature]
    border = len(loops) + np.arange(len(links))
    valves = Valves(
        link=indices(links),
        sense=2.0 * reducing - 1,
        coupling=indices(entries_at(pattern, border[:, None], border + len(links))),
        backflow=FLOW_TOLERANCE * network.units.flow_per_cfs,
    )
    looped = (segment != BRANCHES) | regulates
    cancelling = {
        row for branch in tree if link_weights[branch.link] for row, _ in through[branch.link]
    }
    return Equations(
        pipes=_sweep(link_weights == PLAIN, looped),
        devices=_sweep(link_weights > PLAIN, looped),
        segment=indices(segment),
        direction=floats(direction),
        segments=len(signatures),
        to_segments=_terms([(k, row, sign) for row, k, sign in sorted(rows) if row < len(loops)]),
        to_rows=_terms(rows),
        to_matrix=_matrix_terms(pattern, signatures, [through[link] for link in links]),
        pattern=pattern,
        valves=valves,
        cancelling=indices(sorted(row for row in cancelling if row < len(loops))),
        tree=indices((branch[:3] for branch in tree), columns=3),
        tree_direction=floats([branch.direction for branch in tree]),
        to_drive=_drive_terms(network, routes),
        rows=len(routes) + len(links),
    ), operations


def _link_weights(network: Network, sizing: Sizing, states: LinkStates) -> Ints:
    link_weights = np.where(states.is_bounded, ONE_WAY, PLAIN)
    thinnest = network.diameter.copy()
    thinnest[sizing.link] = sizing.diameter.min(axis=1)
    thin = thinnest < THINNEST_PIPE * network.units.diameter_per_foot
    link_weights[network.is_pipe & thin] = OPTIONAL
    link_weights[(states.least_flow == states.greatest_flow).any(axis=0)] = CLOSED
    return link_weights


def _sweep(chosen: Bools, looped: Bools) -> Sweep:
    first, later = np.flatnonzero(chosen & looped), np.flatnonzero(chosen & ~looped)
    return Sweep(indices(np.concatenate([first, later])), len(first))


def _routes_through(network: Network, routes: list[Route]) -> list[Signature]:
    """For each link, the rows whose routes follow it, with their directions."""
    through: list[list[tuple[int, int]]] = [[] for _ in network.link_ids]
    for row, route in enumerate(routes):
        for link, direction in route:
            through[link].append((row, direction))
    return [tuple(rows) for rows in through]


def _order(
    network: Network, routes: list[Route], valves: Ints, loops: int, most_operations: float
) -> tuple[list[int], Pattern, int]:
    sharing = [{row for row, _ in rows} for rows in _routes_through(network, routes)]
    for number, link in enumerate(valves):
        sharing[link].add(len(routes) + number)
    neighbours: list[set[int]] = [set() for _ in range(len(routes) + len(valves))]
    for rows in sharing:
        for row in rows:
            neighbours[row] |= rows - {row}
    elimination = eliminate(neighbours, loops, most_operations - len(valves) ** 3)
    if elimination is None:
        raise UncoveredError("the network's loops are so interwoven that EPANET is quicker")
    operations = elimination.operations + len(valves) ** 3
    return elimination.order, make_pattern(elimination, loops), operations


def _segments(through: list[Signature]) -> tuple[Ints, list[int], list[Signature]]:
    numbers: dict[Signature, int] = {(): BRANCHES}
    directions = [rows[0][1] if rows else 1 for rows in through]
    segment = [
        numbers.setdefault(tuple((row, sign * direction) for row, sign in rows), len(numbers) + 1)
        for rows, direction in zip(through, directions, strict=True)
    ]
    return np.array(segment), directions, [(), *numbers]


def _terms(rows: Sequence[tuple[int, int, float]]) -> Terms:
    target, source, weight = np.reshape(rows, (-1, 3)).T
    return Terms(indices(target), indices(source), floats(weight))


def _matrix_terms(pattern: Pattern, signatures: list[Signature], valves: list[Signature]) -> Terms:
    terms = [
        (one, other, segment, _DIAGONAL if one == other else one_sign * other_sign)
        for segment, signature in enumerate(signatures)
        for (one, one_sign), (other, other_sign) in combinations_with_replacement(signature, 2)
    ]
    for throttle, signature in enumerate(valves, start=pattern.inner + len(valves)):
        terms += [(row, throttle, UNIT, sign) for row, sign in signature]
    table = np.reshape(terms, (-1, 4))
    one, other, source = table[:, :3].T.astype(np.int64)
    return Terms(indices(entries_at(pattern, one, other)), indices(source), floats(table[:, 3]))


def _drive_terms(network: Network, routes: list[Route]) -> Terms:
    junctions = network.n_junctions
    return _terms(
        [
            (row, ends[link] - junctions, sign * direction)
            for row, route in enumerate(routes)
            for link, direction in route
            for ends, sign in ((network.start_node, 1), (network.end_node, -1))
            if ends[link] >= junctions
        ]
    )
