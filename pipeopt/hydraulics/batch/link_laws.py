"""Each link's head loss and its slope against flow, with EPANET's own constants."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.link_states import THINNEST_PIPE, LinkStates
from pipeopt.hydraulics.batch.pump_curves import EXPONENT, FACTOR, FROM_FLOW, HEAD, TYPICAL_FLOW
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.engine import Sizing
from pipeopt.hydraulics.lanes import (
    Lanes,
    any_lane,
    larger,
    load,
    magnitude,
    narrow,
    splat,
    where,
    widen,
)
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.option_lookup import option_table
from pipeopt.hydraulics.powers import exact_power, log2, power_function
from pipeopt.network.model import LinkKind, Network

HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
_FORMULAS = {"H-W": HAZEN_WILLIAMS, "D-W": DARCY_WEISBACH, "C-M": CHEZY_MANNING}

PIPE, PUMP, PRESSURE_VALVE, OTHER_VALVE = range(4)

_WATER_VISCOSITY = 1.1e-5  # square feet a second
_GRAVITY = 32.2
_TYPICAL_VELOCITY = 3.0  # feet a second
_TYPICAL_FRICTION_FACTOR = 0.02
_GREATEST_OPENING_HEAD = 300.0
_SWAMEE_JAIN = (math.log2(10) / 2) ** 2
_LN_2 = math.log(2)
_to_the_0_852, _to_the_minus_0_9, _square_root = map(power_function, (0.852, -0.9, 0.5))


class Laws(NamedTuple):
    """The links' coefficients, for flows, heads and diameters in the file's own units."""

    formula: int
    role: Ints  # of each link
    device: Ints  # a pump's row among the pumps, or a pressure valve's among those
    friction: Floats  # (varied pipes, options): resistance, or for D-W roughness / 3.7 diameter
    darcy: Floats  # times f q^2 / d^5
    minor: Floats  # (cases, links): times q^2 / d^4
    any_minor: bool
    least_flow: Floats  # (cases, links)
    greatest_flow: Floats
    pumps: Ints
    pump_pieces: Floats
    pump_flows: Floats
    reynolds: float  # times q / d
    typical_flow: float  # times d^2
    thinnest_pipe: float
    closed_slope: float
    least_slope: float


def friction_terms(network: Network, links: Ints, diameter: Floats, roughness: Floats) -> Floats:
    """The entries of `Laws.friction`, a row for each link; 0 where there is no built pipe."""
    units = network.units
    built = (diameter > 0) & network.is_pipe[links, None]
    feet = np.where(built, diameter, 1) / units.diameter_per_foot
    roughness, length = np.where(built, roughness, 1), network.length[links, None]
    if network.headloss == "D-W":
        terms = roughness / (1000 * units.length_per_foot) / (3.7 * feet)
    elif network.headloss == "H-W":
        terms = 4.727 * length / (roughness * units.flow_per_cfs) ** 1.852 / feet**4.871
    else:
        per_flow = 4 * roughness / (1.49 * np.pi * feet**2 * units.flow_per_cfs)
        terms = per_flow**2 * (feet / 4) ** -1.333 * length
    return np.where(built, terms, 0)


def make_laws(network: Network, sizing: Sizing, states: LinkStates, valves: Ints) -> Laws:
    units = network.units
    cfs, foot, bore = units.flow_per_cfs, units.length_per_foot, units.diameter_per_foot
    device = np.zeros(len(network.link_ids))
    pumps = np.flatnonzero(network.link_kind == LinkKind.PUMP)
    role = np.where(network.is_pipe, PIPE, OTHER_VALVE)
    for links, kind in ((pumps, PUMP), (valves, PRESSURE_VALVE)):
        role[links], device[links] = kind, np.arange(len(links))
    length = np.where(network.is_pipe, network.length, 0)
    return Laws(
        formula=_FORMULAS[network.headloss],
        role=indices(role),
        device=indices(device),
        friction=option_table(
            friction_terms(network, sizing.link, sizing.diameter, sizing.roughness)
        ),
        darcy=floats(length * 8 * bore**5 / (_GRAVITY * np.pi**2 * cfs**2)),
        minor=floats(0.02517 * states.loss_coefficient * foot * bore**4 / cfs**2),
        any_minor=bool(states.loss_coefficient.any()),
        least_flow=floats(states.least_flow),
        greatest_flow=floats(states.greatest_flow),
        pumps=indices(pumps),
        pump_pieces=floats(states.pump_pieces),
        pump_flows=floats(states.pump_flows),
        reynolds=4 * bore / (np.pi * cfs * _WATER_VISCOSITY * states.viscosity),
        typical_flow=_TYPICAL_VELOCITY * np.pi / 4 * cfs / bore**2,
        thinnest_pipe=THINNEST_PIPE * bore,
        closed_slope=1e8 * foot / cfs,
        least_slope=1e-7 * foot / cfs,
    )


@inlined
def friction_secant(
    laws: Laws, block: Block, friction: Lanes, link: int, size: Lanes
) -> tuple[Lanes, Lanes]:
    """Head loss over flow, and the slope, of a pipe's friction at a flow of this size."""
    if laws.formula == HAZEN_WILLIAMS:
        secant = friction * widen(_to_the_0_852(narrow(size)))
        slope = 1.852 * secant
    elif laws.formula == DARCY_WEISBACH:
        inverse = load(block.inverse_diameter, link)
        per_diameter, square = size * inverse, inverse * inverse
        factor, elasticity = _friction_factor(
            narrow(friction), narrow(laws.reynolds * per_diameter)
        )
        secant = widen(factor) * (per_diameter * square * square * laws.darcy[link])
        slope = widen(2 + elasticity) * secant
    else:
        secant = friction * size
        slope = 2 * secant
    return secant, slope


@inlined
def minor_secant(laws: Laws, block: Block, case: int, link: int, size: Lanes) -> Lanes:
    """The minor loss, or a throttle valve's, over the flow."""
    square = load(block.inverse_diameter, link) * load(block.inverse_diameter, link)
    return laws.minor[case, link] * square * square * size


@routine
def _friction_factor(roughness: Lanes, reynolds: Lanes) -> tuple[Lanes, Lanes]:
    """Darcy's f, and d ln f / d ln Re: laminar to 2,000, Swamee and Jain's from 4,000, and
    between them the cubic that meets both in value and slope (Dunlop)."""
    viscous = 5.74 * _to_the_minus_0_9(larger(reynolds, 4000))
    both = roughness + viscous
    shared = 1 / (both * log2(both))
    factor = _SWAMEE_JAIN * (shared * both) * (shared * both)
    elasticity = (1.8 / _LN_2) * viscous * shared
    if any_lane(reynolds < 4000):
        ratio = larger(reynolds * (1 / 2000), 1e-30)
        along, rise, end_slope = ratio - 1, factor - 0.032, factor * elasticity * 0.5
        square, cube = 3 * rise + 0.064 - end_slope, end_slope - 0.032 - 2 * rise
        cubic = 0.032 + along * (along * (square + along * cube) - 0.032)
        cubic_slope = along * (2 * square + 3 * along * cube) - 0.032
        laminar = ratio <= 1
        inverse = 1 / where(laminar, ratio, cubic)
        slow = reynolds < 4000
        factor = where(slow, where(laminar, 0.032 * inverse, cubic), factor)
        elasticity = where(slow, where(laminar, -1, cubic_slope * ratio * inverse), elasticity)
    return factor, elasticity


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
    resistance = _TYPICAL_FRICTION_FACTOR * laws.darcy[link] * square * square * inverse
    secant = widen(_square_root(narrow(larger(head * resistance, 1e-30))))
    return where(opening, larger(secant, slope), slope)


@inlined
def pump_loss(laws: Laws, case: int, pump: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """The lift as a negative loss, and its slope."""
    pieces = laws.pump_pieces
    flow = larger(flow, 1e-9 * laws.pump_flows[case, pump, TYPICAL_FLOW])
    loss = slope = splat(0.0)
    for piece in range(pieces.shape[2]):
        applies = flow >= pieces[case, pump, piece, FROM_FLOW]
        exponent = pieces[case, pump, piece, EXPONENT]
        secant = splat(pieces[case, pump, piece, FACTOR])
        if exponent != 1 and any_lane(applies):
            secant *= exact_power(flow, exponent - 1)
        loss = where(applies, secant * flow - pieces[case, pump, piece, HEAD], loss)
        slope = where(applies, exponent * secant, slope)
    return loss, slope
