"""The share of demand that is still delivered with each pipe closed in turn, pressure-driven."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from threading import Event
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.compiled import DirectCall, entry_point
from pipeopt.hydraulics.controls import simple_controls
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.engine import Case, Limits, Sizing
from pipeopt.hydraulics.epanet import steps
from pipeopt.hydraulics.epanet.mending import Devices, make_devices, solve_step
from pipeopt.hydraulics.epanet.plant import install, make_plant
from pipeopt.hydraulics.epanet.projects import Projects, make_loads, make_pipes, pools_of
from pipeopt.hydraulics.epanet.simulation import solve_effort
from pipeopt.hydraulics.epanet.steps import Loads, Pipes, Toolkit, Workspace
from pipeopt.hydraulics.equipment import Absent, Equipment
from pipeopt.hydraulics.loading import case_demands, duration_of, peak_time
from pipeopt.hydraulics.threads import SharedThreads
from pipeopt.network.codes import NodeValue
from pipeopt.network.graph import bridges
from pipeopt.network.model import Network
from pipeopt.network.toolkit import DemandModel, Project

_TRIALS = 200  # pressure-driven solves with a main closed take many more than ordinary ones
_PRESSURE_DRIVEN_EFFORT = 1.5  # times that of an ordinary solve
_LEAST_SPAN = 0.11  # the toolkit wants the required pressure 0.1 above the minimum
_DEFICIT = int(NodeValue.DEMAND_DEFICIT)
_INTACT = -1


class Outages(NamedTuple):
    """One row per design."""

    supply: Floats  # the worst share; NaN where every pipe's loss cuts the network
    critical: Ints  # the pipe that gives it, or -1
    complete: Bools  # False where the limit on solves left out pipes that might be worse


class OutageTest:
    """Closes the pipes whose loss does not cut the network, largest flow first.

    A junction draws its whole demand at its minimum pressure, and by a square root nothing at
    zero pressure; a pressure-driven file keeps its own law. A burst is not combined with a fire
    or a planned closure, unless every case has one, and an extended case is tested at its peak.
    """

    def __init__(
        self,
        network: Network,
        sizing: Sizing,
        cases: Sequence[Case],
        limits: Limits,
        threads: int = 1,
    ) -> None:
        usual = [k for k, case in enumerate(cases) if not case.fire_flows and not case.closed]
        self._network, self._sizing, self._threads = network, sizing, SharedThreads(threads)
        self._pipes = _every_pipe(network, sizing)
        self._trials = [
            _CaseOutages(network, self._pipes, sizing.equipment, cases[k], limits.required_head[k])
            for k in usual or [0]
        ]
        self._closed = list(cases[(usual or [0])[0]].closed)
        self._bridges = lru_cache(maxsize=256)(self._find_bridges)
        self._row_of = np.cumsum(network.is_pipe) - 1
        #: Estimated microseconds for one solve, and for one design if no pipe can be skipped.
        self.solve_effort = self._trials[0].effort
        looped = network.is_pipe & ~bridges(network, np.ones_like(network.is_pipe))
        self.effort = self.solve_effort * len(self._trials) * (1 + int(looped.sum()))

    def worst(self, designs: Designs, most_solves: int | None = None) -> Outages:
        """Test each design, closing at most `most_solves` pipes in each case."""
        count = len(designs)
        found = Outages(np.full(count, np.nan), np.full(count, -1), np.ones(count, dtype=np.bool_))

        def test(rows: slice, stop: Event) -> None:
            for row in range(count)[rows]:
                options = self._options(designs[row])
                is_open = self._open_links(designs[row], options)
                looped = (is_open & ~self._bridges(is_open.tobytes()))[self._pipes.link]
                for trial in self._trials if looped.any() else ():
                    share, pipe, complete = trial.run(
                        designs[row], options, looped, most_solves, stop
                    )
                    found.complete[row] &= complete
                    if not share >= found.supply[row]:
                        found.supply[row], found.critical[row] = share, self._pipes.link[pipe]

        self._threads.share(test, count, self.effort)
        return found

    def cutting_pipes(self, design: Designs) -> Ints:
        """The pipes whose loss parts some junction from every source."""
        is_open = self._open_links(design, self._options(design))
        return np.flatnonzero(self._bridges(is_open.tobytes()) & self._network.is_pipe)

    def close(self) -> None:
        self._threads.close()
        for trial in self._trials:
            trial.pools.cache_clear()

    def _options(self, design: Designs) -> Ints:
        options = np.zeros(len(self._pipes.link), dtype=np.int16)
        options[self._row_of[self._sizing.link]] = design[self._sizing.decision]
        return options

    def _open_links(self, design: Designs, options: Ints) -> Bools:
        network, equipment = self._network, self._sizing.equipment
        is_open = network.initially_open.copy()
        is_open[[each.link for each in equipment.schedules]] = True
        is_open[self._pipes.link] = self._pipes.built[np.arange(len(options)), options]
        is_open[[*self._closed, *equipment.absent(network, design).links]] = False
        return is_open

    def _find_bridges(self, is_open: bytes) -> Bools:
        return bridges(self._network, np.frombuffer(is_open, dtype=np.bool_))


def _every_pipe(network: Network, sizing: Sizing) -> Pipes:
    """Every pipe as a decision of its own, whose last option is the burst."""
    width, links = sizing.diameter.shape[1] + 1, np.flatnonzero(network.is_pipe)
    diameter = np.repeat(network.diameter[:, None], width, axis=1)
    roughness = np.repeat(network.roughness[:, None], width, axis=1)
    diameter[sizing.link, :-1], roughness[sizing.link, :-1] = sizing.diameter, sizing.roughness
    diameter[:, -1] = 0
    pipes = make_pipes(
        network, Sizing(links, np.arange(len(links)), diameter[links], roughness[links])
    )
    starts_open = network.initially_open.copy()
    starts_open[sizing.optional_links] = True
    return pipes._replace(built=pipes.built & starts_open[links, None])


class _CaseOutages:
    """The outages of one case."""

    def __init__(
        self,
        network: Network,
        pipes: Pipes,
        equipment: Equipment,
        case: Case,
        required_head: Floats,
    ) -> None:
        if case.extended:
            case = replace(
                case, extended=False, time=peak_time(network, duration_of(network, case))
            )
        self._network, self._pipes, self._case = network, pipes, case
        self._loads = make_loads(network, [case])._replace(trials=_TRIALS)
        self._devices = make_devices(network).if_any()
        self._demands, self._required_head = floats(case_demands(network, case)), required_head
        self._total = float(np.maximum(self._demands, 0).sum()) or 1.0
        self.effort = _PRESSURE_DRIVEN_EFFORT * solve_effort(network)
        self._shortfall = DirectCall(_shortfall)
        self._equipment, self._plant = equipment, make_plant(network, equipment)
        self.pools = pools_of(self._new_projects)

    def _new_projects(self, absent: Absent) -> Projects:
        projects = Projects(
            self._network, self._pipes, self._loads, [self._case], self._equipment, absent
        )
        project = projects.open_for(0)
        if not project.demand_model().pressure_driven:
            _drive_by_pressure(project, self._network, self._required_head, self._demands > 0)
        return projects

    def run(
        self, design: Designs, options: Ints, looped: Bools, most_solves: int | None, stop: Event
    ) -> tuple[float, int, bool]:
        """The worst share, its row of the pipes, and whether no other pipe can be worse.

        Closing a pipe cannot take away more than the pipe carried, which bounds the loss of the
        untested ones, and stands in for a solve that EPANET cannot balance.
        """
        with self.pools(self._equipment.absent(self._network, design)).borrow() as projects:
            work = projects.work
            install(steps.toolkit(), self._plant, int(work.handle[0]), design)
            model = (steps.toolkit(), self._pipes, self._loads, self._devices)
            common = (*model, work, self._demands, options)
            intact = self._shortfall(*common, _INTACT, self._total)
            flows = np.nan_to_num(np.abs(work.flows[self._pipes.link]))
            order = indices(np.flatnonzero(looped)[np.argsort(-flows[looped], kind="stable")])
            bounds = np.minimum(intact + flows, self._total)
            worst, critical = -1.0, 0
            for tested, row in enumerate(order.tolist()):
                if bounds[row] <= worst or tested == most_solves or stop.is_set():
                    return 1 - worst / self._total, critical, bounds[row] <= worst
                if (short := self._shortfall(*common, row, bounds[row])) > worst:
                    worst, critical = short, row
        return 1 - worst / self._total, critical, True


def _drive_by_pressure(
    project: Project, network: Network, required_head: Floats, draws: Bools
) -> None:
    """EPANET 2.2 has one required pressure, so a junction with its own is raised or lowered.

    That is left out where an emitter, a valve or a control reads the junction's pressure.
    """
    junctions, per_head = network.n_junctions, network.units.toolkit_pressure_per_head
    needed = required_head - network.elevation[:junctions]
    usual = float(np.sort(needed[draws])[draws.sum() // 2]) if draws.any() else 0.0
    usual = max(usual, _LEAST_SPAN / per_head)
    project.set_demand_model(DemandModel(True, 0.0, usual * per_head, 0.5))
    is_read = project.node_values(NodeValue.EMITTER) > 0
    is_read[network.start_node[~network.is_pipe]] = True
    is_read[network.end_node[~network.is_pipe]] = True
    is_read[[control.node for control in simple_controls(project) if control.node >= 0]] = True
    for junction in np.flatnonzero(draws & ~is_read[:junctions] & ~np.isclose(needed, usual)):
        project.set_node_value(int(junction), NodeValue.ELEVATION, required_head[junction] - usual)


@entry_point
def _shortfall(
    en: Toolkit,
    pipes: Pipes,
    loads: Loads,
    devices: Devices | None,
    work: Workspace,
    demands: Floats,
    options: Ints,
    burst: int,
    if_unsolved: float,
) -> float:
    """The demand that goes undelivered with the pipe of row `burst` closed."""
    handle, built_as = work.handle[0], options[burst]
    if burst != _INTACT:
        options[burst] = pipes.diameter.shape[1] - 1
    steps.size_pipes(en, pipes, work, 0, options)
    options[burst] = built_as
    steps.start_case(en, loads, work, 0)
    if solve_step(en, loads, devices, work, 0) not in (steps.SOLVED, steps.UNSTABLE):
        return if_unsolved
    short = 0.0
    for junction in range(len(demands)):
        if demands[junction] > 0:
            en.getnodevalue(handle, junction + 1, _DEFICIT, work.number.ctypes.data)
            short += min(max(work.number[0], 0.0), demands[junction])
    return short
