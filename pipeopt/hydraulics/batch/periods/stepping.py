"""A block of designs through the time steps of its cases.

Each lane has its own clock. The lanes go through the patterns' periods together, so that demands
are plain numbers: one that has reached a later period waits for the others.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.compiled import DirectCall, entry_point, inlined, routine
from pipeopt.hydraulics.batch.conditions import Conditions, of_case
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.kernel import mark_untrusted, note_doubts, take_block
from pipeopt.hydraulics.batch.link_laws import Laws
from pipeopt.hydraulics.batch.newton import Stopping, solve_case
from pipeopt.hydraulics.batch.periods import events
from pipeopt.hydraulics.batch.periods import plant as plants
from pipeopt.hydraulics.batch.periods import state as states
from pipeopt.hydraulics.batch.periods.operation import Operation, read_operation
from pipeopt.hydraulics.batch.periods.plant import Plant
from pipeopt.hydraulics.batch.periods.state import State, update
from pipeopt.hydraulics.batch.sweeps import Workspace
from pipeopt.hydraulics.batch.warm_start import hand_on, start_from
from pipeopt.hydraulics.criteria import Criteria
from pipeopt.hydraulics.engine import Assessment, Case, Sizing
from pipeopt.hydraulics.lanes import LANES, Lanes, Mask, any_lane, floor, load, splat, store, where
from pipeopt.hydraulics.loading import DAY, duration_of
from pipeopt.hydraulics.measures import (
    FAILED,
    TALLY_ROWS,
    TIGHTEST,
    UNSETTLED,
    Block,
    end_case,
    measure_state,
    write_figures,
)
from pipeopt.hydraulics.pump_curves import PumpData
from pipeopt.hydraulics.pumping import (
    Pumping,
    add_step,
    close_account,
    new_meter,
    new_pumping,
    off_curve,
    period_at,
    reset,
)
from pipeopt.hydraulics.tank_limits import (
    RunLimits,
    begin_period,
    check_tanks,
    end_period,
    is_hopeless,
)
from pipeopt.network.model import Network

#: Solves of one step after which controls on pressure are taken to be hunting.
_MOST_SOLVES = 6
#: A time step takes about this many times a steady solve from a similar design, and then some µs.
_STEP_EFFORT = (2.4, 0.05)


class Periods:
    """Solves the cases of a problem that has an extended one, equipment to choose or a tariff."""

    def __init__(
        self,
        network: Network,
        sizing: Sizing,
        cases: Sequence[Case],
        equations: Equations,
        switched: Bools,
        models: list[list[PumpData]],
    ) -> None:
        self._network, self._plant = network, plants.make_plant(network, sizing.equipment, models)
        self._pumping = new_pumping(network, sizing.equipment, cases)
        self._operation, self._equations = (
            read_operation(network, sizing, cases, switched),
            equations,
        )
        durations = np.array([duration_of(network, case) for case in cases])
        self._later_steps = durations / self._operation.clock.hydraulic_step
        self._solve = DirectCall(_solve_designs)

    def efforts(self, steady: Floats) -> Floats:
        return steady + self._later_steps * (_STEP_EFFORT[0] * steady + _STEP_EFFORT[1])

    def new_state(self) -> tuple[State, Pumping]:
        plant = self._plant
        sizes = (TALLY_ROWS, len(plant.pumps), plant.curves.shape[1])
        state = states.new_state(self._operation, self._equations, *sizes)
        plants.draw_plant(plant, state)
        return state, self._pumping._replace(meter=new_meter(self._network))

    def solve(self, *arguments: Any) -> int:
        return self._solve(self._operation, self._plant, *arguments)


@entry_point
def _solve_designs(
    operation: Operation, plant: Plant, equations: Equations, laws: Laws, stopping: Stopping,
    work: Workspace, criteria: Criteria, block: Block, limits: RunLimits, state: State,
    pumping: Pumping, every: Conditions, designs: Designs, warm: Floats, cases: Ints,
    into: Assessment, from_place: int, to_place: int,
) -> int:  # fmt: skip
    """As the steady kernel's function of this name."""
    left, tally, layout = 0, block.tally, criteria.layout
    duties, prices, meter = pumping
    for first in range(0, len(designs), LANES):
        count = min(LANES, len(designs) - first)
        if from_place == 0:
            take_block(laws, work, criteria, block, designs, into, first, count)
            plants.take_plant(plant, state, block)
        for place in range(from_place, to_place):
            case = cases[place]
            states.start_case(operation, equations, state, of_case(every, case), case)
            plants.leave_out(plant, operation, state)
            reset(meter)
            start_from(warm, work.unknowns, equations.cancelling, place, first, count)
            begin_period(block)
            time, steps, period = splat(0.0), splat(0.0), -1
            live = time == 0
            while any_lane(live):
                is_first, lanes = period < 0, live
                if operation.extended[case]:
                    period, lanes = _next_lanes(
                        operation, equations, state, case, period, time, live
                    )
                    events.apply_controls(operation, state, time, lanes)
                else:
                    period = period_at(prices, case, 0.0)
                plants.follow_schedules(plant, state, block, period, lanes)
                emptied = _solve_step(
                    operation, equations, laws, stopping, work, block, state, case, lanes
                )
                if is_first:
                    hand_on(work.unknowns, equations.cancelling, into.warm, place, first, count)
                _set_aside(tally, state.spare, lanes)
                measure_state(criteria, block, case, state.given.demands, into, first, count)
                _take_back(tally, state.spare, lanes)
                plants.read_speeds(plant, state, operation.extended[case], meter.speed)
                shortfall = off_curve(duties, meter, block) + where(emptied, duties.last_moment, 0)
                check_tanks(limits, block, case, time, lanes, shortfall)
                steps = where(lanes, steps + 1, steps)
                hopeless = is_hopeless(limits, block, case, time, steps)
                is_lost = (load(tally, FAILED) != 0) | (load(tally, UNSETTLED) != 0)
                ending = lanes & (hopeless | is_lost | (time >= limits.duration[case]))
                if any_lane(ending):
                    end_period(limits, block, case, time, ending, hopeless)
                live, lanes = live & ~ending, lanes & ~ending
                if prices.is_priced[case]:
                    plants.read_power(plant, state, layout, block, meter.power)
                passed = splat(0.0 if operation.extended[case] else DAY)
                if any_lane(lanes):
                    step = events.time_to_event(operation, state, time)
                    passed = events.advance(operation, state, block, time, step, lanes)
                    time += passed
                if prices.is_priced[case]:
                    add_step(prices, meter, period, passed, passed > 0)
            if prices.is_priced[case]:
                close_account(prices, meter, case, tally)
            end_case(block)
        if to_place == len(cases):
            write_figures(layout, block, into, first, count)
            left += mark_untrusted(tally, into, first, count)
    return left


@inlined
def _next_lanes(
    operation: Operation,
    equations: Equations,
    state: State,
    case: int,
    loaded: int,
    time: Lanes,
    live: Mask,
) -> tuple[int, Mask]:
    """The earliest period that a lane is in, now loaded, and the lanes that are in it."""
    clock = operation.clock
    periods = where(live, floor((time + clock.pattern_start) / clock.pattern_step), math.inf)
    store(state.spare, 0, periods)
    earliest = math.inf
    for lane in range(LANES):
        earliest = min(earliest, state.spare[0, lane])
    if earliest != loaded:
        states.load_period(operation, equations, state, case, int(earliest))
    return int(earliest), periods == earliest


@routine
def _solve_step(
    operation: Operation, equations: Equations, laws: Laws, stopping: Stopping, work: Workspace,
    block: Block, state: State, case: int, lanes: Mask,
) -> Mask:  # fmt: skip
    """Gives the lanes in which a tank was in its last moment."""
    emptied = lanes & ~lanes
    states.find_empty(operation, state, lanes)
    given, waiting, unsettled, released = state.given, lanes, lanes & ~lanes, lanes & ~lanes
    for _ in range(_MOST_SOLVES):
        if operation.extended[case]:
            states.set_conditions(operation, equations, state)
        lost, freed = solve_case(equations, laws, stopping, work, block, given, waiting)
        unsettled, released = unsettled | lost, (released & ~waiting) | freed
        states.read_inflows(operation, state, block, waiting)
        solved = waiting & ~lost
        waiting = events.switch_by_pressure(operation, state, block, solved)
        if operation.extended[case]:
            emptying = states.find_emptying(operation, state, solved & ~waiting)
            emptied, waiting = emptied | emptying, waiting | emptying
        if not any_lane(waiting):
            break
    note_doubts(laws, block, given, lanes, unsettled | waiting, released)
    states.read_statuses(operation, state, block, lanes)
    return emptied


@inlined
def _set_aside(tally: Floats, spare: Floats, lanes: Mask) -> None:
    """So that measuring leaves the lanes that wait as they were."""
    for row in range(len(tally)):
        store(spare, row, load(tally, row))
    update(tally, TIGHTEST, ~lanes, math.inf)


@inlined
def _take_back(tally: Floats, spare: Floats, lanes: Mask) -> None:
    if any_lane(~lanes):
        for row in range(len(tally)):
            update(tally, row, ~lanes, load(spare, row))
