"""Whole solutions from EPANET, one design and one case at a time, with what went wrong in them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from pipeopt.arrays import Designs, Ints
from pipeopt.compiled import DirectCall, entry_point
from pipeopt.hydraulics.criteria import closable_links, has_demand
from pipeopt.hydraulics.engine import Case, Pool, Sizing, Solution, Trouble
from pipeopt.hydraulics.epanet import mending, steps
from pipeopt.hydraulics.epanet.mending import Devices
from pipeopt.hydraulics.epanet.plant import Plant, install, make_plant, read_pumps
from pipeopt.hydraulics.epanet.projects import (
    Projects,
    drawing_more,
    grown,
    make_loads,
    make_pipes,
    pools_of,
)
from pipeopt.hydraulics.epanet.steps import Loads, Pipes, Toolkit, Workspace
from pipeopt.hydraulics.loading import duration_of, read_loading
from pipeopt.network.codes import LinkState, LinkValue
from pipeopt.network.graph import reachable
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import FIRST_ERROR, error_text

_LATER_STEP = 0.5  # a time step starts from the one before, and takes this share of a cold solve
#: From this many steps times links, reading the states in Python takes longer than compiling.
_WORTH_COMPILING = 30_000

#: Tanks that open and shut by the second can take a run a hundred times as long. A search gives
#: up at this many times the steps of the drawn network, plus so many: fewer for a schedule,
#: which can switch its pumps off instead.
_CHATTER, _CHATTER_OF_SCHEDULES = (3, 1000), (3, 50)

_FAULTS = {
    steps.UNBALANCED: "EPANET could not balance the network",
    steps.UNSTABLE: "EPANET did not settle within the trials that the file allows",
}
_WARNINGS: dict[float, Trouble] = {
    LinkState.SHORT_OF_HEAD: "short_of_head",
    LinkState.PAST_CURVE: "past_curve",
    LinkState.SHORT_OF_FLOW: "short_of_flow",
}
_MENDS: dict[int, Trouble] = {
    LinkKind.FCV: "flow_valve_loss",
    LinkKind.PRV: "valves_in_series",
    LinkKind.PSV: "valves_in_series",
}


def solve_effort(network: Network) -> float:
    """Estimated microseconds for one cold solve, where loops cost both iterations and fill."""
    links = len(network.link_ids)
    return 0.7 * links + 4.0 * max(links - network.n_junctions, 0)


class Simulator:
    """Every solve starts cold, so it depends on nothing but the design. Threads may share it."""

    def __init__(self, network: Network, sizing: Sizing, cases: Sequence[Case]) -> None:
        self.network, self.sizing, self.cases = network, sizing, cases
        self.pipes, self.loads = make_pipes(network, sizing), make_loads(network, cases)
        self.devices = mending.make_devices(network)
        self.plant = make_plant(network, sizing.equipment)
        projects = partial(Projects, network, self.pipes, self.loads, cases)
        self.pools = pools_of(partial(projects, sizing.equipment))
        self._as_drawn = Pool(partial(projects, None))
        self._closable = closable_links(network, sizing, cases)
        self._has_demand = has_demand(network, cases)
        self._warners = np.flatnonzero(np.isin(network.link_kind, (LinkKind.PUMP, LinkKind.FCV)))
        self._walled_in = lru_cache(maxsize=256)(self._find_walled_in)
        self._drawn_solution = lru_cache(maxsize=4)(
            lambda case: self._solve(None, case, self.loads)
        )
        self._compiled_step = DirectCall(_compiled_step)
        step = read_loading(network).hydraulic_step
        self._later_steps = [duration_of(network, case) / step for case in cases]
        #: Estimated microseconds for each case of one design.
        self.efforts = solve_effort(network) * (1 + _LATER_STEP * np.array(self._later_steps))

    @cached_property
    def most_steps(self) -> Ints:
        """For each case, the time steps that are worth spending on a design."""
        drawn = [
            max(later, len(self.solve(None, case).times)) if later else 0
            for case, later in enumerate(self._later_steps)
        ]
        times, more = _CHATTER_OF_SCHEDULES if self.sizing.equipment.schedules else _CHATTER
        return (times * np.array(drawn) + more).astype(np.int64)

    def solve(
        self, design: Designs | None, case: int, growth: float = 1.0, stop_early: bool = False
    ) -> Solution:
        """Every time step of one case, up to the first fault. None is the network as drawn.

        `growth` scales the demand multiplier. With `stop_early`, passing `most_steps` is a fault.
        """
        if design is None and growth == 1:
            return self._drawn_solution(case)
        most_steps = self.most_steps[case] if stop_early else np.inf
        return self._solve(design, case, grown(self.loads, growth), most_steps)

    def solve_fire(self, design: Designs | None, case: int, junction: int, flow: float) -> Solution:
        """With this flow in place of the case's fire flow at a junction."""
        more = flow - self.cases[case].fire_flows[junction]
        return self._solve(design, case, drawing_more(self.loads, case, junction, more))

    def close(self) -> None:
        self.pools.cache_clear()
        self._as_drawn.clear()
        self._drawn_solution.cache_clear()

    def _solve(
        self, design: Designs | None, case: int, loads: Loads, most_steps: float = np.inf
    ) -> Solution:
        en, wanted = steps.toolkit(), self.cases[case]
        is_long = self._later_steps[case] * len(self._closable) > _WORTH_COMPILING
        solve_step: Callable[..., int] = self._compiled_step if is_long else _step
        states, troubles = [], dict[tuple[Trouble, int], int]()
        fault, cut_off = "", np.zeros(0, dtype=int)
        absent = self.sizing.equipment.absent(self.network, design)
        with (self._as_drawn if design is None else self.pools(absent)).borrow() as projects:
            handle, work = projects.open_for(case).handle, projects.work
            if design is not None:
                steps.size_pipes(en, self.pipes, work, loads.project[case], design)
                install(en, self.plant, handle, design)
            steps.start_case(en, loads, work, case)
            going = True
            while going:
                code = int(solve_step(en, self.pipes, self.plant, loads, self.devices, work, case))
                time = int(work.seconds[0]) if wanted.extended else wanted.time
                state = [work.heads, work.demands, work.flows, work.unmet, work.valve_misses]
                state += [work.power, work.speeds]
                states.append((time, *(values.copy() for values in state)))
                for trouble in self._troubles(work, handle, code):
                    troubles.setdefault(trouble, time)
                if not fault and not (wanted.plain and code in _FAULTS):
                    cut_off = self._cut_off(work) if code < FIRST_ERROR else cut_off
                    fault = self._describe_fault(work, handle, code, cut_off)
                    if len(states) > most_steps:
                        fault = "tanks open and shut by the second"
                    if fault and wanted.extended:
                        fault += f" at {time // 3600}:{time // 60 % 60:02}"
                        fault += self._shut_tanks(work) if len(cut_off) else ""
                goes_on = not fault or (wanted.plain and code < FIRST_ERROR)
                going = goes_on and steps.move_on(en, work, handle)
        times, heads, demands, flows, unmet, *devices = map(np.array, zip(*states, strict=True))
        return Solution._make(
            [times, heads, demands, flows, fault, cut_off, unmet[:, 0], *devices, troubles]
        )

    def _troubles(self, work: Workspace, handle: int, code: int) -> Iterator[tuple[Trouble, int]]:
        if code in _FAULTS:
            yield "unbalanced", -1
        if code:
            return
        for link in self._warners.tolist():
            state = steps.link_value(steps.toolkit(), work, handle, link, LinkValue.STATE)
            if state in _WARNINGS:
                yield _WARNINGS[state], link
        for link in self.network.pressure_valves[work.valve_misses > 0].tolist():
            yield "short_of_pressure", link
        for link in self.devices.links[work.override[self.devices.links] > 0].tolist():
            yield _MENDS.get(self.network.link_kind[link], "empty_outlet"), link

    def _cut_off(self, work: Workspace) -> Ints:
        walled_in = self._walled_in((work.flows[self._closable] != 0).tobytes())
        return walled_in[work.demands[walled_in] != 0]

    def _find_walled_in(self, passing: bytes) -> Ints:
        is_open = np.ones_like(self._closable)
        is_open[self._closable] = np.frombuffer(passing, dtype=np.bool_)
        return np.flatnonzero(~reachable(self.network, is_open) & self._has_demand)

    def _shut_tanks(self, work: Workspace) -> str:
        """A clause on the tanks that can give or take no more, which is how a path closes."""
        network, loading = self.network, read_loading(self.network)
        heads, near = work.heads[network.n_junctions :], 0.01 * network.units.metre
        states = [
            f"tank {network.node_ids[network.n_junctions + tank]} is {state}"
            for state, limit in (("empty", loading.lowest_head), ("full", loading.highest_head))
            for tank in np.flatnonzero((np.abs(heads - limit) < near) & (loading.tank_area > 0))
        ]
        return f", when {' and '.join(states[:3])}" if states else ""

    def _describe_fault(self, work: Workspace, handle: int, code: int, cut_off: Ints) -> str:
        ids = self.network.node_ids
        if len(cut_off):
            named = ", ".join(ids[node] for node in cut_off[:5])
            more = f" and {len(cut_off) - 5} more" if len(cut_off) > 5 else ""
            junctions = "junctions" if len(cut_off) > 1 else "junction"
            return f"no open path joins {junctions} {named}{more} to a source"
        if code == steps.FROM_EMPTY_TANK:
            tanks = [
                ids[tank]
                for row, tank in enumerate(self.devices.tanks)
                if mending.drains_empty(steps.toolkit(), self.devices, work, handle, row)
            ]
            return f"water is drawn from the empty tank {', '.join(tanks)}"
        return _FAULTS.get(code, f"EPANET {error_text(code)}") if code else ""


@steps.toolkit_step
def _step(
    en: Toolkit, pipes: Pipes, plant: Plant, loads: Loads, devices: Devices, work: Workspace,
    case: int,
) -> int:  # fmt: skip
    outcome = mending.solve_step(en, loads, devices, work, case)
    steps.empty_unbuilt(pipes, work, loads.project[case])
    read_pumps(en, plant, work, int(work.handle[loads.project[case]]))
    return outcome


@entry_point
def _compiled_step(
    en: Toolkit, pipes: Pipes, plant: Plant, loads: Loads, devices: Devices, work: Workspace,
    case: int,
) -> int:  # fmt: skip
    return _step(en, pipes, plant, loads, devices, work, case)
