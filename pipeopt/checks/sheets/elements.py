"""The junctions, pipes, tanks, pumps and valves of one design, step by step."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.brief.spec.values import clock
from pipeopt.checks.compliance import (
    CaseCheck,
    Held,
    head_gradients,
    held_values,
    levels_of,
    pressures_of,
)
from pipeopt.design.layout_measures import velocities
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Solution
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.model import LinkKind, NodeKind
from pipeopt.wording import LIMIT_LABELS

#: A scenario with more rows than this on one sheet lists only each element's governing ones.
MOST_ROWS = 30_000
#: The limits that have a column of their own.
_BOUNDS = {
    "junction": ("min_pressure", "max_pressure"),
    "pipe": ("max_velocity", "pressure_rating"),
    "tank": ("min_tank_level",),
}

#: By heading: a value for each element, or for each time step and element.
Columns = dict[str, Any]


class Sheet(NamedTuple):
    element: str  # as the limits name it
    places: Ints  # of its rows among the columns of those limits; -1 for one that has none
    fixed: Columns
    varying: Callable[[Solution], Columns]
    extremes: tuple[
        str, ...
    ]  # where rows are left out, those with the most and least of these stay


class Elements:
    """A design's sheets. What it does not build is on none of them."""

    def __init__(self, problem: DesignProblem, design: Designs | None) -> None:
        self._problem, self._design, self._network = problem, design, problem.network
        self._diameters = problem.diameters_of(design)
        self._absent = problem.absent(design)
        self._is_there = np.ones(len(self._diameters), dtype=bool)
        self._is_there[list(self._absent.links)] = False
        self._works = pd.DataFrame() if design is None else problem.decisions.schedule(design)

    def sheets(self) -> dict[str, Sheet]:
        found = {
            "Junctions": self._junctions(),
            "Pipes": self._pipes(),
            "Tanks": self._tanks(),
            "Reservoirs": self._reservoirs(),
            "Pumps": self._pumps(),
            "Valves": self._valves(),
        }
        return {title: sheet for title, sheet in found.items() if len(sheet.places)}

    def table(self, sheet: Sheet, cases: dict[int, CaseCheck]) -> tuple[pd.DataFrame, bool]:
        """The rows of one scenario's cases, and whether that is all of them."""
        solved = {index: case for index, case in sorted(cases.items()) if not case.solution.fault}
        if not solved:
            return pd.DataFrame(), True
        steps = [(case.case.name, time) for case in solved.values() for time in case.solution.times]
        parts = [self._values(sheet, index, case.solution) for index, case in solved.items()]
        values = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
        margins = values.pop("margin")
        is_kept = np.full(margins.shape, margins.size <= MOST_ROWS)
        for column in (margins, *(sign * values[n] for n in sheet.extremes for sign in (1, -1))):
            is_kept[column.argmin(axis=0), np.arange(margins.shape[1])] = True
        rows, columns = np.nonzero(is_kept)
        names, times = np.array([(name, clock(time)) for name, time in steps], dtype=object).T
        table = {"case": names[rows], "time": times[rows]}
        table |= {name: np.asarray(own)[columns] for name, own in sheet.fixed.items()}
        table |= {name: own[rows, columns] for name, own in values.items()}
        return pd.DataFrame(table), bool(is_kept.all())

    def _values(self, sheet: Sheet, index: int, solution: Solution) -> Columns:
        shape = len(solution.times), len(sheet.places)
        least, breach = np.full(shape, np.inf), np.full(shape, "", dtype=object)
        bounds: dict[str, Any] = dict.fromkeys(_BOUNDS.get(sheet.element, ()), np.nan)
        for held, margins in self._margins(sheet, index, solution):
            least = np.minimum(least, margins)
            breach[margins < 0] += f"; {LIMIT_LABELS[held.name]}"
            if held.name in bounds:
                bounds[held.name] = np.where(np.isfinite(held.bounds), held.bounds, np.nan)[
                    sheet.places
                ]
        breach[least < 0] = [text[2:] for text in breach[least < 0]]
        columns = sheet.varying(solution) | bounds | {"breach": breach, "margin": least}
        return {name: np.broadcast_to(own, shape) for name, own in columns.items()}

    def _margins(
        self, sheet: Sheet, index: int, solution: Solution
    ) -> Iterator[tuple[Held, Floats]]:
        for held in held_values(self._problem, self._design, index, solution):
            if held.element == sheet.element:
                margins = np.full((len(solution.times), len(held.bounds) + 1), np.inf)
                margins[-len(held.times) :, :-1] = held.margins
                yield held, margins[:, sheet.places]

    def _junctions(self) -> Sheet:
        network, count = self._network, self._network.n_junctions
        return Sheet(
            "junction",
            np.arange(count),
            {"junction": network.node_ids[:count], "elevation": network.elevation[:count]},
            lambda solution: {
                "demand": solution.demands[:, :count],
                "head": solution.heads[:, :count],
                "pressure": pressures_of(solution.heads, network),
            },
            ("pressure",),
        )

    def _pipes(self) -> Sheet:
        network, diameters = self._network, self._diameters
        pipes = np.flatnonzero(network.is_pipe & self._is_there & (diameters > 0))
        fixed = self._ends("pipe", pipes)
        if "pipe" in self._works:
            works = self._works[self._works["pipe"].notna()]
            works = works.set_index(
                works["duplicate"].where(works["duplicate"] != "", works["pipe"])
            )
            works = works.reindex(fixed["pipe"])
            fixed["work"] = works["action"].replace("unbuilt", "leave").fillna("leave")
            fixed |= {"product": works["product"].fillna("")} if "product" in works else {}
        fixed |= {"length": network.length[pipes], "diameter": diameters[pipes]}
        fixed["roughness"] = self._problem.roughness_of(self._design)[pipes]

        def varying(solution: Solution) -> Columns:
            gradients = head_gradients(network, solution)[:, pipes]
            return {
                "flow": solution.flows[:, pipes],
                "velocity": velocities(network, diameters, solution.flows)[:, pipes],
                "head_loss": gradients * network.length[pipes] / 1000,
                "gradient": gradients,
            }

        return Sheet("pipe", pipes, fixed, varying, ("flow",))

    def _tanks(self) -> Sheet:
        network, loading = self._network, read_loading(self._network)
        tanks = np.setdiff1d(
            np.flatnonzero(network.node_kind == NodeKind.TANK), list(self._absent.tanks)
        )
        places = tanks - network.n_junctions
        return Sheet(
            "tank",
            places,
            {
                "tank": [network.node_ids[node] for node in tanks],
                "elevation": network.elevation[tanks],
                "empty_at": levels_of(loading.lowest_head, network)[places],
                "full_at": levels_of(loading.highest_head, network)[places],
            },
            lambda solution: {
                "level": levels_of(solution.heads, network)[:, places],
                "head": solution.heads[:, tanks],
                "inflow": solution.demands[:, tanks],
            },
            ("level",),
        )

    def _reservoirs(self) -> Sheet:
        nodes = np.flatnonzero(self._network.node_kind == NodeKind.RESERVOIR)
        return Sheet(
            "reservoir",
            nodes,
            {"reservoir": [self._network.node_ids[node] for node in nodes]},
            lambda solved: {"head": solved.heads[:, nodes], "outflow": -solved.demands[:, nodes]},
            ("outflow",),
        )

    def _pumps(self) -> Sheet:
        places = np.flatnonzero(self._is_there[self._network.pumps])
        pumps = self._network.pumps[places]
        fixed = self._ends("pump", pumps)
        if "pump" in self._works and "product" in self._works:
            models = self._works.dropna(subset=["pump", "product"]).groupby("pump")["product"].max()
            fixed["product"] = models.reindex(fixed["pump"]).fillna("")

        def varying(solution: Solution) -> Columns:
            flows = solution.flows[:, pumps]
            return {
                "status": np.where(flows > 0, "on", "off"),
                "speed": solution.speeds[:, places],
                "flow": flows,
                "lift": -self._drops(solution, pumps) * (flows > 0),
                "power": solution.power[:, places],
            }

        return Sheet("pump", places, fixed, varying, ("flow",))

    def _valves(self) -> Sheet:
        network = self._network
        valves = np.flatnonzero((network.link_kind > LinkKind.PUMP) & self._is_there)
        places = np.searchsorted(network.pressure_valves, valves)
        return Sheet(
            "valve",
            np.where(np.isin(valves, network.pressure_valves), places, -1),
            self._ends("valve", valves)
            | {"kind": [LinkKind(k).name for k in network.link_kind[valves]]},
            lambda solution: {
                "flow": solution.flows[:, valves],
                "head_loss": np.abs(self._drops(solution, valves))
                * (solution.flows[:, valves] != 0),
            },
            ("flow",),
        )

    def _ends(self, noun: str, links: Ints) -> Columns:
        network = self._network
        return {
            noun: [network.link_ids[link] for link in links],
            "from": [network.node_ids[node] for node in network.start_node[links]],
            "to": [network.node_ids[node] for node in network.end_node[links]],
        }

    def _drops(self, solution: Solution, links: Ints) -> Floats:
        starts, ends = self._network.start_node[links], self._network.end_node[links]
        return solution.heads[:, starts] - solution.heads[:, ends]
