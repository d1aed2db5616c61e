"""What an engine is given and what it gives back, all in the network file's own units."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.hydraulics.equipment import Equipment, Tariff
from pipeopt.network.model import Network

T = TypeVar("T")

#: Those of a day of the case that has a tariff; 0 where none has.
PUMPING_FIGURES = ("energy", "energy_cost", "pump_starts")
#: The columns of `Assessment.figures`. The cost is the capital cost, and the next eight are the
#: worst over all cases and time steps.
FIGURES = (
    "cost",
    "surplus_head_variance",
    "todini_index",
    "network_resilience",
    "min_surplus_head",
    "min_pressure",
    "max_velocity",
    "min_pressure_anywhere",
    "unmet_demand",
    *PUMPING_FIGURES,
)

#: The violation of a design whose solve failed, was unbalanced or left demand cut off.
#: Its figures other than the cost are 0. Every solved design has a smaller violation.
UNSOLVED = 1e9

#: The `detail` that an assessment may be asked for. True stands for the first.
TIGHTEST_STATE, MARGINS = 1, 2

#: In cfs, EPANET's own tolerance: a pipe with less flow carries no water.
FLOW_TOLERANCE = 1e-4


class Sizing(NamedTuple):
    """What each option of each decision does to the network. The rest stays as drawn.

    One row per varied pipe; several pipes may follow one decision. Rows are padded to a common
    number of options by repeating their last one. A pipe that can stay unbuilt is open when it
    is built, however it is drawn; any other keeps its status.
    """

    link: Ints
    decision: Ints
    diameter: Floats  # (varied pipes, options); 0 leaves the pipe unbuilt
    roughness: Floats  # (varied pipes, options)
    rating: Floats = np.zeros((0, 0))  # likewise, as pressures; it may have no rows if all are inf
    existing: Ints = np.zeros(0, dtype=int)  # the links that are in the ground, unless replaced
    equipment: Equipment = Equipment()

    @property
    def rated_rows(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.rating).any(axis=1))

    @property
    def optional_links(self) -> Ints:
        """The pipes that some option leaves unbuilt."""
        return self.link[(self.diameter == 0).any(axis=1)]


NO_SIZING = Sizing(np.zeros(0, dtype=int), np.zeros(0, dtype=int), *np.zeros((3, 0, 1)))


@dataclass(frozen=True)
class Case:
    """One loading of the network: a steady state, or every step of an extended period."""

    name: str
    time: int = 0  # seconds into the simulation at which a steady case reads the patterns
    extended: bool = False
    demand_multiplier: float = 1.0
    demands: dict[int, float] = field(default_factory=dict)  # replace, and are not multiplied
    fire_flows: dict[int, float] = field(default_factory=dict)  # add, and are not multiplied
    closed: tuple[int, ...] = ()
    duration: int | None = None  # of an extended case, in seconds; None for the file's
    plain: bool = False  # at the file's own accuracy and trials, and on through any fault
    legacy: bool = False  # as in runs of format 1: links as at the start, and nothing mended
    tariff: Tariff | None = field(default=None, compare=False)  # of the one whose pumping is priced


class Limits(NamedTuple):
    """One row per case. A limit that does not apply is infinite."""

    required_head: Floats  # (cases, junctions): H* of the indices, finite even where exempt
    min_head: Floats  # (cases, junctions): H* where the junction is checked
    max_head: Floats  # (cases, junctions)
    max_velocity: Floats  # (cases, links)
    max_gradient: Floats  # (cases, links): head loss per 1,000 length units
    floor_head: Floats  # (cases, junctions), as are the next three
    ceiling_head: Floats
    emitter_head: Floats  # below which water would enter through an emitter
    fire_head: Floats  # below which a pressure-driven junction gets less than its fire flow
    reserve_head: Floats  # (cases, sources): of a tank at every step
    max_tank_head: Floats  # likewise
    end_head: Floats  # (cases, sources): at the last step
    recovery_head: Floats  # (cases, sources): at some step of the last day
    min_velocity: Floats  # (cases, links): in a pipe that carries water
    valve_miss: Floats  # (cases, pressure valves): the head by which one may miss its setting

    @property
    def lowest_head(self) -> Floats:
        """What no junction may fall below, whether or not it has a minimum pressure."""
        return np.maximum(self.floor_head, np.maximum(self.emitter_head, self.fire_head))

    @property
    def highest_head(self) -> Floats:
        return np.minimum(self.max_head, self.ceiling_head)

    def of_cases(self, cases: int | list[int]) -> "Limits":
        return Limits(*(rows[cases] for rows in self))


Trouble = Literal[
    "short_of_head", "past_curve", "short_of_flow", "short_of_pressure",  # EPANET's warnings
    "empty_outlet", "flow_valve_loss", "valves_in_series",  # faults of EPANET 2.2, mended
    "unbalanced",
]  # fmt: skip


class Solution(NamedTuple):
    """One design under one case, with a row for each time step."""

    times: Ints
    heads: Floats  # (steps, nodes)
    demands: Floats  # (steps, nodes): the flow that leaves the network there
    flows: Floats  # (steps, links)
    fault: str  # why the solve cannot be trusted, or ""
    cut_off: Ints  # junctions that draw water and have no open path to a source
    unmet: Floats  # (steps,): the demand that a pressure-driven solve does not deliver
    valve_misses: Floats  # (steps, pressure valves): the head by which each misses its setting
    power: Floats  # (steps, pumps): in kW
    speeds: Floats  # (steps, pumps): 0 where a control, a schedule or the design has it off
    troubles: dict[tuple[Trouble, int], int]  # the first time of each, by kind and link (or -1)

    def is_still(self, network: Network) -> bool:
        """Whether no pipe loses a millimetre. Flows tell less: a wide pipe's has much rounding."""
        losses = self.heads[:, network.start_node] - self.heads[:, network.end_node]
        return bool(
            (
                np.abs(losses * (self.flows != 0))[:, network.is_pipe] < 1e-3 * network.units.metre
            ).all()
        )

    def until(self, time: int) -> "Solution":
        """The steps up to a time before any fault."""
        steps = self.times <= time
        names = set(self._fields) - {"fault", "cut_off", "troubles"}
        by_step: dict[str, Any] = {name: getattr(self, name)[steps] for name in names}
        troubles = {key: first for key, first in self.troubles.items() if first <= time}
        return Solution(**by_step, fault="", cut_off=self.cut_off[:0], troubles=troubles)


class Assessment(NamedTuple):
    """A batch of designs, one to a row. The last four fields have no rows unless asked for."""

    figures: Floats  # (designs, FIGURES); always finite
    violation: Floats  # 0 where every limit is met; else the sum of all excesses, as metres of head
    warm: Floats  # (designs, any width): starts a similar design from this one; zeros start cold
    case: Ints  # the case that comes nearest to breaking a limit, or breaks one most
    heads: Floats  # (designs, nodes), in that case at its tightest step
    flows: Floats  # (designs, links), likewise
    margins: Floats  # (designs, nodes + links): the least room to its limits at any time, in metres

    def part(self, rows: slice) -> "Assessment":
        """Views of some rows."""
        fields: tuple[Any, ...] = self
        return Assessment(*[field[rows] for field in fields])


def blank_assessment(count: int, warm: int, nodes: int, links: int, detail: int) -> Assessment:
    """Room for the results of `count` designs."""
    detailed = count if detail == TIGHTEST_STATE else 0
    return Assessment(
        figures=np.empty((count, len(FIGURES))),
        violation=np.empty(count),
        warm=np.empty((count, warm), dtype=np.float32),
        case=np.zeros(detailed, dtype=np.int64),
        heads=np.zeros((detailed, nodes)),
        flows=np.zeros((detailed, links)),
        margins=np.zeros((count if detail == MARGINS else 0, nodes + links), dtype=np.float32),
    )


class Engine(ABC):
    """Solves designs under every case and measures them. Any number of threads may call it."""

    #: Estimated microseconds for each case of a design on one core, from the structure alone.
    efforts: Floats
    #: How many designs it solves at once.
    block_size: int

    def warm_width(self, cases: int) -> int:
        """The width of `Assessment.warm` for so many cases."""
        return 0

    @abstractmethod
    def assess(
        self, designs: Designs, warm: Floats, cases: Ints, into: Assessment, stop: Event
    ) -> None:
        """Fill `into`, a row for each design, under these cases. `warm` has as many, or none.

        An engine that may take long over one design gives up soon after `stop` is set.
        """


class Pool(Generic[T]):
    """Working memory that is lent to one thread at a time, and made when none is free."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._free: list[T] = []

    @contextmanager
    def borrow(self) -> Iterator[T]:
        try:
            item = self._free.pop()
        except IndexError:
            item = self._make()
        yield item
        self._free.append(item)  # not after an exception, which may have left it half changed

    def clear(self) -> None:
        self._free.clear()
