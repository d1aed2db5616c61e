"""A brief as something to search: designs in, objectives and violations out."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.brief.defaults import SAME_SIZE, is_placeholder, is_stub
from pipeopt.brief.inputs import Brief
from pipeopt.brief.objectives import MEASURES
from pipeopt.design.decisions.combined import Decisions
from pipeopt.design.decisions.sizing import link_diameters
from pipeopt.design.energy import read_energy
from pipeopt.design.layout_measures import LayoutMeasures
from pipeopt.design.limits import build_limits
from pipeopt.design.safeguards import with_safeguards
from pipeopt.design.scenarios import read_scenarios
from pipeopt.hydraulics.assessor import Assessor
from pipeopt.hydraulics.engine import FIGURES, PUMPING_FIGURES, Assessment
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.equipment import Absent, Equipment, PumpModel
from pipeopt.hydraulics.loading import read_loading
from pipeopt.hydraulics.pumping import Duties, make_duties
from pipeopt.network.graph import reachable
from pipeopt.search.problem import Scores, Space


class DesignProblem:
    """A design is one option index for each decision. Any number of threads may assess at once."""

    def __init__(self, brief: Brief, engine: str = "auto", threads: int = 1) -> None:
        self.brief = brief
        self.objectives = tuple(brief.spec.objectives)
        self.decisions = decisions = Decisions(brief)
        self.network, self.sizing, self.costs = decisions.network, decisions.sizing, decisions.costs
        further = [case for kind in decisions.kinds for case in kind.cases]
        loadings = read_scenarios(brief, self.network, further)
        self.cases = [loading.case for loading in loadings]
        for kind in decisions.kinds:
            kind.check(self.cases)
        self.energy = read_energy(brief, self.network, loadings)
        if self.energy:
            self.cases[self.energy.number] = self.energy.case
        #: The name of the scenario that each case comes from.
        self.scenario_names = [loading.name for loading in loadings]
        self.space = Space.of_choices(decisions.n_options, len(self.objectives))
        self.largest: Designs = (decisions.n_options - 1).astype(np.uint8)

        #: The junctions that some design can bring water to.
        self.fed = reachable(self.network, self.may_open())[: self.network.n_junctions]
        written = build_limits(brief, self.network, loadings, self.fed, self.sizing.link)
        self.simulator = simulator = Simulator(self.network, self.sizing, self.cases)
        self.limits = with_safeguards(written, simulator, self.drawn_designs, self.largest)

        inputs = (simulator, self.costs, self.limits, engine, threads)
        self.assessor = Assessor(*inputs)
        self.layout = LayoutMeasures(brief.spec, *inputs)

        self._has_excesses = bool(decisions.excesses(self.largest[None]))
        names = (*FIGURES, *self.layout.names)
        #: Each figure as a sum of what the engines and the layout measure.
        self._sums = sums = dict(zip(names, np.eye(len(names)), strict=True))
        days = self.energy.days if self.energy else 0.0
        sums |= {"capital_cost": sums["cost"], "cost": sums["cost"] + days * sums["energy_cost"]}
        self._to_objectives = np.column_stack(
            [sums[name] * (-1 if MEASURES[name].maximise else 1) for name in self.objectives]
        )

    @property
    def effort(self) -> float:
        """Estimated microseconds to assess one design on one core."""
        return self.assessor.effort + self.layout.effort

    @property
    def has_period(self) -> bool:
        return any(case.extended and not case.legacy for case in self.cases)

    @property
    def as_drawn(self) -> Designs:
        """The design that comes nearest to the network as drawn."""
        return self.decisions.as_drawn.design

    @cached_property
    def drawn_designs(self) -> list[Designs | None]:
        """None for the drawn network if it can carry water, and any design that stands for it.

        The nearest design does so where only stubs and near sizes set them apart.
        """
        if len(self.unsized_pipes):
            return []
        drawn, nearest = self.diameters_of(None), self.diameters_of(self.as_drawn)
        is_near = np.isclose(nearest, drawn, rtol=SAME_SIZE)
        is_near |= is_stub(self.network) & (nearest >= np.median(drawn[self.network.is_pipe]))
        is_near &= self.sizing.equipment.is_empty
        return [None, self.as_drawn] if is_near.all() and (nearest != drawn).any() else [None]

    @property
    def unsized_pipes(self) -> Ints:
        """Pipes that must be built but are drawn hair-thin, so that no figure means anything."""
        thin = is_placeholder(self.network) & self.network.initially_open
        thin[self.sizing.optional_links] = False
        return np.flatnonzero(thin)

    def diameters_of(self, design: Designs | None) -> Floats:
        """Every link's diameter in a design, or as drawn; 0 where unbuilt."""
        if design is None:
            drawn = self.decisions.drawn_sizing
            return link_diameters(self.network, drawn, 0 * self.largest[None])[0]
        return link_diameters(self.network, self.sizing, design[None])[0]

    def ratings_of(self, design: Designs | None) -> Floats:
        """Every link's pressure rating in a design, or as drawn; infinite where it has none."""
        return self._chosen(design, "rating", np.full(len(self.network.link_ids), np.inf))

    def roughness_of(self, design: Designs | None) -> Floats:
        return self._chosen(design, "roughness", self.network.roughness.copy())

    def _chosen(self, design: Designs | None, field: str, values: Floats) -> Floats:
        sizing = self.decisions.drawn_sizing if design is None else self.sizing
        options = 0 if design is None else design[sizing.decision]
        values[sizing.link] = getattr(sizing, field)[np.arange(len(sizing.link)), options]
        return values

    def absent(self, design: Designs | None) -> Absent:
        """The pumps and tanks that a design leaves out, with their links. None leaves out none."""
        return Absent() if design is None else self.sizing.equipment.absent(self.network, design)

    def curve_ends(self, design: Designs | None) -> Floats:
        """Each pump's greatest flow and lift; infinite for one that is not being chosen."""
        ends = np.full((2, len(self.network.pumps)), np.inf)
        duties = self._duties[design is None]
        for row, (pump, *_, decision) in enumerate(duties.pumps):
            option = 0 if design is None else design[decision]
            ends[:, pump] = duties.greatest_flow[row, option], duties.greatest_lift[row, option]
        return ends

    @cached_property
    def _duties(self) -> list[Duties]:
        """Of the options, and of the drawn pumps."""
        offered = self.sizing.equipment
        drawn = tuple(pump._replace(models=(PumpModel(),)) for pump in offered.pumps)
        return [make_duties(self.network, each) for each in (offered, Equipment(drawn))]

    def may_open(self, closed: Sequence[int] = ()) -> Bools:
        """The links that some design or control might have open."""
        may_open = self.network.initially_open | self.network.controlled
        may_open[self.sizing.optional_links] = True
        may_open[list(closed)] = False
        return may_open

    @property
    def figure_names(self) -> list[str]:
        """A design's figures in order: cost, the objectives, then the other measures."""
        unasked = () if self.energy else ("capital_cost", *PUMPING_FIGURES)
        shown = [n for n in (*MEASURES, *FIGURES) if n in self._sums and n not in unasked]
        return list(dict.fromkeys(["cost", *self.objectives, *shown]))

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
        detail: int = False,
        spread: bool = True,
        cases: Ints | None = None,
    ) -> tuple[Scores, Assessment]:
        """The objectives, all to be minimised, and the violation of every limit.

        The keywords are those of `Assessor.assess`.
        """
        assessment = self.assessor.assess(designs, warm, detail, spread, cases)
        figures, violation = assessment.figures, assessment.violation
        if self.layout.names:
            figures, violation = self.layout.extend(designs, assessment, confirm=False)
        if self._has_excesses:
            violation = violation + sum(self.decisions.excesses(designs).values())
        return Scores(figures.dot(self._to_objectives), violation), assessment

    def confirm(self, designs: Designs) -> pd.DataFrame:
        """A row for each design from cold EPANET solves: its figures, violation and decisions."""
        solved = self.assessor.confirm(designs)
        figures, violation = self.layout.extend(designs, solved, confirm=True)
        violation = violation + sum(self.decisions.excesses(designs).values())
        columns = {name: figures @ self._sums[name] for name in self.figure_names}
        return pd.DataFrame(columns | {"violation": violation} | self.decisions.cells_of(designs))

    def close(self) -> None:
        self.assessor.close()
        self.layout.close()
