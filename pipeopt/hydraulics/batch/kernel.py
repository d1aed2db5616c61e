"""The batch engine's compiled loop: each block of designs is solved and measured while in cache."""

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import entry_point, inlined
from pipeopt.hydraulics.batch.conditions import Conditions, of_case
from pipeopt.hydraulics.batch.duplicates import merge
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.link_laws import Laws
from pipeopt.hydraulics.batch.newton import Stopping, solve_case
from pipeopt.hydraulics.batch.sweeps import Workspace
from pipeopt.hydraulics.batch.warm_start import hand_on, start_from
from pipeopt.hydraulics.criteria import Criteria
from pipeopt.hydraulics.engine import UNSOLVED, Assessment
from pipeopt.hydraulics.lanes import LANES, Mask, load, splat, store, where
from pipeopt.hydraulics.measures import (
    DOUBTED,
    UNSETTLED,
    Block,
    begin_block,
    end_case,
    measure_state,
    write_figures,
)
from pipeopt.hydraulics.option_lookup import look_up
from pipeopt.hydraulics.pump_curves import LEAST_TRUSTED_FLOW

#: Stands in place of the violation of a design that EPANET must solve.
FOR_EPANET = -1.0
#: Metres of violation beyond which a doubt about a pump or a valve does not matter.
_HOPELESS = 100.0


@entry_point
def solve_designs(
    equations: Equations,
    laws: Laws,
    stopping: Stopping,
    work: Workspace,
    criteria: Criteria,
    block: Block,
    every: Conditions,
    designs: Designs,
    warm: Floats,
    cases: Ints,
    into: Assessment,
    from_place: int,
    to_place: int,
) -> int:
    """Solve some of `cases`, all steady. Gives the number of designs left for EPANET.

    A single block may take its cases over several calls, since its tally lasts between them.
    """
    left, wanted = 0, splat(0.0) == 0
    for first in range(0, len(designs), LANES):
        count = min(LANES, len(designs) - first)
        if from_place == 0:
            take_block(laws, work, criteria, block, designs, into, first, count)
        for place in range(from_place, to_place):
            given = of_case(every, cases[place])
            start_from(warm, work.unknowns, equations.cancelling, place, first, count)
            unsettled, released = solve_case(equations, laws, stopping, work, block, given, wanted)
            note_doubts(laws, block, given, wanted, unsettled, released)
            measure_state(criteria, block, cases[place], given.demands, into, first, count)
            end_case(block)
            hand_on(work.unknowns, equations.cancelling, into.warm, place, first, count)
        if to_place == len(cases):
            write_figures(criteria.layout, block, into, first, count)
            left += mark_untrusted(block.tally, into, first, count)
    return left


@inlined
def take_block(
    laws: Laws,
    work: Workspace,
    criteria: Criteria,
    block: Block,
    designs: Designs,
    into: Assessment,
    first: int,
    count: int,
) -> None:
    begin_block(criteria, block, designs, into, first, count)
    for row in range(len(criteria.options.link)):
        friction = look_up(laws.friction, row, block.choices, criteria.options.decision[row])
        store(work.friction, criteria.options.link[row], friction)
    merge(laws.duplicates, block, work.friction)


@inlined
def mark_untrusted(tally: Floats, into: Assessment, first: int, count: int) -> int:
    """Mark and count the designs for EPANET, and let no design start from an unsolved one."""
    marked = 0
    for lane in range(count):
        violation = into.violation[first + lane]
        if tally[UNSETTLED, lane] or (tally[DOUBTED, lane] and violation < _HOPELESS):
            into.violation[first + lane] = FOR_EPANET
            marked += 1
        elif violation == UNSOLVED:
            for column in range(into.warm.shape[1]):
                into.warm[first + lane, column] = 0
    return marked


@inlined
def note_doubts(
    laws: Laws, block: Block, given: Conditions, solved: Mask, unsettled: Mask, doubted: Mask
) -> None:
    """A pump that runs where EPANET does not follow its curve is a further doubt."""
    for pump in range(len(laws.pumps)):
        flow, speed = load(block.flows, laws.pumps[pump]), load(given.speed, laws.pumps[pump])
        least = load(given.pump_curves, pump * laws.curve_width + LEAST_TRUSTED_FLOW)
        doubted = doubted | ((flow > 0) & (flow < speed * least))
    store(block.tally, UNSETTLED, where(unsettled, 1, load(block.tally, UNSETTLED)))
    store(block.tally, DOUBTED, where(doubted & solved, 1, load(block.tally, DOUBTED)))
