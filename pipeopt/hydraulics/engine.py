"""What an engine is given and what it gives back, all in the network file's own units."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pipeopt.arrays import Floats, Ints


class Sizing(NamedTuple):
    """What each option of each decision does to the pipes. Other links stay as drawn.

    One row per varied pipe; several pipes may follow one decision. Rows are padded to a common
    number of options by repeating their last one.
    """

    link: Ints
    decision: Ints
    diameter: Floats  # (varied pipes, options); 0 leaves the pipe unbuilt
    roughness: Floats  # (varied pipes, options)


@dataclass(frozen=True)
class Case:
    """One loading of the network: a steady state, or every step of the file's duration."""

    name: str
    time: int = 0  # seconds into the simulation at which a steady case reads the patterns
    extended: bool = False
    demand_multiplier: float = 1.0
    demands: dict[int, float] = field(default_factory=dict)  # replace, and are not multiplied
    fire_flows: dict[int, float] = field(default_factory=dict)  # add, and are not multiplied
    closed: tuple[int, ...] = ()


class Solution(NamedTuple):
    """One design under one case, with a row for each time step."""

    times: Ints
    heads: Floats  # (steps, nodes)
    demands: Floats  # (steps, nodes): the flow that leaves the network there
    flows: Floats  # (steps, links)
    fault: str  # why the solve cannot be trusted, or ""
    cut_off: Ints  # junctions that draw water and have no open path to a source
