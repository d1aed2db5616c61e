"""One pass over the links: each one's flow, loss and slope, summed by segment.

When `starting`, every law is a straight line through a typical flow, so that one step from
nothing shares the water out sensibly.
"""

from typing import NamedTuple

from pipeopt.arrays import Floats
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.conditions import Conditions
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.link_laws import (
    PIPE,
    PRESSURE_VALVE,
    PUMP,
    Laws,
    opening_slope,
    pipe_secant,
    pump_loss,
)
from pipeopt.hydraulics.batch.pressure_valves import SHUT
from pipeopt.hydraulics.lanes import (
    Lanes,
    Mask,
    any_lane,
    larger,
    load,
    magnitude,
    smaller,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.ldl import System
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.pump_curves import TYPICAL_FLOW

_LEAST_FLOW = 1e-12
_OPENING_ITERATIONS = 3  # after which a trickle is taken to be a pipe's true flow


class Workspace(NamedTuple):
    """The kernel's lane arrays, besides those that the measures read."""

    unknowns: Floats
    friction: Floats
    losses: Floats
    segment_flows: Floats
    segment_losses: Floats
    segment_slopes: Floats
    system: System


@routine
def sweep_pipes(
    equations: Equations,
    laws: Laws,
    work: Workspace,
    block: Block,
    given: Conditions,
    count: int,
    starting: bool,
) -> Lanes:
    """Take the first `count` pipes. Gives the sum of the squares of their losses."""
    squares = splat(0.0)
    for position in range(count):
        link = equations.pipes.links[position]
        flow = _flow_through(equations, work, given, link)
        loss, slope = _pipe_loss(laws, work, block, given, link, flow, starting)
        _record(equations, work, block, link, flow, loss, slope)
        squares += loss * loss
    return squares


@routine
def sweep_devices(
    equations: Equations,
    laws: Laws,
    work: Workspace,
    block: Block,
    given: Conditions,
    count: int,
    iteration: int,
) -> Lanes:
    """The same for links that hold back any flow beyond their bounds, as a closed pipe does."""
    squares, starting = splat(0.0), iteration < 0
    for position in range(count):
        link = equations.devices.links[position]
        wanted = _flow_through(equations, work, given, link)
        shut = _is_shut(equations, laws, work, block, given, link)
        bounded = smaller(
            larger(wanted, load(given.least_flow, link)), load(given.greatest_flow, link)
        )
        flow = where(shut, 0, wanted if starting else bounded)
        if not any_lane(~shut):
            loss = slope = splat(0.0)
        elif laws.role[link] == PUMP:
            pump, speed = laws.device[link], splat(load(given.speed, link))
            typical = load(given.pump_curves, pump * laws.curve_width + TYPICAL_FLOW)
            at = speed * typical if starting else flow
            loss, slope = pump_loss(laws, given, pump, at, speed)
            loss = where(shut, 0, loss + slope * (flow - at))
        else:
            loss, slope = _pipe_loss(laws, work, block, given, link, flow, starting)
            if iteration < _OPENING_ITERATIONS:
                slope = opening_slope(laws, block, link, flow, slope)
        if laws.role[link] == PRESSURE_VALVE:
            first_throttle = equations.pattern.inner + len(equations.valves.link)
            loss += load(work.unknowns, first_throttle + laws.device[link])
        blocked = shut | (flow != wanted)
        loss += laws.closed_slope * (wanted - flow)
        slope = where(blocked, laws.closed_slope, slope)
        _record(equations, work, block, link, where(blocked & (flow < 0), 0, flow), loss, slope)
        squares += loss * loss
    return squares


@inlined
def _flow_through(equations: Equations, work: Workspace, given: Conditions, link: int) -> Lanes:
    round_loops = load(work.segment_flows, equations.segment[link])
    return given.tree_flows[link] + equations.direction[link] * round_loops


@inlined
def _is_shut(
    equations: Equations, laws: Laws, work: Workspace, block: Block, given: Conditions, link: int
) -> Mask:
    closed = splat(load(given.least_flow, link)) == load(given.greatest_flow, link)
    if laws.role[link] == PRESSURE_VALVE:
        closed = closed | (load(work.unknowns, equations.pattern.inner + laws.device[link]) == SHUT)
    elif laws.role[link] == PIPE:
        closed = closed | (load(block.diameter, link) < laws.thinnest_pipe)
    return closed


@inlined
def _pipe_loss(
    laws: Laws,
    work: Workspace,
    block: Block,
    given: Conditions,
    link: int,
    flow: Lanes,
    starting: bool,
) -> tuple[Lanes, Lanes]:
    size = magnitude(flow)
    if starting:
        size = laws.typical_flow * load(block.diameter, link) * load(block.diameter, link)
    size = larger(size, _LEAST_FLOW)
    secant, slope = pipe_secant(laws, block, load(work.friction, link), given, link, size)
    return secant * flow, secant if starting else slope


@inlined
def _record(
    equations: Equations,
    work: Workspace,
    block: Block,
    link: int,
    flow: Lanes,
    loss: Lanes,
    slope: Lanes,
) -> None:
    segment, along = equations.segment[link], equations.direction[link] * loss
    store(block.flows, link, flow)
    store(work.losses, link, loss)
    store(work.segment_losses, segment, load(work.segment_losses, segment) + along)
    store(work.segment_slopes, segment, load(work.segment_slopes, segment) + slope)
