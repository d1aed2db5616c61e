"""Pump curves as EPANET reads them, in one form: pieces on which lift = head - factor * flow^n."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.network.codes import LinkValue
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import Project

#: The columns of the table of pieces, and of the table of flows. In the table, the factor is for
#: flow times the (n - 1)th power of flow over typical flow, which single precision can take.
FROM_FLOW, HEAD, FACTOR, EXPONENT = range(4)
TYPICAL_FLOW, LEAST_TRUSTED_FLOW = range(2)

_FEET_CFS_PER_HORSEPOWER = 8.814
_KILOWATTS_PER_HORSEPOWER = 0.7457
_TYPICAL_LIFT, _GREATEST_LIFT = 200.0, 3000.0  # feet, for a pump of constant power


class Piece(NamedTuple):
    from_flow: float
    head: float
    factor: float
    exponent: float


class Curve(NamedTuple):
    pieces: list[Piece]
    typical_flow: float
    least_trusted_flow: float  # below which EPANET does not follow the curve


def pump_curves(network: Network, project: Project) -> tuple[Floats, Floats]:
    """The pumps' pieces, padded with ones never reached, and their flows, at full speed."""
    pumps = np.flatnonzero(network.link_kind == LinkKind.PUMP).tolist()
    curves = [_curve(network, project, pump) for pump in pumps]
    most = max((len(curve.pieces) for curve in curves), default=0)
    pieces, flows = np.full((len(pumps), most, 4), np.inf), np.zeros((len(pumps), 2))
    for row, curve in enumerate(curves):
        pieces[row, : len(curve.pieces)], flows[row] = curve.pieces, curve[1:]
        own = pieces[row, : len(curve.pieces)]
        own[:, FACTOR] *= curve.typical_flow ** (own[:, EXPONENT] - 1)
    return pieces, flows


def _curve(network: Network, project: Project, pump: int) -> Curve:
    points = project.curve(int(project.link_value(pump, LinkValue.PUMP_CURVE)))
    if not points:
        return _constant_power(network, project.link_value(pump, LinkValue.PUMP_POWER))
    if len(points) == 1:
        flow, head = points[0]
        points = [(0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0)]
    if len(points) == 3 and points[0][0] == 0:
        (_, shutoff), (flow, head), (high_flow, low_head) = points
        exponent = math.log((shutoff - low_head) / (shutoff - head), high_flow / flow)
        return Curve([Piece(0.0, shutoff, (shutoff - head) / flow**exponent, exponent)], flow, 0.0)
    pieces: list[Piece] = []
    for (flow, head), (next_flow, next_head) in pairwise(points):
        fall = (head - next_head) / (next_flow - flow)
        pieces.append(Piece(flow if pieces else 0.0, head + fall * flow, fall, 1.0))
    return Curve(pieces, (points[0][0] + points[-1][0]) / 2, points[0][0])


def _constant_power(network: Network, rating: float) -> Curve:
    """Lift times flow is constant, but for a tangent that keeps the lift finite at no flow."""
    units = network.units
    horsepower = rating / _KILOWATTS_PER_HORSEPOWER if units.metric else rating
    flow_times_feet = _FEET_CFS_PER_HORSEPOWER * horsepower * units.flow_per_cfs
    flow, lift = flow_times_feet / _GREATEST_LIFT, _GREATEST_LIFT * units.length_per_foot
    pieces = [Piece(0.0, 2 * lift, lift / flow, 1.0), Piece(flow, 0.0, -lift * flow, -1.0)]
    return Curve(pieces, flow_times_feet / _TYPICAL_LIFT, flow)
