"""The batch engine's compiled loop: each block of designs is solved and measured while in cache."""

from pipeopt.arrays import Designs, Floats
from pipeopt.compiled import entry_point, inlined
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.link_laws import Laws
from pipeopt.hydraulics.batch.newton import Stopping, solve_case
from pipeopt.hydraulics.batch.pump_curves import LEAST_TRUSTED_FLOW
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
    designs: Designs,
    warm: Floats,
    into: Assessment,
    from_case: int,
    to_case: int,
) -> int:
    """Gives the number of designs left for EPANET.

    A single block may take its cases over several calls, since its tally lasts between them.
    """
    options, tally, left = criteria.options, block.tally, 0
    for first in range(0, len(designs), LANES):
        count = min(LANES, len(designs) - first)
        if from_case == 0:
            begin_block(criteria, block, designs, first, count)
            for row in range(len(options.link)):
                friction = look_up(laws.friction, row, block.choices, options.decision[row])
                store(work.friction, options.link[row], friction)
        for case in range(from_case, to_case):
            start_from(warm, work.unknowns, equations.cancelling, case, first, count)
            unsettled, released = solve_case(equations, laws, stopping, work, block, case)
            doubted = released | _off_curve(laws, block, case)
            store(tally, UNSETTLED, where(unsettled, 1, load(tally, UNSETTLED)))
            store(tally, DOUBTED, where(doubted, 1, load(tally, DOUBTED)))
            measure_state(criteria, block, case, equations.demands[case], into, first, count)
            end_case(block)
            hand_on(work.unknowns, equations.cancelling, into.warm, case, first, count)
        if to_case == len(equations.drive):
            write_figures(criteria.layout, block, into, first, count)
            left += _mark_untrusted(tally, into, first, count)
    return left


@inlined
def _mark_untrusted(tally: Floats, into: Assessment, first: int, count: int) -> int:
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
def _off_curve(laws: Laws, block: Block, case: int) -> Mask:
    """The lanes in which a pump runs where EPANET does not follow its curve."""
    off = splat(0.0) > 0
    for pump in range(len(laws.pumps)):
        flow = load(block.flows, laws.pumps[pump])
        off = off | ((flow > 0) & (flow < laws.pump_flows[case, pump, LEAST_TRUSTED_FLOW]))
    return off
