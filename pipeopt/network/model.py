"""A network's file, and the model that EPANET read from it, in its order and the file's units."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.network.units import Units


@dataclass(frozen=True, eq=False)
class Source:
    """`text` holds the tidied rows that EPANET computes with, and no [END].

    Each row of `text` ends in a comment that gives its line number in the user's file.
    """

    name: str
    original: bytes
    toolkit_encoding: str  # the file's own unless that is UTF-16 or -32: IDs are limited in bytes
    text: str
    notes: tuple[str, ...] = ()  # what was tidied or assumed, a sentence each
    energy_faults: tuple[str, ...] = ()  # the rows of [ENERGY] that were set aside


def verbatim(name: str, data: bytes, encoding: str) -> Source:
    """A source that gives EPANET exactly these bytes."""
    return Source(name, data, encoding, data.decode(encoding, "surrogateescape"))


class NodeKind(IntEnum):
    """EPANET's node type codes."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """EPANET's link type codes."""

    CHECK_VALVE_PIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8


@dataclass(frozen=True, eq=False)
class Network:
    """Index i here is index i + 1 in the toolkit, so junctions come before the other nodes."""

    source: Source
    title: str
    units: Units
    headloss: str  # "H-W", "D-W" or "C-M"
    duration: int  # seconds

    node_ids: tuple[str, ...]
    node_kind: Ints
    elevation: Floats
    coordinates: Floats  # (nodes, 2); NaN where the file gives none

    link_ids: tuple[str, ...]
    link_kind: Ints
    start_node: Ints
    end_node: Ints
    length: Floats
    diameter: Floats
    roughness: Floats
    minor_loss: Floats
    initially_open: Bools
    controlled: Bools  # a control, a rule or a speed pattern may switch the link
    marks: dict[int, str]  # what an export noted of a pipe or a pump
    tank_marks: dict[int, str]
    node_tags: tuple[str, ...]
    link_tags: tuple[str, ...]  # "" where a link has none
    vertices: dict[int, Floats]  # the bends of the links that have any

    @cached_property
    def n_junctions(self) -> int:
        return int((self.node_kind == NodeKind.JUNCTION).sum())

    @cached_property
    def is_pipe(self) -> Bools:
        return self.link_kind <= LinkKind.PIPE

    @cached_property
    def pumps(self) -> Ints:
        return np.flatnonzero(self.link_kind == LinkKind.PUMP)

    @cached_property
    def pressure_valves(self) -> Ints:
        """The reducing and sustaining valves."""
        return np.flatnonzero(np.isin(self.link_kind, (LinkKind.PRV, LinkKind.PSV)))

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}
