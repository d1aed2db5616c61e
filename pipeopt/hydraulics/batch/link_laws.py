"""The head loss of each kind of link in the kernel, and its slope against flow."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.batch.conditions import Conditions
from pipeopt.hydraulics.batch.duplicates import Duplicates
from pipeopt.hydraulics.batch.link_states import THINNEST_PIPE, LinkStates
from pipeopt.hydraulics.criteria import indices
from pipeopt.hydraulics.engine import Sizing
from pipeopt.hydraulics.headloss import Friction, friction_law, friction_secant, friction_terms
from pipeopt.hydraulics.lanes import (
    Lanes,
    any_lane,
    larger,
    load,
    magnitude,
    narrow,
    smaller,
    splat,
    where,
    widen,
)
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.option_lookup import option_table
from pipeopt.hydraulics.powers import exp2, log2, power_function
from pipeopt.hydraulics.pump_curves import (
    EXPONENT,
    FACTOR,
    FIRST_PIECE,
    FROM_FLOW,
    HEAD,
    TYPICAL_FLOW,
)
from pipeopt.network.model import Network

PIPE, PUMP, PRESSURE_VALVE, OTHER_VALVE = range(4)

_TYPICAL_VELOCITY = 3.0  # feet a second
_TYPICAL_FRICTION_FACTOR = 0.02
_GREATEST_OPENING_HEAD = 300.0

_square_root = power_function(0.5)


class Laws(NamedTuple):
    """The links' coefficients, for flows, heads and diameters in the file's own units."""

    law: Friction
    role: Ints  # of each link
    device: Ints  # a pump's row among the pumps, or a pressure valve's among those
    friction: Floats  # (varied pipes, options): the `friction_terms`
    duplicates: Duplicates
    any_minor: bool
    pumps: Ints
    curve_width: int  # of a pump's row in the conditions
    typical_flow: float  # times d^2
    thinnest_pipe: float
    closed_slope: float
    least_slope: float


def make_laws(
    network: Network,
    sizing: Sizing,
    states: LinkStates,
    valves: Ints,
    curve_width: int,
    duplicates: Duplicates,
) -> Laws:
    units = network.units
    cfs, foot, bore = units.flow_per_cfs, units.length_per_foot, units.diameter_per_foot
    device = np.zeros(len(network.link_ids))
    pumps = network.pumps
    role = np.where(network.is_pipe, PIPE, OTHER_VALVE)
    for links, kind in ((pumps, PUMP), (valves, PRESSURE_VALVE)):
        role[links], device[links] = kind, np.arange(len(links))
    return Laws(
        law=friction_law(network, states.viscosity),
        role=indices(role),
        device=indices(device),
        friction=option_table(
            friction_terms(network, sizing.link, sizing.diameter, sizing.roughness)
        ),
        duplicates=duplicates,
        any_minor=bool(states.loss_coefficient.any() or (states.switched & (role > PUMP)).any()),
        pumps=indices(pumps),
        curve_width=curve_width,
        typical_flow=_TYPICAL_VELOCITY * np.pi / 4 * cfs / bore**2,
        thinnest_pipe=THINNEST_PIPE * bore,
        closed_slope=1e8 * foot / cfs,
        least_slope=1e-7 * foot / cfs,
    )


@inlined
def pipe_secant(
    laws: Laws, block: Block, term: Lanes, given: Conditions, link: int, size: Lanes
) -> tuple[Lanes, Lanes]:
    """Loss over flow, and the slope, of friction and of a minor loss or a throttle."""
    inverse = load(block.inverse_diameter, link)
    secant, slope = friction_secant(laws.law, term, laws.law.darcy[link], inverse, size)
    if laws.any_minor:
        minor = load(given.minor, link) * (inverse * inverse) * (inverse * inverse) * size
        secant, slope = secant + minor, slope + 2 * minor
    return secant, slope


@inlined
def opening_slope(laws: Laws, block: Block, link: int, flow: Lanes, slope: Lanes) -> Lanes:
    """A better slope for a pipe that has just opened, and still carries a closed one's trickle.

    Its true slope there is next to nothing, so Newton's step would overshoot and take long to
    come back. The trickle tells the head across the pipe, and so the secant to its likely flow.
    """
    head = magnitude(flow) * laws.closed_slope
    opening = (head > 0) & (head < _GREATEST_OPENING_HEAD)
    if not any_lane(opening):
        return slope
    inverse = load(block.inverse_diameter, link)
    square = inverse * inverse
    resistance = _TYPICAL_FRICTION_FACTOR * laws.law.darcy[link] * square * square * inverse
    secant = widen(_square_root(narrow(larger(head * resistance, 1e-30))))
    return where(opening, larger(secant, slope), slope)


@inlined
def pump_loss(
    laws: Laws, given: Conditions, pump: int, flow: Lanes, speed: Lanes
) -> tuple[Lanes, Lanes]:
    """The lift as a negative loss, and its slope. By the affinity laws it is s^2 f(q / s)."""
    curves, row = given.pump_curves, pump * laws.curve_width
    typical = load(curves, row + TYPICAL_FLOW)
    flow = larger(flow / speed, 1e-9 * typical)
    loss = slope = splat(0.0)
    for piece in range(row + FIRST_PIECE, row + laws.curve_width, EXPONENT + 1):
        applies = flow >= load(curves, piece + FROM_FLOW)
        exponent, secant = (
            splat(load(curves, piece + EXPONENT)),
            splat(load(curves, piece + FACTOR)),
        )
        is_curved = applies & (exponent != 1)
        if any_lane(is_curved):
            doublings = narrow(exponent - 1) * log2(narrow(flow * (1 / typical)))
            secant *= where(is_curved, widen(exp2(smaller(larger(doublings, -100), 100))), 1)
        loss = where(applies, secant * flow - load(curves, piece + HEAD), loss)
        slope = where(applies, exponent * secant, slope)
    return loss * speed * speed, slope * speed
