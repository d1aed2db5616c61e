"""Measures of a design as a whole, which need solves of their own: outages and taper breaks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.brief.objectives import MEASURES
from pipeopt.brief.spec.schema import Spec
from pipeopt.design.decisions.sizing import link_diameters
from pipeopt.hydraulics.assessor import Assessor
from pipeopt.hydraulics.engine import Assessment, Limits, Sizing
from pipeopt.hydraulics.epanet.outage import OutageTest
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.network.model import Network

#: The violation, in metres of head, that one unit beyond each limit counts as.
_WEIGHTS = {"outage_supply": 100.0, "taper_breaks": 1.0}
_TAPER_MICROSECONDS_PER_LINK = 0.1
_CELLS_AT_ONCE = 1_000_000  # designs times links
#: ft/s. Water slower than this has no direction that a solver's tolerance could not reverse.
_STILL = 1e-3


class DesignLimit(NamedTuple):
    """A bound on a measure of the whole design."""

    measure: str
    bound: float

    def __str__(self) -> str:
        side = "at least" if MEASURES[self.measure].maximise else "at most"
        return f"{self.measure} {side} {self.bound:g}"

    def violation(self, values: Floats | float) -> Floats:
        excess = (values - self.bound) * (-1 if MEASURES[self.measure].maximise else 1)
        return _WEIGHTS[self.measure] * np.maximum(excess, 0)


class LayoutMeasures:
    """Works out those measures that are objectives or limits, and sets up nothing for others."""

    def __init__(
        self,
        spec: Spec,
        simulator: Simulator,
        costs: Floats,
        limits: Limits,
        engine: str,
        threads: int,
    ) -> None:
        bounds = zip(
            _WEIGHTS, (spec.limits.min_outage_supply, spec.limits.max_taper_breaks), strict=True
        )
        self.limits = [DesignLimit(name, bound) for name, bound in bounds if bound is not None]
        wanted = {*spec.objectives, *(limit.measure for limit in self.limits)}
        self.names = [name for name in _WEIGHTS if name in wanted]
        network, sizing, cases = simulator.network, simulator.sizing, simulator.cases
        self._network, self._sizing, self._cases = network, sizing, cases
        self._limits, self._threads = limits, threads
        self._by_case = [
            Assessor(
                Simulator(network, sizing, [case]), costs, limits.of_cases([k]), engine, threads
            )
            for k, case in enumerate(cases)
            if "taper_breaks" in self.names
        ]

    @cached_property
    def outages(self) -> OutageTest:
        return OutageTest(self._network, self._sizing, self._cases, self._limits, self._threads)

    @property
    def effort(self) -> float:
        """Estimated microseconds a design."""
        counting = _TAPER_MICROSECONDS_PER_LINK * len(self._network.link_ids)
        taper = sum(assessor.effort + counting for assessor in self._by_case)
        return taper + (self.outages.effort if "outage_supply" in self.names else 0)

    def extend(
        self, designs: Designs, assessment: Assessment, confirm: bool
    ) -> tuple[Floats, Floats]:
        """The assessment's figures with a column for each of `names`, and the whole violation."""
        values = {}
        if "outage_supply" in self.names:
            values["outage_supply"] = self._outage_supply(designs, assessment.violation)
        if "taper_breaks" in self.names:
            values["taper_breaks"] = self._taper_breaks(designs, confirm)
        excess = sum(limit.violation(values[limit.measure]) for limit in self.limits)
        return np.column_stack(
            [assessment.figures, *values.values()]
        ), assessment.violation + excess

    def close(self) -> None:
        for assessor in self._by_case:
            assessor.close()
        if "outages" in vars(self):
            self.outages.close()

    def _outage_supply(self, designs: Designs, violation: Floats) -> Floats:
        """0 for a design with no loop, and for one that fails intact, which is not tested."""
        supply = np.zeros(len(designs))
        sound = violation == 0
        if sound.any():
            supply[sound] = np.nan_to_num(self.outages.worst(designs[sound]).supply)
        return supply

    def _taper_breaks(self, designs: Designs, confirm: bool) -> Floats:
        counts = np.zeros(len(designs))
        step = max(1, _CELLS_AT_ONCE // len(self._network.link_ids))
        for first in range(0, len(designs), step):
            rows = slice(first, first + step)
            diameters = link_diameters(self._network, self._sizing, designs[rows])
            for assessor in self._by_case:
                solve = assessor.confirm if confirm else assessor.assess
                flows = solve(designs[rows], detail=True).flows
                found = count_taper_breaks(self._network, self._sizing, diameters, flows)
                counts[rows] = np.maximum(counts[rows], found)
        return counts


def velocities(network: Network, diameters: Floats, flows: Floats) -> Floats:
    """Speeds in the network's unit; 0 in pumps, valves and unbuilt pipes."""
    squares = np.where(network.is_pipe & (diameters > 0), diameters**2, np.inf)
    return np.abs(flows) * network.units.velocity_per_flow / squares


def count_taper_breaks(network: Network, sizing: Sizing, diameters: Floats, flows: Floats) -> Ints:
    """For each row of diameters and flows, how many laid pipes are larger than all that feed them.

    A pipe that starts at a reservoir, a tank, a pump, a valve or an inflow is never a break.
    """
    moving = velocities(network, diameters, flows) > _STILL * network.units.length_per_foot
    feeding = np.where(network.is_pipe, diameters * moving, np.where(flows != 0, np.inf, 0.0))
    n_nodes = len(network.node_ids)
    offset = n_nodes * np.arange(len(flows))[:, None]
    upstream = np.where(flows > 0, network.start_node, network.end_node) + offset
    downstream = np.where(flows > 0, network.end_node, network.start_node) + offset
    largest_feed = np.zeros((len(flows), n_nodes))
    largest_feed[:, network.n_junctions :] = np.inf
    np.maximum.at(largest_feed.ravel(), downstream.ravel(), feeding.ravel())
    feed = largest_feed.ravel()[upstream]
    breaks = moving & (feed > 0) & (diameters > feed * (1 + 1e-6))
    is_kept = (
        np.isin(sizing.link, sizing.existing) & (diameters == network.diameter)[..., sizing.link]
    )
    return (breaks[:, sizing.link] & ~is_kept).sum(axis=1)
