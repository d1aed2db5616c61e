"""A pipe's head loss and its slope against flow, with EPANET's own constants."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import entry_point, inlined, routine
from pipeopt.hydraulics.criteria import floats
from pipeopt.hydraulics.lanes import (
    LANES,
    Lanes,
    any_lane,
    larger,
    load,
    narrow,
    store,
    where,
    widen,
)
from pipeopt.hydraulics.powers import log2, power_function
from pipeopt.network.model import Network

HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
_FORMULAS = {"H-W": HAZEN_WILLIAMS, "D-W": DARCY_WEISBACH, "C-M": CHEZY_MANNING}
#: Of flow, in the laws that are a power of it.
EXPONENTS = {"H-W": 1.852, "C-M": 2.0}

_WATER_VISCOSITY = 1.1e-5  # square feet a second
_GRAVITY = 32.2
_SWAMEE_JAIN = (math.log2(10) / 2) ** 2
_LN_2 = math.log(2)

_to_the_0_852, _to_the_minus_0_9 = map(power_function, (0.852, -0.9))


class Friction(NamedTuple):
    """A network's law, for flows, heads and diameters in the file's own units."""

    formula: int
    darcy: Floats  # by link: times f q^2 / d^5
    reynolds: float  # times q / d


def friction_law(network: Network, viscosity: float = 1.0) -> Friction:
    cfs, bore = network.units.flow_per_cfs, network.units.diameter_per_foot
    length = np.where(network.is_pipe, network.length, 0)
    darcy = floats(length * 8 * bore**5 / (_GRAVITY * np.pi**2 * cfs**2))
    reynolds = 4 * bore / (np.pi * cfs * _WATER_VISCOSITY * viscosity)
    return Friction(_FORMULAS[network.headloss], darcy, reynolds)


def friction_terms(network: Network, links: Ints, diameter: Floats, roughness: Floats) -> Floats:
    """Resistance, or for D-W roughness / 3.7 diameter, a row for each link; 0 where unbuilt."""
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


def pipe_losses(
    network: Network, links: Ints, diameter: Floats, roughness: Floats, flow: Floats
) -> Floats:
    """Friction and minor loss, with a row for each link and a column for each of its sizes."""
    law, terms = friction_law(network), friction_terms(network, links, diameter, roughness)
    parts = np.broadcast_arrays(terms, law.darcy[links, None], 1 / diameter, flow)
    terms, darcy, inverse, sizes = (np.resize(p, (p.size // LANES + 1, LANES)) for p in parts)
    _secants(law, terms, darcy, inverse, sizes)
    minor = network.units.minor_loss(network.minor_loss[links, None]) * flow / diameter**4
    return (np.resize(sizes, parts[0].shape) + minor) * flow


@entry_point
def _secants(law: Friction, terms: Floats, darcy: Floats, inverse: Floats, flows: Floats) -> None:
    """Each flow gives way to its friction loss over it."""
    for row in range(len(flows)):
        pipe = load(terms, row), load(darcy, row), load(inverse, row)
        store(flows, row, friction_secant(law, pipe[0], pipe[1], pipe[2], load(flows, row))[0])


@inlined
def friction_secant(
    law: Friction, term: Lanes, darcy: Lanes, inverse: Lanes, size: Lanes
) -> tuple[Lanes, Lanes]:
    """Head loss over flow, and the slope, at a flow of this size. `inverse` is 1 / diameter."""
    if law.formula == HAZEN_WILLIAMS:
        secant = term * widen(_to_the_0_852(narrow(size)))
        slope = 1.852 * secant
    elif law.formula == DARCY_WEISBACH:
        per_diameter, square = size * inverse, inverse * inverse
        factor, elasticity = _friction_factor(narrow(term), narrow(law.reynolds * per_diameter))
        secant = widen(factor) * (per_diameter * square * square * darcy)
        slope = widen(2 + elasticity) * secant
    else:
        secant = term * size
        slope = 2 * secant
    return secant, slope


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
