"""EPANET projects made ready for a problem's sizes and cases."""

from collections.abc import Callable, Sequence
from ctypes import c_long
from functools import _lru_cache_wrapper, lru_cache, partial

import numpy as np

from pipeopt.hydraulics.controls import Position, close_for_good, positions_at, stop_the_clock
from pipeopt.hydraulics.criteria import floats, grouped, indices
from pipeopt.hydraulics.engine import Case, Pool, Sizing
from pipeopt.hydraulics.epanet.plant import prepare
from pipeopt.hydraulics.epanet.steps import (
    ACCURACY,
    LEAST_MULTIPLIER,
    SETTLED_HEAD,
    Loads,
    Pipes,
    Workspace,
)
from pipeopt.hydraulics.equipment import Absent, Equipment
from pipeopt.hydraulics.loading import duration_of, read_loading
from pipeopt.network.codes import LinkValue, Option, TimeValue
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import Project

_HAIR_THIN = 0.001  # feet: such a pipe lets less through than a closed one does
_SMOOTHEST = 1e-12  # the toolkit refuses a roughness of 0
_TRIALS_FOR_ACCURACY = 2  # times the file's own, which were meant for a looser accuracy
_VARIANTS_KEPT = 8
_NOTHING = Absent()


def make_pipes(network: Network, sizing: Sizing) -> Pipes:
    built = np.ascontiguousarray(sizing.diameter > 0)
    thin = _HAIR_THIN * network.units.diameter_per_foot
    return Pipes(
        link=indices(sizing.link),
        decision=indices(sizing.decision),
        diameter=floats(np.where(built, sizing.diameter, thin)),
        roughness=floats(np.maximum(sizing.roughness, _SMOOTHEST)),
        built=built,
        minor_loss=floats(network.minor_loss[sizing.link]),
    )


def make_loads(network: Network, cases: Sequence[Case]) -> Loads:
    """A junction whose demand a case sets or adds to gets one more category, with no pattern."""
    loading = read_loading(network)
    first = np.searchsorted(loading.junction, np.arange(network.n_junctions + 1))
    usual = {
        (junction, number): base
        for junction in sorted({node for case in cases for node in case.demands | case.fire_flows})
        for number, base in enumerate(
            [*loading.base_demand[first[junction] : first[junction + 1]], 0.0], start=1
        )
    }
    row_of = {category: row for row, category in enumerate(usual)}
    multipliers = [
        max(loading.demand_multiplier * case.demand_multiplier, LEAST_MULTIPLIER) for case in cases
    ]
    changes = []
    for case, multiplier in zip(cases, multipliers, strict=True):
        change: dict[int, float] = {}
        for junction in case.demands | case.fire_flows:
            extra = first[junction + 1] - first[junction] + 1
            if junction in case.demands:
                change |= {row_of[junction, number]: 0.0 for number in range(1, extra)}
            flow = case.demands.get(junction, 0.0) + case.fire_flows.get(junction, 0.0)
            change[row_of[junction, extra]] = flow / multiplier
        changes.append(change)
    kinds = [
        (frozenset(c.closed), duration_of(network, c), _stop_time(network, c), c.plain, c.legacy)
        for c in cases
    ]
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    return Loads(
        project=indices(numbers[kind] for kind in kinds),
        extended=np.array([case.extended for case in cases]),
        pattern_start=np.array(
            [loading.pattern_start + (0 if case.extended else case.time) for case in cases]
        ),
        multiplier=floats(multipliers),
        changes=grouped([list(change) for change in changes]),
        demand=floats([value for change in changes for value in change.values()]),
        category=indices(usual, columns=2),
        usual_demand=floats(list(usual.values())),
        plain=np.array([case.plain for case in cases]),
        mends=np.array([not case.legacy for case in cases]),
        trials=loading.trials * _TRIALS_FOR_ACCURACY,
        own_trials=loading.trials,
        own_accuracy=loading.accuracy,
        own_head_error=loading.head_error,
        settled_head=SETTLED_HEAD * network.units.length_per_foot,
        pressure_driven=loading.demand_model.pressure_driven,
    )


def _stop_time(network: Network, case: Case) -> int:
    """The time up to which timed controls act before a steady case is solved; 0 for none."""
    return case.time if read_loading(network).is_timed and not (case.extended or case.legacy) else 0


def grown(loads: Loads, growth: float) -> Loads:
    """The same cases with their demand multipliers times `growth`."""
    multiplier = np.maximum(loads.multiplier * growth, LEAST_MULTIPLIER)
    undo = np.repeat(loads.multiplier / multiplier, np.diff(loads.changes.start))
    return loads._replace(multiplier=multiplier, demand=loads.demand * undo)


def drawing_more(loads: Loads, case: int, junction: int, flow: float) -> Loads:
    """The same cases, but that this one's fire at the junction draws so much more."""
    start, rows = loads.changes
    entries = np.arange(start[case], start[case + 1])
    demand = loads.demand.copy()
    demand[entries[loads.category[rows[entries], 0] == junction][-1]] += (
        flow / loads.multiplier[case]
    )
    return loads._replace(demand=demand)


def open_project(
    network: Network,
    loads: Loads,
    case: Case,
    positions: Sequence[Position],
    equipment: Equipment,
    absent: Absent,
) -> Project:
    """A project for `case` and the others that share it, with its solver open."""
    project, loading = Project(network.source), read_loading(network)
    if not case.plain:
        project.set_option(Option.ACCURACY, ACCURACY)
        project.set_option(Option.TRIALS, loads.trials)
    if loading.stops_unbalanced:
        project.set_option(Option.UNBALANCED, 0)
    project.set_time_value(TimeValue.DURATION, duration_of(network, case))
    for pump in () if case.legacy else loading.stalled_pumps:
        project.set_link_value(pump, LinkValue.INITIAL_SETTING, 0)
    if _stop_time(network, case):
        stop_the_clock(project, positions)
    prepare(project, equipment, absent)
    close_for_good(project, network, {*case.closed, *absent.links})
    for junction in np.unique(loads.category[:, 0]).tolist():
        project.call("adddemand", junction + 1, 0.0, b"", b"")
    # A value put back may differ from the file's in its last bit, so start from the one put back.
    for (junction, number), base in zip(loads.category.tolist(), loads.usual_demand, strict=True):
        project.call("setbasedemand", junction + 1, number, base)
    project.open_hydraulics()
    return project


class Projects:
    """The projects that one thread solves with, each opened when first needed."""

    def __init__(
        self,
        network: Network,
        pipes: Pipes,
        loads: Loads,
        cases: Sequence[Case],
        equipment: Equipment | None,
        absent: Absent = _NOTHING,
    ) -> None:
        """With None for the `equipment`, they are for the network as drawn."""
        self._network, self._pipes, self._loads, self._cases = network, pipes, loads, cases
        self._equipment, self._absent = equipment or Equipment(), absent
        self.opened: dict[int, Project] = {}
        leaders = np.unique(loads.project, return_index=True)[1]
        optional = ~pipes.built.all(axis=1) & (network.link_kind[pipes.link] == LinkKind.PIPE)
        built = pipes.link[optional & pipes.built.any(1)]
        self._built = () if equipment is None else tuple(built.tolist())
        optional &= ~np.isin(pipes.link, list(absent.links))
        nodes, links = len(network.node_ids), len(network.link_ids)
        self.work = Workspace(
            handle=np.zeros(len(leaders), dtype=np.intp),
            switchable=np.array(
                [optional & ~np.isin(pipes.link, cases[k].closed) for k in leaders]
            ),
            option=np.full((len(leaders), len(pipes.link)), -1, dtype=np.int16),
            case=leaders.astype(np.int64),
            heads=np.zeros(nodes),
            demands=np.zeros(nodes),
            flows=np.zeros(links),
            unmet=np.zeros(1),
            valve_misses=np.zeros(len(network.pressure_valves)),
            power=np.zeros(len(network.pumps)),
            speeds=np.zeros(len(network.pumps)),
            override=np.zeros(links, dtype=np.int8),
            setting=np.zeros(links),
            number=np.zeros(1),
            seconds=np.zeros(1, dtype=c_long),
        )

    def open_for(self, case: int) -> Project:
        number = int(self._loads.project[case])
        if number not in self.opened:
            network, wanted = self._network, self._cases[case]
            time = _stop_time(network, wanted)
            positions = positions_at(network, time, self._built) if time else []
            shut = [position.link for position in positions if not position.is_open]
            self.work.switchable[number] &= ~np.isin(self._pipes.link, shut)
            self.opened[number] = open_project(
                network, self._loads, wanted, positions, self._equipment, self._absent
            )
            self.work.handle[number] = self.opened[number].handle
        return self.opened[number]


def pools_of(make: Callable[[Absent], Projects]) -> "_lru_cache_wrapper[Pool[Projects]]":
    """A pool for each set of things left out, since the toolkit cannot put controls back."""
    return lru_cache(_VARIANTS_KEPT)(lambda absent: Pool(partial(make, absent)))
