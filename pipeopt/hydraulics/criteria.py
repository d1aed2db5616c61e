"""A design problem's sizes, prices and limits, laid out for the compiled measures."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Case, Limits, Sizing
from pipeopt.hydraulics.loading import read_loading
from pipeopt.hydraulics.option_lookup import option_table
from pipeopt.network.graph import districts
from pipeopt.network.model import LinkKind, Network, NodeKind


class Groups(NamedTuple):
    """Lists of indices, end to end: list i is `members[start[i]:start[i + 1]]`."""

    start: Ints
    members: Ints


class Options(NamedTuple):
    """What the decisions choose among."""

    link: Ints
    decision: Ints
    diameter: Floats  # (varied pipes, options)
    cost: Floats  # (decisions, options)
    rated: Ints  # the rows of the varied pipes that have a rating
    rating: Floats  # (those pipes, options): as head above the ground


class Layout(NamedTuple):
    """The parts of the network that the measures need."""

    start_node: Ints
    end_node: Ints
    is_pipe: Bools
    length: Floats
    elevation: Floats
    pipes_at: Groups  # each junction's pipes
    feeds: Ints  # rows of link, node: flow times head there is power put into the network
    feed_sign: Floats
    velocity_per_flow: float  # through a diameter of 1
    pressure_per_head: float
    metres_per_head: float
    least_flow: float


class Zones(NamedTuple):
    """The parts of the network that no closure can split. Zone 0 holds every source."""

    total: int
    gates: Ints  # rows of link, zone, zone: the links that join two zones and may be closed
    junctions: Ints  # rows of junction, zone: those outside zone 0 that have a demand


class Bounds(NamedTuple):
    """The limits on each state, a row for each case, with those that act alike merged."""

    required_head: Floats
    min_head: Floats
    floor_head: Floats  # -inf where `min_head` is the higher
    max_head: Floats
    max_velocity: Floats
    max_gradient: Floats
    min_velocity: Floats
    flushed: Ints  # the links that have one in some case


class Criteria(NamedTuple):
    options: Options
    layout: Layout
    zones: Zones
    limits: Bounds


def indices(values: Iterable[object] | Ints, columns: int = 0) -> Ints:
    """An index array. Unsigned, so that compiled code need not allow for negative indices."""
    array = np.array(values if isinstance(values, np.ndarray) else list(values), dtype=np.uint32)
    return np.ascontiguousarray(array.reshape(-1, columns) if columns else array)


def floats(values: object) -> Floats:
    """A fresh array of the one type that the compiled functions are compiled for."""
    return np.array(values, dtype=np.float64, order="C")


def grouped(lists: Sequence[Sequence[int]]) -> Groups:
    start = np.cumsum([0, *map(len, lists)])
    return Groups(indices(start), indices(member for each in lists for member in each))


def make_criteria(
    network: Network, sizing: Sizing, costs: Floats, cases: Sequence[Case], limits: Limits
) -> Criteria:
    options = Options(
        indices(sizing.link),
        indices(sizing.decision),
        option_table(sizing.diameter),
        option_table(costs),
        indices(sizing.rated_rows),
        option_table(sizing.rating[sizing.rated_rows] / network.units.pressure_per_head),
    )
    zones = _zones(network, closable_links(network, sizing, cases), has_demand(network, cases))
    floor = limits.lowest_head
    floor = np.where(floor > limits.min_head, floor, -np.inf)
    heads = (limits.required_head, limits.min_head, floor, limits.highest_head)
    of_links = (limits.max_velocity, limits.max_gradient, limits.min_velocity)
    flushed = indices(np.flatnonzero(np.isfinite(limits.min_velocity).any(axis=0)))
    bounds = Bounds._make([*map(floats, (*heads, *of_links)), flushed])
    return Criteria(options, _layout(network), zones, bounds)


def pipes_at_nodes(network: Network) -> list[list[int]]:
    pipes_at: list[list[int]] = [[] for _ in network.node_ids]
    for ends in (network.start_node, network.end_node):
        for link in np.flatnonzero(network.is_pipe).tolist():
            pipes_at[ends[link]].append(link)
    return pipes_at


def _layout(network: Network) -> Layout:
    junctions, units = network.n_junctions, network.units
    feeds, signs = [], []
    for ends, outward in ((network.start_node, 1), (network.end_node, -1)):
        sign = outward * ((ends >= junctions).astype(int) - (network.link_kind == LinkKind.PUMP))
        feeds += [(link, ends[link]) for link in np.flatnonzero(sign)]
        signs += sign[sign != 0].tolist()
    return Layout(
        start_node=indices(network.start_node),
        end_node=indices(network.end_node),
        is_pipe=network.is_pipe.copy(),
        length=floats(network.length),
        elevation=floats(network.elevation),
        pipes_at=grouped(pipes_at_nodes(network)[:junctions]),
        feeds=indices(feeds, columns=2),
        feed_sign=floats(signs),
        velocity_per_flow=units.velocity_per_flow,
        pressure_per_head=float(units.pressure_per_head),
        metres_per_head=1 / units.metre,
        least_flow=FLOW_TOLERANCE * units.flow_per_cfs,
    )


def closable_links(network: Network, sizing: Sizing, cases: Sequence[Case]) -> Bools:
    is_tank = network.node_kind == NodeKind.TANK  # which shuts its links when full or empty
    closable = (network.link_kind != LinkKind.PIPE) | ~network.initially_open
    closable |= is_tank[network.start_node] | is_tank[network.end_node]
    closable[sizing.optional_links] = True
    closable[[link for case in cases for link in case.closed]] = True
    return closable | network.controlled


def has_demand(network: Network, cases: Sequence[Case]) -> Bools:
    """The nodes that must have a way to a source. An emitter that is shut in merely runs dry."""
    loading, nodes = read_loading(network), np.zeros(len(network.node_ids), dtype=np.bool_)
    nodes[loading.junction[loading.base_demand != 0]] = True
    nodes[[node for case in cases for node in case.demands | case.fire_flows]] = True
    return nodes


def _zones(network: Network, closable: Bools, wanting: Bools) -> Zones:
    zone = districts(network, ~closable)
    joined = zone[np.stack([network.start_node, network.end_node], axis=1)]
    gates = np.flatnonzero(joined[:, 0] != joined[:, 1])
    beyond = np.flatnonzero((zone > 0) & wanting)
    return Zones(
        total=int(zone.max()) + 1,
        gates=indices(np.column_stack([gates, joined[gates]]), columns=3),
        junctions=indices(np.column_stack([beyond, zone[beyond]]), columns=2),
    )
