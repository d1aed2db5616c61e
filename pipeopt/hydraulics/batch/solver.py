"""The quick engine: many designs at once across SIMD lanes, with EPANET to fall back on."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.compiled import DirectCall
from pipeopt.hydraulics.batch.conditions import steady_conditions
from pipeopt.hydraulics.batch.duplicates import find_duplicates
from pipeopt.hydraulics.batch.equations import Equations, make_equations
from pipeopt.hydraulics.batch.kernel import FOR_EPANET, solve_designs
from pipeopt.hydraulics.batch.link_laws import Laws, make_laws
from pipeopt.hydraulics.batch.link_states import read_link_states
from pipeopt.hydraulics.batch.newton import stopping_rule
from pipeopt.hydraulics.batch.sweeps import Workspace
from pipeopt.hydraulics.batch.warm_start import warm_width
from pipeopt.hydraulics.criteria import Criteria
from pipeopt.hydraulics.engine import Assessment, Case, Engine, Pool, Sizing, blank_assessment
from pipeopt.hydraulics.epanet.driver import EpanetEngine
from pipeopt.hydraulics.headloss import DARCY_WEISBACH, friction_terms
from pipeopt.hydraulics.lanes import LANES, lane_array
from pipeopt.hydraulics.ldl import new_system
from pipeopt.hydraulics.measures import ENERGY, Block, new_block
from pipeopt.hydraulics.pump_curves import curve_table, pump_models
from pipeopt.hydraulics.pumping import pumps_matter
from pipeopt.network.model import Network

_MICROSECONDS_PER_CALL = 20_000  # as estimated; Python sees Ctrl-C between calls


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
        # A checkpoint of format 1 holds a flow round each duplicate's loop.
        duplicates = find_duplicates(network, sizing, states, not cases[0].legacy)
        self._equations, operations = make_equations(
            network, sizing, states, duplicates.links[:, 0], most_operations
        )
        models = pump_models(network, sizing.equipment)
        curves = curve_table([model.curve for own in models for model in own])
        self._laws = make_laws(
            network, sizing, states, self._equations.valves.link, curves.shape[1], duplicates
        )
        starts = [replace(case, extended=False) for case in cases]
        self._conditions = steady_conditions(network, self._equations, starts, states, curves)
        self.stopping = stopping_rule(criteria.layout.metres_per_head)
        self._solve_designs = DirectCall(solve_designs)
        self._workspaces = Pool(self._new_workspace)
        self.efforts = np.full(len(cases), _effort(self._equations, self._laws, operations))
        self._periods = None
        if any(case.extended for case in cases) or pumps_matter(sizing.equipment, cases):
            from pipeopt.hydraulics.batch.periods.stepping import Periods  # only if it is needed

            self._periods = Periods(
                network, sizing, cases, self._equations, states.switched, models
            )
            self.efforts = self._periods.efforts(self.efforts)
        #: How many designs have gone to EPANET.
        self.handed_over = 0

    def _new_workspace(self) -> tuple[Workspace, Block, Any]:
        network, equations = self._network, self._equations
        links = np.arange(len(network.link_ids))
        drawn = friction_terms(
            network, links, network.diameter[:, None], network.roughness[:, None]
        )
        work = Workspace(
            unknowns=lane_array(equations.rows),
            friction=lane_array(len(links), drawn),
            losses=lane_array(len(links)),
            segment_flows=lane_array(equations.segments),
            segment_losses=lane_array(equations.segments),
            segment_slopes=lane_array(equations.segments),
            system=new_system(equations.pattern),
        )
        return work, new_block(network, self._criteria), self._periods and self._periods.new_state()

    def warm_width(self, cases: int) -> int:
        return warm_width(self._equations, cases)

    def assess(
        self, designs: Designs, warm: Floats, cases: Ints, into: Assessment, stop: Event
    ) -> None:
        # A batch whose one block outlasts a call comes a block at a time.
        step = max(1, int(_MICROSECONDS_PER_CALL / (LANES * self.efforts[cases[0]])))
        step = step if len(designs) <= LANES else len(cases)
        with self._workspaces.borrow() as (work, block, state):
            model = (self._equations, self._laws, self.stopping, work, self._criteria, block)
            for place in range(0, len(cases), step):
                task = (
                    self._conditions,
                    designs,
                    warm,
                    cases,
                    into,
                    place,
                    min(place + step, len(cases)),
                )
                if self._periods is None:
                    left = self._solve_designs(*model, *task)
                else:
                    left = self._periods.solve(*model, self._fallback.limits, *state, *task)
                if stop.is_set():
                    return
        if left:
            self._hand_over(designs, cases, into, stop)

    def run_periods(self, designs: Designs, case: int) -> tuple[Floats, Floats, Bools]:
        """For one block of designs: the sources' heads at the end of an extended case, the pumps'
        kWh a day if it has a tariff, and whether the kernel leaves the design to EPANET."""
        assert self._periods is not None and len(designs) <= LANES
        into = blank_assessment(len(designs), 0, 0, 0, detail=False)
        work, block, state = self._new_workspace()
        self._periods.solve(
            self._equations, self._laws, self.stopping, work, self._criteria, block,
            self._fallback.limits, *state, self._conditions, designs, into.warm[:0],
            np.array([case]), into, 0, 1,
        )  # fmt: skip
        lanes = slice(len(designs))
        return (
            state[0].given.source_heads.T[lanes],
            into.figures[:, ENERGY],
            into.violation == FOR_EPANET,
        )

    def _hand_over(self, designs: Designs, cases: Ints, into: Assessment, stop: Event) -> None:
        rows = np.flatnonzero(into.violation == FOR_EPANET)
        self.handed_over += len(rows)
        again = Assessment._make(field[rows] if len(field) else field for field in into)
        again.warm[:] = 0
        self._fallback.assess(designs[rows], again.warm, cases, again, stop)
        for field, values in zip(into, again, strict=True):
            if len(values):
                field[rows] = values


def _effort(equations: Equations, laws: Laws, operations: int) -> float:
    """Microseconds for one case of a design one move from a solved one."""
    law = 0.008 if laws.law.formula == DARCY_WEISBACH else 0.004
    looped = equations.pipes.looped + equations.devices.looped
    terms = 2 * len(equations.to_rows.target) + len(equations.to_matrix.target)
    return 0.04 + 0.004 * len(equations.segment) + law * looped + 0.0008 * (operations + terms)
