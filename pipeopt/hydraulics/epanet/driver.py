"""The engine that covers every network: EPANET 2.2 in memory, driven by a compiled loop."""

from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import DirectCall, entry_point, inlined
from pipeopt.hydraulics.criteria import Criteria, floats
from pipeopt.hydraulics.engine import Assessment, Engine, Limits, Pool
from pipeopt.hydraulics.epanet import steps
from pipeopt.hydraulics.epanet.mending import Devices, solve_step
from pipeopt.hydraulics.epanet.simulation import Simulator, solve_effort
from pipeopt.hydraulics.epanet.steps import Loads, Pipes, Toolkit, Workspace
from pipeopt.hydraulics.lanes import store
from pipeopt.hydraulics.loading import duration_of, last_day
from pipeopt.hydraulics.measures import (
    CASE_VIOLATION,
    FAILED,
    UNMET,
    Block,
    begin_block,
    end_case,
    measure_state,
    new_block,
    take_state,
    write_figures,
)

#: In a violation, a tank 0.1 m too low weighs as much as a metre of missing head.
HEAD_PER_LEVEL = 10.0
#: A search gives an extended period up at this violation in metres, and as much for each junction.
_HOPELESS, _HOPELESS_EACH = 200.0, 0.5
_MICROSECONDS_PER_CALL = 50_000  # between which Python sees Ctrl-C

_DESIGN, _CASE, _STEPS = range(3)


class RunLimits(NamedTuple):
    """The limits that only this engine can find broken, a row for each case."""

    reserve_head: Floats
    end_head: Floats
    recovery_head: Floats
    valve_miss: Floats
    duration: Ints
    last_day: Ints
    most_steps: Ints  # at which an extended case is given up
    hopeless: float  # the violation, as head, at which it is too


class Progress(NamedTuple):
    """What one design has done so far in the case at hand."""

    cursor: Ints
    shortfall: Floats  # one number: of tanks and valves at the worst step, as head
    highest_head: Floats  # of each source in the last day


class EpanetEngine(Engine):
    """Every solve starts cold, so a design's result depends on nothing but the design.

    With `stop_early`, it stops at the step that shows a design to be hopeless, or to take far too
    many steps. Its violation then grows with the part of the period that was still to come.
    """

    warm_width = 0
    block_size = 1

    def __init__(
        self, simulator: Simulator, criteria: Criteria, limits: Limits, stop_early: bool = False
    ) -> None:
        network = simulator.network
        self._simulator, self._criteria, self._written = simulator, criteria, limits
        self._stop_early = stop_early
        self._solve_designs = DirectCall(_solve_designs)
        self._blocks = Pool(lambda: new_block(network, criteria))
        self.effort = simulator.effort
        self._solves_per_call = max(1, int(_MICROSECONDS_PER_CALL / solve_effort(network)))

    @cached_property
    def _limits(self) -> RunLimits:
        simulator, limits, network = self._simulator, self._written, self._simulator.network
        durations = np.array([duration_of(network, case) for case in simulator.cases])
        hopeless = (_HOPELESS + _HOPELESS_EACH * network.n_junctions) * network.units.metre
        return RunLimits(
            floats(limits.reserve_head),
            floats(limits.end_head),
            floats(limits.recovery_head),
            floats(limits.valve_miss),
            durations,
            np.array([last_day(duration) for duration in durations]),
            simulator.most_steps if self._stop_early else np.full_like(durations, 2**62),
            hopeless if self._stop_early else np.inf,
        )

    def assess(self, designs: Designs, warm: Floats, into: Assessment, stop: Event) -> None:
        simulator = self._simulator
        with simulator.projects.borrow() as projects, self._blocks.borrow() as block:
            if not projects.work.handle.all():
                for case in range(len(simulator.cases)):
                    projects.open_for(case)
            sources = self._limits.end_head.shape[1]
            progress = Progress(np.zeros(3, dtype=np.int64), np.zeros(1), np.zeros(sources))
            while progress.cursor[_DESIGN] < len(designs) and not stop.is_set():
                self._solve_designs(
                    steps.toolkit(), simulator.pipes, simulator.loads, simulator.devices,
                    projects.work, self._criteria, self._limits, block, designs, into, progress,
                    self._solves_per_call,
                )  # fmt: skip


@entry_point
def _solve_designs(
    en: Toolkit,
    pipes: Pipes,
    loads: Loads,
    devices: Devices,
    work: Workspace,
    criteria: Criteria,
    limits: RunLimits,
    block: Block,
    designs: Designs,
    into: Assessment,
    progress: Progress,
    solves: int,
) -> None:
    """Go on from the cursor for at most `solves` time steps. One design fills all the lanes."""
    cursor, tally = progress.cursor, block.tally
    row, case, taken = cursor[_DESIGN], cursor[_CASE], cursor[_STEPS]
    one = min(len(designs), 1)  # a plain 1 would have numba compile the measures again for it
    while solves > 0 and row < len(designs):
        solves -= 1
        project, under_way = loads.project[case], taken > 0
        if not under_way:
            if case == 0:
                begin_block(criteria, block, designs, row, one)
            steps.size_pipes(en, pipes, work, project, designs[row])
            steps.start_case(en, loads, work, case)
            progress.shortfall[0] = 0.0
        if solve_step(en, loads, devices, work, case) == steps.SOLVED:
            steps.empty_unbuilt(pipes, work, project)
            take_state(block, work.heads, work.flows)
            measure_state(criteria, block, case, work.demands, into, row, one)
            store(tally, UNMET, max(work.unmet[0], tally[UNMET, 0]))
            _check_step(limits, work, progress, case, under_way)
        else:
            store(tally, FAILED, 1.0)
        failed, violation = tally[FAILED, 0] != 0, tally[CASE_VIOLATION, 0]
        to_come = max(limits.duration[case] - work.seconds[0], 0) / max(limits.duration[case], 1)
        taken += 1
        hopeless = to_come > 0 and (violation > limits.hopeless or taken > limits.most_steps[case])
        under_way = loads.extended[case] and not (failed or hopeless)
        under_way = under_way and steps.move_on(en, work, work.handle[project])
        if not under_way:
            if hopeless:
                violation = max(violation, limits.hopeless) * (1 + 10 * to_come)
            violation += progress.shortfall[0] + _check_end(limits, progress, work, case)
            store(tally, CASE_VIOLATION, violation)
            end_case(block)
            case, taken = case + 1, 0
            if failed and len(into.case):
                into.case[row] = case - 1
            if failed or case == len(loads.project):
                write_figures(criteria.layout, block, into, row, one)
                row, case = row + 1, 0
    cursor[_DESIGN], cursor[_CASE], cursor[_STEPS] = row, case, taken


@inlined
def _check_step(
    limits: RunLimits, work: Workspace, progress: Progress, case: int, under_way: bool
) -> None:
    junctions, shortfall = len(work.heads) - len(progress.highest_head), 0.0
    for source in range(len(progress.highest_head)):
        head = work.heads[junctions + source]
        shortfall += HEAD_PER_LEVEL * max(limits.reserve_head[case, source] - head, 0.0)
        if not under_way:
            progress.highest_head[source] = -np.inf
        if work.seconds[0] >= limits.last_day[case]:
            progress.highest_head[source] = max(head, progress.highest_head[source])
    for valve in range(len(work.valve_misses)):
        shortfall += max(work.valve_misses[valve] - limits.valve_miss[case, valve], 0.0)
    progress.shortfall[0] = max(shortfall, progress.shortfall[0])


@inlined
def _check_end(limits: RunLimits, progress: Progress, work: Workspace, case: int) -> float:
    junctions, shortfall = len(work.heads) - len(progress.highest_head), 0.0
    for source in range(len(progress.highest_head)):
        head = work.heads[junctions + source]
        shortfall += max(limits.end_head[case, source] - head, 0.0)
        highest = max(progress.highest_head[source], head)
        shortfall += max(limits.recovery_head[case, source] - highest, 0.0)
    return HEAD_PER_LEVEL * shortfall
