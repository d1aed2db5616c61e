"""The engine that covers every network: EPANET 2.2 in memory, driven by a compiled loop."""

from functools import cached_property, partial
from itertools import groupby
from threading import Event

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import DirectCall, entry_point
from pipeopt.hydraulics.criteria import Criteria, floats
from pipeopt.hydraulics.engine import Assessment, Engine, Limits, Pool
from pipeopt.hydraulics.epanet import steps
from pipeopt.hydraulics.epanet.mending import Devices, solve_step, was_last_moment
from pipeopt.hydraulics.epanet.plant import Plant, install, read_pumps
from pipeopt.hydraulics.epanet.projects import Projects
from pipeopt.hydraulics.epanet.simulation import Simulator, solve_effort
from pipeopt.hydraulics.epanet.steps import Loads, Pipes, Toolkit, Workspace
from pipeopt.hydraulics.lanes import any_lane, splat, store
from pipeopt.hydraulics.loading import DAY, duration_of, last_day
from pipeopt.hydraulics.measures import (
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
from pipeopt.hydraulics.pumping import (
    Pumping,
    add_step,
    close_account,
    new_pumping,
    off_curve,
    period_at,
    pumps_matter,
    reset,
    take_readings,
)
from pipeopt.hydraulics.tank_limits import (
    RunLimits,
    begin_period,
    check_tanks,
    end_period,
    is_hopeless,
)

#: A search gives an extended period up at this violation in metres, and as much for each junction.
_HOPELESS, _HOPELESS_EACH = 200.0, 0.5
_MICROSECONDS_PER_CALL = 50_000  # between which Python sees Ctrl-C

_DESIGN, _CASE, _STEPS = range(3)


class EpanetEngine(Engine):
    """Every solve starts cold, so a design's result depends on nothing but the design.

    With `stop_early`, it stops at the step that shows a design to be hopeless, or to take far too
    many steps. Its violation then grows with the part of the period that was still to come.
    """

    block_size = 1

    def __init__(
        self, simulator: Simulator, criteria: Criteria, limits: Limits, stop_early: bool = False
    ) -> None:
        network = simulator.network
        self._simulator, self._criteria, self._written = simulator, criteria, limits
        self._stop_early = stop_early
        self._solve_designs = DirectCall(_solve_designs)
        self._blocks = Pool(lambda: (new_block(network, criteria), self._new_pumping()))
        self.efforts = simulator.efforts
        self._solves_per_call = max(1, int(_MICROSECONDS_PER_CALL / solve_effort(network)))

    def _new_pumping(self) -> Pumping | None:
        """None where pipes are all that matters, so that numba compiles none of that."""
        simulator = self._simulator
        equipment, cases = simulator.sizing.equipment, simulator.cases
        return (
            new_pumping(simulator.network, equipment, cases)
            if pumps_matter(equipment, cases)
            else None
        )

    @cached_property
    def limits(self) -> RunLimits:
        simulator, limits, network = self._simulator, self._written, self._simulator.network
        durations = np.array([duration_of(network, case) for case in simulator.cases])
        hopeless = (_HOPELESS + _HOPELESS_EACH * network.n_junctions) * network.units.metre
        return RunLimits(
            floats(limits.reserve_head),
            floats(limits.max_tank_head),
            floats(limits.end_head),
            floats(limits.recovery_head),
            floats(limits.valve_miss),
            durations,
            np.array([last_day(duration) for duration in durations]),
            simulator.most_steps if self._stop_early else np.full_like(durations, 2**62),
            hopeless if self._stop_early else np.inf,
        )

    def assess(
        self, designs: Designs, warm: Floats, cases: Ints, into: Assessment, stop: Event
    ) -> None:
        simulator, first = self._simulator, 0
        absent = partial(simulator.sizing.equipment.absent, simulator.network)
        runs = groupby(map(absent, designs)) if absent().links else [(absent(), designs)]
        for lacking, run in runs:
            rows = slice(first, first := first + len(list(run)))
            with simulator.pools(lacking).borrow() as projects:
                self._assess(projects, designs[rows], cases, into.part(rows), stop)

    def _assess(
        self, projects: Projects, designs: Designs, cases: Ints, into: Assessment, stop: Event
    ) -> None:
        simulator, cursor = self._simulator, np.zeros(3, dtype=np.int64)
        if not projects.work.handle.all():
            for case in range(len(simulator.cases)):
                projects.open_for(case)
        with self._blocks.borrow() as (block, pumping):
            while cursor[_DESIGN] < len(designs) and not stop.is_set():
                self._solve_designs(
                    steps.toolkit(), simulator.pipes, simulator.plant, simulator.loads,
                    simulator.devices.if_any(), projects.work, self._criteria, self.limits, block,
                    pumping, designs, cases, into, cursor, self._solves_per_call,
                )  # fmt: skip


@entry_point
def _solve_designs(
    en: Toolkit,
    pipes: Pipes,
    plant: Plant,
    loads: Loads,
    devices: Devices | None,
    work: Workspace,
    criteria: Criteria,
    limits: RunLimits,
    block: Block,
    pumping: Pumping | None,
    designs: Designs,
    cases: Ints,
    into: Assessment,
    cursor: Ints,
    solves: int,
) -> None:
    """Go on from the cursor for at most `solves` time steps. One design fills all the lanes."""
    tally, every = block.tally, splat(0.0) == 0
    row, place, taken = cursor[_DESIGN], cursor[_CASE], cursor[_STEPS]
    one = min(len(designs), 1)  # a plain 1 would have numba compile the measures again for it
    while solves > 0 and row < len(designs):
        solves -= 1
        case = cases[place]
        project = loads.project[case]
        handle = work.handle[project]
        if taken == 0:
            if place == 0:
                begin_block(criteria, block, designs, into, row, one)
            steps.size_pipes(en, pipes, work, project, designs[row])
            if pumping is not None:
                install(en, plant, handle, designs[row])
                reset(pumping.meter)
            steps.start_case(en, loads, work, case)
            begin_period(block)
        is_solved = solve_step(en, loads, devices, work, case) == steps.SOLVED
        time = splat(work.seconds[0])
        if is_solved:
            steps.empty_unbuilt(pipes, work, project)
            take_state(block, work.heads, work.flows)
            measure_state(criteria, block, case, work.demands, into, row, one)
            store(tally, UNMET, max(work.unmet[0], tally[UNMET, 0]))
            missed = splat(0.0)
            if pumping is not None:
                read_pumps(en, plant, work, handle)
                take_readings(pumping.meter, work.power, work.speeds)
                missed = off_curve(pumping.duties, pumping.meter, block)
                missed += pumping.duties.last_moment * was_last_moment(devices, work)
            for valve in range(len(work.valve_misses)):
                missed += max(work.valve_misses[valve] - limits.valve_miss[case, valve], 0.0)
            check_tanks(limits, block, case, time, every, missed)
        else:
            store(tally, FAILED, 1.0)
        taken += 1
        failed, hopeless = (
            tally[FAILED, 0] != 0,
            is_hopeless(limits, block, case, time, splat(taken)),
        )
        goes_on = loads.extended[case] and not (failed or any_lane(hopeless))
        now = work.seconds[0]
        goes_on = goes_on and steps.move_on(en, work, handle)
        if pumping is not None:  # noqa: SIM102 - numba prunes only this test alone
            if pumping.prices.is_priced[case]:
                period = period_at(pumping.prices, case, float(now))
                seconds = splat(work.seconds[0] * goes_on if loads.extended[case] else DAY)
                add_step(pumping.prices, pumping.meter, period, seconds, seconds > 0)
                if not goes_on:
                    close_account(pumping.prices, pumping.meter, case, tally)
        if not goes_on:
            end_period(limits, block, case, time, every, hopeless)
            end_case(block)
            place, taken = place + 1, 0
            if failed and len(into.case):
                into.case[row] = case
            if failed or place == len(cases):
                write_figures(criteria.layout, block, into, row, one)
                row, place = row + 1, 0
    cursor[_DESIGN], cursor[_CASE], cursor[_STEPS] = row, place, taken
