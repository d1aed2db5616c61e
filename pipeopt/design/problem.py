"""A brief as something to search: designs in, objectives and violations out."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.catalogs import read_catalogs
from pipeopt.brief.inputs import Brief
from pipeopt.brief.objectives import MEASURES
from pipeopt.checks.compliance import check_design
from pipeopt.checks.drawn import drawn_designs, drawn_figures
from pipeopt.checks.precheck import may_open, precheck
from pipeopt.checks.summary import describe_problem, describe_shortfall
from pipeopt.design.decisions.pipes import read_decisions
from pipeopt.design.decisions.sizing import (
    build_sizing,
    drawn_diameters,
    nearest_design,
    option_costs,
)
from pipeopt.design.layout_measures import LayoutMeasures
from pipeopt.design.limits import build_limits
from pipeopt.design.safeguards import with_safeguards
from pipeopt.design.scenarios import read_scenarios
from pipeopt.hydraulics.assessor import Assessor
from pipeopt.hydraulics.engine import FIGURES, Assessment
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.graph import reachable
from pipeopt.search.problem import Scores, Space

if TYPE_CHECKING:
    import pandas as pd


class DesignProblem:
    """A design is one option index for each decision. Any number of threads may assess at once."""

    def __init__(self, brief: Brief, engine: str = "auto", threads: int = 1) -> None:
        self.brief = brief
        self.objectives = tuple(brief.spec.objectives)
        self.network, self.decisions = read_decisions(brief, read_catalogs(brief))
        self.sizing = build_sizing(self.decisions, self.network)
        self.costs = option_costs(self.decisions, self.network)
        loadings = read_scenarios(brief, self.network)
        self.cases = [loading.case for loading in loadings]
        choices = np.array([len(decision.options) for decision in self.decisions])
        self.space = Space.of_choices(choices, len(self.objectives))
        self.largest: Designs = (choices - 1).astype(np.uint8)

        #: The junctions that some design can bring water to.
        self.fed = reachable(self.network, may_open(self))[: self.network.n_junctions]
        written = build_limits(brief, self.network, loadings, self.fed)
        simulator = Simulator(self.network, self.sizing, self.cases)
        self.limits = with_safeguards(written, simulator, self.drawn_designs, self.largest)

        inputs = (simulator, self.costs, self.limits, engine, threads)
        self.assessor = Assessor(*inputs)
        self.layout = LayoutMeasures(brief.spec, *inputs)

        self._measured = (*FIGURES, *self.layout.names)
        self._to_objectives = np.zeros((len(self._measured), len(self.objectives)))
        for column, name in enumerate(self.objectives):
            sign = -1 if MEASURES[name].maximise else 1
            self._to_objectives[self._measured.index(name), column] = sign

    @property
    def effort(self) -> float:
        """Estimated microseconds to assess one design on one core."""
        return self.assessor.effort + self.layout.effort

    @cached_property
    def drawn_diameters(self) -> Floats:
        """Each varied pipe's diameter in the user's file: 0 for one that is not built there."""
        return drawn_diameters(self.sizing, self.network)

    @cached_property
    def as_drawn(self) -> Designs:
        """The design that comes nearest to the network as drawn."""
        return nearest_design(self.sizing, self.drawn_diameters, self.network)

    @cached_property
    def drawn_designs(self) -> list[Designs | None]:
        """None for the drawn network if it can carry water, and any design that stands for it."""
        return drawn_designs(self)

    @property
    def figure_names(self) -> list[str]:
        """A design's figures in order: cost, the objectives, then the other measures."""
        measures = [name for name in MEASURES if name in self._measured]
        return list(dict.fromkeys(["cost", *self.objectives, *measures, *FIGURES]))

    @property
    def front_figures(self) -> list[str]:
        """Those of a front table, which leaves out the two that can tell nothing new."""
        tells = {
            "min_pressure_anywhere": not np.isfinite(self.limits.min_head).all(),
            "unmet_demand": read_loading(self.network).demand_model.pressure_driven,
        }
        silent = [name for name in tells if self.brief.legacy or not tells[name]]
        return [name for name in self.figure_names if name not in silent]

    def evaluate(self, variables: Floats) -> Scores:
        return self.assess(self.space.to_choices(variables))[0]

    def assess(
        self,
        designs: Designs,
        warm: Floats | None = None,
        detail: bool = False,
        spread: bool = True,
    ) -> tuple[Scores, Assessment]:
        """The objectives, all to be minimised, and the violation of every limit.

        The keywords are those of `Assessor.assess`.
        """
        assessment = self.assessor.assess(designs, warm, detail, spread)
        figures, violation = assessment.figures, assessment.violation
        if self.layout.names:
            figures, violation = self.layout.extend(designs, assessment, confirm=False)
        return Scores(figures.dot(self._to_objectives), violation), assessment

    def confirm(self, designs: Designs) -> "pd.DataFrame":
        """A row for each design from cold EPANET solves: its figures, violation and pipes."""
        from pipeopt.design.design_table import design_table

        figures, violation = self.layout.extend(
            designs, self.assessor.confirm(designs), confirm=True
        )
        columns = {name: figures[:, self._measured.index(name)] for name in self.figure_names}
        return design_table(columns | {"violation": violation}, self.decisions, designs)

    def designs_of(self, frame: "pd.DataFrame | pd.Series") -> Designs:
        """The designs in the pipe columns of a table, or of one row."""
        from pipeopt.design.design_table import designs_of

        return designs_of(self.decisions, frame)

    def drawn_figures(self) -> dict[str, Any]:
        """The figures of the network exactly as drawn, and whether it is "feasible".

        All but the cost are NaN where it cannot be solved, or has pipes still to be sized.
        """
        return drawn_figures(self, check_design(self, None))

    def describe(self) -> list[str]:
        """What was understood, a line to a point."""
        return describe_problem(self)

    def precheck(self) -> None:
        """Raise NoFeasibleDesignError where it can be proved that no design meets the limits."""
        precheck(self)

    def explain_shortfall(self, design: Designs) -> str:
        """The limits that a design breaks, where and by how much, a line to a limit."""
        lines = describe_shortfall(check_design(self, design))
        if self.layout.limits and not lines:
            row = self.confirm(design[None]).iloc[0]
            lines = [
                f"Its {limit.measure} is {row[limit.measure]:.4g}, against the limit: {limit}."
                for limit in self.layout.limits
                if limit.violation(row[limit.measure])
            ]
        return "\n".join(lines)

    def close(self) -> None:
        self.assessor.close()
        self.layout.close()
