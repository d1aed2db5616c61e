"""The quick engine: many steady designs at once across SIMD lanes, with EPANET to fall back on."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from pipeopt.arrays import Designs, Floats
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
    look_up,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.ldl import new_system
from pipeopt.hydraulics.link_states import read_link_states
from pipeopt.hydraulics.measures import (
    DOUBTFUL,
    Block,
    begin_block,
    end_case,
    measure_state,
    new_block,
    write_figures,
)
from pipeopt.hydraulics.newton import Work, solve_case
from pipeopt.hydraulics.pumps import LEAST_TRUSTED_FLOW
from pipeopt.hydraulics.warmup import needs_compiling
from pipeopt.network.model import Network

_WIDEST_WARM = 8192  # numbers a design; the cases that do not fit start cold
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
        self._workspaces = Pool(self._new_workspace)
        unknowns = self._equations.drive.shape[1]
        self.warm_width = unknowns * min(len(cases), max(1, _WIDEST_WARM // max(unknowns, 1)))
        self.effort = len(cases) * _effort(self._equations, self._laws, operations)
        #: How many designs have gone to EPANET.
        self.handed_over = 0

    def _new_workspace(self) -> tuple[Work, Block]:
        network, equations = self._network, self._equations
        links = np.arange(len(network.link_ids))
        drawn = friction_terms(network, links, network.diameter[:, None], network.roughness[:, None])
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
            doubtful = _solve_designs(
                self._equations, self._laws, work, self._criteria, block, designs, warm, into
            )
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
        + law * len(equations.looped)
        + 0.0005 * (operations + terms)
    )


@entry_point
def _solve_designs(
    equations: Equations,
    laws: Laws,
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
        for case in range(len(equations.drive)):
            _start_from(warm, work.unknowns, case, first, count)
            failed = solve_case(
                equations, laws, work, block, case, 1 / criteria.layout.metres_per_head
            )
            failed = failed | _off_curve(laws, block, case)
            store(block.tally, DOUBTFUL, where(failed, 1, load(block.tally, DOUBTFUL)))
            measure_state(criteria, block, case, equations.demands[case], into, first, count)
            end_case(block)
            _hand_on(work.unknowns, into.warm, case, first, count)
        write_figures(criteria.layout, block, into, first, count)
        for lane in range(count):
            if block.tally[DOUBTFUL, lane]:
                into.violation[first + lane] = _FOR_EPANET
                doubtful += 1
            elif into.violation[first + lane] == UNSOLVED:
                for column in range(into.warm.shape[1]):
                    into.warm[first + lane, column] = 0
    return doubtful


@inlined
def _start_from(warm: Floats, unknowns: Floats, case: int, first: int, count: int) -> None:
    offset = np.uint64(case * len(unknowns))
    if len(warm) == 0 or offset >= warm.shape[1]:
        for row in range(len(unknowns)):
            store(unknowns, row, 0.0)
        return
    for lane in range(LANES):
        design = np.uint64(first + min(lane, count - 1))
        for row in range(len(unknowns)):
            unknowns[row, lane] = warm[design, offset + np.uint64(row)]


@inlined
def _hand_on(unknowns: Floats, warm: Floats, case: int, first: int, count: int) -> None:
    offset = np.uint64(case * len(unknowns))
    if offset < warm.shape[1]:
        for lane in range(count):
            for row in range(len(unknowns)):
                warm[np.uint64(first + lane), offset + np.uint64(row)] = unknowns[row, lane]


@inlined
def _off_curve(laws: Laws, block: Block, case: int) -> Mask:
    """The lanes in which a pump runs where EPANET does not follow its curve."""
    off = splat(0.0) > 0
    for pump in range(len(laws.pumps)):
        flow = load(block.flows, laws.pumps[pump])
        off = off | ((flow > 0) & (flow < laws.pump_flows[case, pump, LEAST_TRUSTED_FLOW]))
    return off
