"""The figures of the network exactly as drawn, whose sizes need not be in any catalog."""

from contextlib import closing
from typing import Any

import numpy as np

from pipeopt.checks.compliance import DesignCheck, worst_taper_breaks
from pipeopt.design.decisions.sizing import drawn_sizing
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.epanet.outage import OutageTest


def drawn_figures(problem: DesignProblem, check: DesignCheck) -> dict[str, Any]:
    """With "feasible". All but the cost are NaN if it is unsolved, or has pipes still to size."""
    figures = dict.fromkeys(problem.figure_names, np.nan) | {"cost": problem.decisions.as_drawn[1]}
    solutions = [scenario.solution for scenario in check.scenarios]
    still_to_size = not check.feasible and len(problem.unsized_pipes)
    if not still_to_size and not any(solution.fault for solution in solutions):
        figures |= problem.assessor.figures_of(problem.diameters_of(None), solutions)
        if "taper_breaks" in figures:
            figures["taper_breaks"] = worst_taper_breaks(problem, None, check)
        if "outage_supply" in figures:
            figures["outage_supply"] = _outage_supply(problem)
    within = not any(limit.violation(figures[limit.measure]) for limit in problem.layout.limits)
    return figures | {"feasible": check.feasible and within}


def _outage_supply(problem: DesignProblem) -> float:
    network, sizing = problem.network, drawn_sizing(problem.sizing, problem.network)
    with closing(OutageTest(network, sizing, problem.cases, problem.limits)) as test:
        only_design = np.zeros((1, len(problem.decisions)), dtype=np.uint8)
        return float(np.nan_to_num(test.worst(only_design).supply[0]))
