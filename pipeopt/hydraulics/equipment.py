"""What a design may choose beside pipes: pumps, tanks and schedules. And what energy costs."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.network.model import Network

Points: TypeAlias = tuple[tuple[float, float], ...]


class PumpModel(NamedTuple):
    """With no curve, it is the drawn pump."""

    curve: Points = ()  # flows and heads
    efficiency: Points = ()  # flows and per cent; with none, the file's global efficiency


class PumpChoice(NamedTuple):
    link: int
    decision: int
    models: tuple[PumpModel | None, ...]  # None leaves it out


class TankChoice(NamedTuple):
    """A tank that is left out has its links closed, and no control or rule reads it."""

    node: int
    decision: int
    areas: tuple[float, ...]  # as multiples of the drawn one; 0 leaves it out


class Schedule(NamedTuple):
    """A decision, off or on, for each pattern step of a day, in place of the pump's controls."""

    link: int
    decision: int  # the first
    steps: int
    speed: float
    most_starts: int


class Tariff(NamedTuple):
    prices: list[Floats]  # for each pump, of a kWh in each period of the patterns
    demand_charge: float  # for each kW of the highest power


class Absent(NamedTuple):
    """What a design leaves out."""

    links: frozenset[int] = frozenset()
    tanks: frozenset[int] = frozenset()


class Equipment(NamedTuple):
    pumps: tuple[PumpChoice, ...] = ()
    tanks: tuple[TankChoice, ...] = ()
    schedules: tuple[Schedule, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not any(self)

    def joined(self, other: "Equipment", first: int) -> "Equipment":
        """With another's, whose decisions are numbered from `first`."""
        parts: Any = zip(self, other, strict=True)
        return Equipment._make(
            own + tuple(each._replace(decision=each.decision + first) for each in added)
            for own, added in parts
        )

    def absent(self, network: Network, design: Designs | None = None) -> Absent:
        """With no design, all that some design leaves out."""

        def lacks(options: tuple[object, ...], decision: int) -> bool:
            return not all(options) if design is None else not options[design[decision]]

        tanks = [tank.node for tank in self.tanks if lacks(tank.areas, tank.decision)]
        links = [pump.link for pump in self.pumps if lacks(pump.models, pump.decision)]
        return Absent(frozenset(links + links_at(network, tanks)), frozenset(tanks))

    def switched_links(self, network: Network) -> list[int]:
        """Those that a design may close, for good or for some hours."""
        return sorted(self.absent(network).links | {each.link for each in self.schedules})


def links_at(network: Network, nodes: list[int]) -> list[int]:
    if not nodes:
        return []
    touches = np.isin(network.start_node, nodes) | np.isin(network.end_node, nodes)
    return np.flatnonzero(touches).tolist()
