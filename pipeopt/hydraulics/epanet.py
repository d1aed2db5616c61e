"""The engine that covers every network: EPANET 2.2 in memory, driven by a compiled loop."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import DirectCall, entry_point
from pipeopt.hydraulics import epanet_steps as steps
from pipeopt.hydraulics.criteria import Criteria
from pipeopt.hydraulics.engine import Assessment, Case, Engine, Pool, Sizing, Solution
from pipeopt.hydraulics.epanet_projects import Projects, grown, make_loads, make_pipes
from pipeopt.hydraulics.epanet_steps import Bench, Loads, Pipes, Toolkit
from pipeopt.hydraulics.lanes import store
from pipeopt.hydraulics.loading import read_loading
from pipeopt.hydraulics.measures import (
    FAILED,
    Block,
    begin_block,
    end_case,
    measure_state,
    new_block,
    write_figures,
)
from pipeopt.network.graph import reachable
from pipeopt.network.model import Network
from pipeopt.network.toolkit import error_text

_LATER_STEP = 0.5  # a time step starts from the one before, and takes this share of a cold solve
_MICROSECONDS_PER_CALL = 50_000  # between which Python sees Ctrl-C

_FAULTS = {
    steps.UNBALANCED: "EPANET could not balance the network",
    steps.UNSTABLE: "EPANET did not settle within the trials that the file allows",
}
_DESIGN, _CASE, _UNDER_WAY = range(3)


def solve_effort(network: Network) -> float:
    """Estimated microseconds for one cold solve, where loops cost both iterations and fill."""
    links = len(network.link_ids)
    return 0.7 * links + 4.0 * max(links - network.n_junctions, 0)


class EpanetEngine(Engine):
    """Every solve starts cold, so a design's result depends on nothing but the design."""

    warm_width = 0
    block_size = 1

    def __init__(
        self, network: Network, sizing: Sizing, cases: Sequence[Case], criteria: Criteria
    ) -> None:
        self._network, self._cases, self._criteria = network, cases, criteria
        self._pipes, self._loads = make_pipes(network, sizing), make_loads(network, cases)
        self._projects, self._as_drawn = Pool(self._new_projects), Pool(self._new_projects)
        self._solve_designs = DirectCall(_solve_designs)
        self._blocks = Pool(lambda: new_block(network, criteria))
        solve = solve_effort(network)
        later_steps = network.duration / read_loading(network).hydraulic_step
        self.effort = solve * sum(1 + case.extended * later_steps * _LATER_STEP for case in cases)
        self._solves_per_call = max(1, int(_MICROSECONDS_PER_CALL / solve))

    def _new_projects(self) -> Projects:
        return Projects(self._network, self._pipes, self._loads, self._cases)

    def assess(self, designs: Designs, warm: Floats, into: Assessment, stop: Event) -> None:
        with self._projects.borrow() as projects, self._blocks.borrow() as block:
            if not projects.bench.handle.all():
                for case in range(len(self._cases)):
                    projects.open_for(case)
            cursor = np.zeros(3, dtype=np.int64)
            while cursor[_DESIGN] < len(designs) and not stop.is_set():
                self._solve_designs(
                    steps.toolkit(), self._pipes, self._loads, projects.bench, self._criteria,
                    block, designs, into, cursor, self._solves_per_call,
                )  # fmt: skip

    def solve(self, design: Designs | None, case: int, growth: float) -> Solution:
        """Every time step of one case, up to the first fault. None is the network as drawn."""
        with (self._as_drawn if design is None else self._projects).borrow() as projects:
            return self._solve(projects, design, case, grown(self._loads, growth))

    def _solve(
        self, projects: Projects, design: Designs | None, case: int, loads: Loads
    ) -> Solution:
        en, bench = steps.toolkit(), projects.bench
        handle, project = projects.open_for(case).handle, loads.project[case]
        if design is not None:
            steps.size_pipes(en, self._pipes, bench, project, design)
        steps.start_case(en, loads, bench, case)
        states = []
        while True:
            code = steps.solve_step(en, loads, bench, handle)
            steps.empty_unbuilt(self._pipes, bench, project)
            time = int(bench.seconds[0]) if loads.extended[case] else self._cases[case].time
            states.append((time, bench.heads.copy(), bench.demands.copy(), bench.flows.copy()))
            cut_off = self._cut_off(bench)
            if code or len(cut_off) or not steps.move_on(en, bench, handle):
                break
        fault = self._describe_fault(code, cut_off)
        if fault and loads.extended[case]:
            fault += f" at {time // 3600}:{time // 60 % 60:02}"
        times, heads, demands, flows = map(np.array, zip(*states, strict=True))
        return Solution(times, heads, demands, flows, fault, cut_off)

    def _cut_off(self, bench: Bench) -> Ints:
        gates = self._criteria.zones.gates[:, 0]
        is_open = np.ones(len(bench.flows), dtype=np.bool_)
        is_open[gates] = bench.flows[gates] != 0
        cut_off = ~reachable(self._network, is_open) & (bench.demands != 0)
        return np.flatnonzero(cut_off)

    def _describe_fault(self, code: int, cut_off: Ints) -> str:
        if len(cut_off):
            named = ", ".join(self._network.node_ids[node] for node in cut_off[:5])
            more = f" and {len(cut_off) - 5} more" if len(cut_off) > 5 else ""
            junctions = "junctions" if len(cut_off) > 1 else "junction"
            return f"no open path joins {junctions} {named}{more} to a source"
        return _FAULTS.get(code, f"EPANET {error_text(code)}") if code else ""

    def close(self) -> None:
        self._projects.clear()
        self._as_drawn.clear()


@entry_point
def _solve_designs(
    en: Toolkit,
    pipes: Pipes,
    loads: Loads,
    bench: Bench,
    criteria: Criteria,
    block: Block,
    designs: Designs,
    into: Assessment,
    cursor: Ints,
    solves: int,
) -> None:
    """Go on from `cursor` for at most `solves` time steps. One design fills all the lanes."""
    row, case, under_way = cursor[_DESIGN], cursor[_CASE], cursor[_UNDER_WAY] != 0
    one = min(len(designs), 1)  # a plain 1 would have numba compile the measures again for it
    while solves > 0 and row < len(designs):
        solves -= 1
        project = loads.project[case]
        handle = bench.handle[project]
        if not under_way:
            if case == 0:
                begin_block(criteria, block, designs, row, one)
            steps.size_pipes(en, pipes, bench, project, designs[row])
            steps.start_case(en, loads, bench, case)
        if steps.solve_step(en, loads, bench, handle) == steps.SOLVED:
            steps.empty_unbuilt(pipes, bench, project)
            for node in range(len(bench.heads)):
                store(block.heads, node, bench.heads[node])
            for link in range(len(bench.flows)):
                store(block.flows, link, bench.flows[link])
            measure_state(criteria, block, case, bench.demands, into, row, one)
        else:
            store(block.tally, FAILED, 1.0)
        failed = block.tally[FAILED, 0] != 0
        under_way = loads.extended[case] and not failed and steps.move_on(en, bench, handle)
        if not under_way:
            end_case(block)
            case += 1
            if failed and len(into.case):
                into.case[row] = case - 1
            if failed or case == len(loads.project):
                write_figures(criteria.layout, block, into, row, one)
                row, case = row + 1, 0
    cursor[_DESIGN], cursor[_CASE], cursor[_UNDER_WAY] = row, case, under_way
