"""Pump curves as EPANET reads them, in one form: pieces on which lift = head - factor * flow^n."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.hydraulics.equipment import Equipment, Points, PumpModel
from pipeopt.network.codes import LinkValue, Option
from pipeopt.network.model import Network
from pipeopt.network.toolkit import Project

#: The columns of a `curve_table`, and of each piece in it. There the factor is for flow times the
#: (n - 1)th power of flow over typical flow, which single precision can take.
TYPICAL_FLOW, LEAST_TRUSTED_FLOW, FIRST_PIECE = range(3)
FROM_FLOW, HEAD, FACTOR, EXPONENT = range(4)

FEET_CFS_PER_HORSEPOWER = 8.814
KILOWATTS_PER_HORSEPOWER = 0.7457
_TYPICAL_LIFT, _GREATEST_LIFT = 200.0, 3000.0  # feet, for a pump of constant power


class Piece(NamedTuple):
    from_flow: float
    head: float
    factor: float
    exponent: float


class Curve(NamedTuple):
    """At full speed. EPANET warns of a pump that is beyond the last two."""

    pieces: list[Piece]
    typical_flow: float
    least_trusted_flow: float  # below which EPANET does not follow the curve
    greatest_flow: float = math.inf
    greatest_lift: float = math.inf

    @property
    def typical_power(self) -> float:
        """Flow times lift, at the typical flow."""
        return self.typical_flow * self.lift_at(self.typical_flow)

    def lift_at(self, flow: float) -> float:
        piece = max(piece for piece in self.pieces if piece.from_flow <= flow)
        return piece.head - piece.factor * flow**piece.exponent


class PumpData(NamedTuple):
    curve: Curve
    efficiency: Points  # flows and per cent
    has_efficiency_curve: bool  # and so an efficiency that changes with speed


def _pump_data(network: Network, project: Project, link: int, model: PumpModel) -> PumpData:
    curve, efficiency = model
    if not curve:
        curve, efficiency = (
            tuple(project.curve(int(project.link_value(link, which))))
            for which in (LinkValue.PUMP_CURVE, LinkValue.EFFICIENCY_CURVE)
        )
    rating = project.link_value(link, LinkValue.PUMP_POWER)
    usual = ((0.0, project.option(Option.PUMP_EFFICIENCY)),)
    fitted = fitted_curve(curve) if curve else _constant_power(network, rating)
    return PumpData(fitted, efficiency or usual, bool(efficiency))


def pump_models(network: Network, equipment: Equipment) -> list[list[PumpData]]:
    """For each pump: the drawn one, or else one for each option. The drawn one stands for none."""
    offered = {pump.link: pump.models for pump in equipment.pumps}
    if not len(network.pumps):
        return []
    with Project(network.source) as project:
        return [
            [
                _pump_data(network, project, link, m or PumpModel())
                for m in offered.get(link, [None])
            ]
            for link in network.pumps.tolist()
        ]


def curve_table(curves: list[Curve]) -> Floats:
    """A row for each: its flows, then its pieces, padded with ones that are never reached."""
    most = max((len(curve.pieces) for curve in curves), default=0)
    table = np.full((len(curves), FIRST_PIECE + len(Piece._fields) * most), np.inf)
    for row, curve in enumerate(curves):
        pieces = np.array(curve.pieces)
        pieces[:, FACTOR] *= curve.typical_flow ** (pieces[:, EXPONENT] - 1)
        table[row, : FIRST_PIECE + pieces.size] = [*curve[1:3], *pieces.ravel()]
    return table


def exponent_through(points: Points) -> float:
    """The n of the one piece through three points, of which the first has no flow."""
    (_, shutoff), (flow, head), (high_flow, low_head) = points
    return math.log((shutoff - low_head) / (shutoff - head), high_flow / flow)


def fitted_curve(points: Points) -> Curve:
    if len(points) == 1:
        flow, head = points[0]
        points = ((0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0))
    if len(points) == 3 and points[0][0] == 0:
        (_, shutoff), (flow, head), exponent = *points[:2], exponent_through(points)
        piece = Piece(0.0, shutoff, (shutoff - head) / flow**exponent, exponent)
        return Curve([piece], flow, 0.0, (shutoff / piece.factor) ** (1 / exponent), shutoff)
    pieces: list[Piece] = []
    for (flow, head), (next_flow, next_head) in pairwise(points):
        fall = (head - next_head) / (next_flow - flow)
        pieces.append(Piece(flow if pieces else 0.0, head + fall * flow, fall, 1.0))
    (least, highest), (most, _) = points[0], points[-1]
    return Curve(pieces, (least + most) / 2, least, most, highest)


def _constant_power(network: Network, rating: float) -> Curve:
    """Lift times flow is constant, but for a tangent that keeps the lift finite at no flow."""
    units = network.units
    horsepower = rating / KILOWATTS_PER_HORSEPOWER if units.metric else rating
    flow_times_feet = FEET_CFS_PER_HORSEPOWER * horsepower * units.flow_per_cfs
    flow, lift = flow_times_feet / _GREATEST_LIFT, _GREATEST_LIFT * units.length_per_foot
    pieces = [Piece(0.0, 2 * lift, lift / flow, 1.0), Piece(flow, 0.0, -lift * flow, -1.0)]
    return Curve(pieces, flow_times_feet / _TYPICAL_LIFT, flow)
