"""The quick engine: many steady designs at once across SIMD lanes, with EPANET to fall back on."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.hydraulics.calls import DirectCall, needs_compiling
from pipeopt.hydraulics.choices import look_up
from pipeopt.hydraulics.criteria import Criteria
from pipeopt.hydraulics.engine import (
    UNSOLVED,
    Assessment,
    Case,
    Engine,
    Pool,
    Sizing,
    blank_assessment,
)
from pipeopt.hydraulics.epanet import EpanetEngine
from pipeopt.hydraulics.equations import Equations, make_equations
from pipeopt.hydraulics.headloss import DARCY_WEISBACH, Laws, friction_terms, make_laws
from pipeopt.hydraulics.lanes import (
    LANES,
    Mask,
    entry_point,
    inlined,
    lane_array,
    load,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.ldl import new_system
from pipeopt.hydraulics.link_states import read_link_states
from pipeopt.hydraulics.measures import (
    FAILED,
    VIOLATION,
    Block,
    begin_block,
    end_case,
    measure_state,
    new_block,
    write_figures,
)
from pipeopt.hydraulics.newton import Stopping, solve_case, stopping_rule
from pipeopt.hydraulics.pumps import LEAST_TRUSTED_FLOW
from pipeopt.hydraulics.sweeps import Work
from pipeopt.hydraulics.warm_start import hand_on, start_from, warm_width
from pipeopt.network.model import Network

_HOPELESS = 100.0  # metres of violation, beyond which a doubt about a pump or valve is no matter
_FOR_EPANET = -1.0  # in place of a violation


class BatchEngine(Engine):
    """Raises UncoveredError for a problem that it cannot solve in `most_operations` a step."""

    block_size = LANES

    def __init__(
        self,
        network: Network,
        sizing: Sizing,
        cases: Sequence[Case],
        criteria: Criteria,
        fallback: EpanetEngine,
        most_operations: float,
    ) -> None:
        self._network, self._criteria, self._fallback = network, criteria, fallback
        states = read_link_states(network, sizing, cases)
        self._equations, operations = make_equations(
            network, sizing, cases, states, most_operations
        )
        self._laws = make_laws(network, sizing, states, self._equations.valves.link)
        self.stopping = stopping_rule(criteria.layout.metres_per_head)
        self._solve_designs = DirectCall(_solve_designs)
        self._workspaces = Pool(self._new_workspace)
        self.warm_width = warm_width(self._equations)
        self.effort = len(cases) * _effort(self._equations, self._laws, operations)
        #: How many designs have gone to EPANET.
        self.handed_over = 0

    def _new_workspace(self) -> tuple[Work, Block]:
        network, equations = self._network, self._equations
        links = np.arange(len(network.link_ids))
        drawn = friction_terms(
            network, links, network.diameter[:, None], network.roughness[:, None]
        )
        work = Work(
            unknowns=lane_array(equations.drive.shape[1]),
            friction=lane_array(len(links), drawn),
            losses=lane_array(len(links)),
            segment_flows=lane_array(equations.segments),
            segment_losses=lane_array(equations.segments),
            segment_slopes=lane_array(equations.segments),
            system=new_system(equations.pattern),
        )
        return work, new_block(network, self._criteria)

    def assess(self, designs: Designs, warm: Floats, into: Assessment, stop: Event) -> None:
        with self._workspaces.borrow() as (work, block):
            doubtful = self._solve_designs(
                self._equations, self._laws, self.stopping, work, self._criteria, block,
                designs, warm, into,
            )  # fmt: skip
        if doubtful:
            self.handed_over += doubtful
            rows = np.flatnonzero(into.violation == _FOR_EPANET)
            shapes = into.heads.shape[1], into.flows.shape[1]
            again = blank_assessment(len(rows), self.warm_width, *shapes, len(into.case) > 0)
            again.warm[:] = 0
            self._fallback.assess(designs[rows], warm, again, stop)
            for field, values in zip(into, again, strict=True):
                if len(values):
                    field[rows] = values

    def compilation_pending(self) -> bool:
        return needs_compiling(_solve_designs)


def _effort(equations: Equations, laws: Laws, operations: int) -> float:
    """Microseconds for one case of a design one move from a solved one."""
    law = 0.010 if laws.formula == DARCY_WEISBACH else 0.005
    terms = sum(len(each.target) for each in equations if hasattr(each, "target"))
    return (
        0.03
        + 0.005 * len(equations.segment)
        + law * (equations.pipes.looped + equations.devices.looped)
        + 0.0005 * (operations + terms)
    )


@entry_point
def _solve_designs(
    equations: Equations,
    laws: Laws,
    stopping: Stopping,
    work: Work,
    criteria: Criteria,
    block: Block,
    designs: Designs,
    warm: Floats,
    into: Assessment,
) -> int:
    """Solve and measure a block at a time, while it is in the cache. Counts those for EPANET."""
    options, doubtful = criteria.options, 0
    for first in range(0, len(designs), LANES):
        count = min(LANES, len(designs) - first)
        begin_block(criteria, block, designs, first, count)
        for row in range(len(options.link)):
            friction = look_up(laws.friction, row, block.choices, options.decision[row])
            store(work.friction, options.link[row], friction)
        failed = doubted = splat(0.0) > 0
        for case in range(len(equations.drive)):
            start_from(warm, work.unknowns, equations.delicate, case, first, count)
            unsolved, released = solve_case(equations, laws, stopping, work, block, case)
            failed, doubted = failed | unsolved, doubted | released | _off_curve(laws, block, case)
            measure_state(criteria, block, case, equations.demands[case], into, first, count)
            end_case(block)
            hand_on(work.unknowns, equations.delicate, into.warm, case, first, count)
        write_figures(criteria.layout, block, into, first, count)
        hopeful = load(block.tally, VIOLATION) * criteria.layout.metres_per_head < _HOPELESS
        doubtful += _mark_untrusted(block, failed | (doubted & hopeful), into, first, count)
    return doubtful


@inlined
def _mark_untrusted(
    block: Block, for_epanet: Mask, into: Assessment, first: int, count: int
) -> int:
    """Mark and count the designs for EPANET, and let no design start from an unsolved one."""
    marked = 0
    store(block.tally, FAILED, where(for_epanet, 1, 0))
    for lane in range(count):
        if block.tally[FAILED, lane]:
            into.violation[first + lane] = _FOR_EPANET
            marked += 1
        elif into.violation[first + lane] == UNSOLVED:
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
