"""The figures of the network exactly as drawn, whose sizes need not be in any catalog."""

from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeopt.arrays import Designs, Ints
from pipeopt.brief.defaults import SAME_SIZE, is_placeholder, is_stub
from pipeopt.checks.compliance import DesignCheck, diameters_of
from pipeopt.design.taper import worst_taper_breaks
from pipeopt.hydraulics.epanet.outage import OutageTest

if TYPE_CHECKING:
    from pipeopt.design.problem import DesignProblem


def drawn_figures(problem: "DesignProblem", check: DesignCheck) -> dict[str, Any]:
    figures = dict.fromkeys(problem.figure_names, np.nan) | {"cost": _cost(problem)}
    solutions = [scenario.solution for scenario in check.scenarios]
    still_to_size = not check.feasible and len(unsized_pipes(problem))
    if not still_to_size and not any(solution.fault for solution in solutions):
        diameters = diameters_of(problem, None)
        figures |= problem.assessor.figures_of(diameters, solutions)
        if "taper_breaks" in figures:
            figures["taper_breaks"] = worst_taper_breaks(problem, diameters, check)
        if "outage_supply" in figures:
            figures["outage_supply"] = _outage_supply(problem)
    within = not any(limit.violation(figures[limit.measure]) for limit in problem.layout.limits)
    return figures | {"feasible": check.feasible and within}


def drawn_designs(problem: "DesignProblem") -> list[Designs | None]:
    """The nearest design stands for the drawing where only stubs and near sizes set them apart."""
    if len(unsized_pipes(problem)):
        return []
    drawn, nearest = diameters_of(problem, None), diameters_of(problem, problem.as_drawn)
    is_near = np.isclose(nearest, drawn, rtol=SAME_SIZE)
    is_near |= is_stub(problem.network) & (nearest >= np.median(drawn[problem.network.is_pipe]))
    return [None, problem.as_drawn] if is_near.all() and (nearest != drawn).any() else [None]


def unsized_pipes(problem: "DesignProblem") -> Ints:
    """Pipes that must be built but are drawn hair-thin, so that no figure means anything."""
    thin = is_placeholder(problem.network) & problem.network.initially_open
    thin[problem.sizing.optional_links] = False
    return np.flatnonzero(thin)


def _cost(problem: "DesignProblem") -> float:
    """At catalog prices. The existing pipes of a rehabilitation are already paid for."""
    decisions, sizing = problem.decisions, problem.sizing
    existing = [link for decision in decisions if decision.twins for link in decision.links]
    lengths = np.where(np.isin(sizing.link, existing), 0.0, problem.network.length[sizing.link])
    names = np.array([decision.catalog.name for decision in decisions])[sizing.decision]
    catalogs = {decision.catalog.name: decision.catalog for decision in decisions}
    return sum(
        float(catalog.unit_cost_of(problem.drawn_diameters) @ (lengths * (names == name)))
        for name, catalog in catalogs.items()
    )


def _outage_supply(problem: "DesignProblem") -> float:
    network = problem.network
    sizing = problem.sizing._replace(
        diameter=problem.drawn_diameters[:, None],
        roughness=network.roughness[problem.sizing.link, None],
    )
    with closing(OutageTest(network, sizing, problem.cases, problem.limits)) as test:
        only_design = np.zeros((1, len(problem.decisions)), dtype=np.uint8)
        return float(np.nan_to_num(test.worst(only_design).supply[0]))
