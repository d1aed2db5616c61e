"""The figures of the network exactly as drawn, whose sizes need not be in any catalog."""

from contextlib import closing
from typing import Any

import numpy as np

from pipeopt.checks.compliance import DesignCheck, worst_taper_breaks
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.criteria import make_criteria
from pipeopt.hydraulics.engine import FIGURES, blank_assessment
from pipeopt.hydraulics.epanet.outage import OutageTest
from pipeopt.hydraulics.measures import measure_steps, new_block


def drawn_figures(problem: DesignProblem, check: DesignCheck) -> dict[str, Any]:
    """With "feasible". All but the cost are NaN if it is unsolved, or has pipes still to size."""
    figures = dict.fromkeys(problem.figure_names, np.nan)
    still_to_size = not check.feasible and len(problem.unsized_pipes)
    if not still_to_size and not any(each.solution.fault for each in check.scenarios):
        figures |= _measured(problem, check)
    within = not any(limit.violation(figures[limit.measure]) for limit in problem.layout.limits)
    return figures | {
        "cost": problem.decisions.as_drawn.cost,
        "feasible": check.feasible and within,
    }


def _measured(problem: DesignProblem, check: DesignCheck) -> dict[str, float]:
    network, cases, limits = problem.network, problem.cases, problem.limits
    sizing, only_design = problem.decisions.drawn_sizing, 0 * problem.largest[None]
    criteria = make_criteria(network, sizing, problem.costs, cases, limits)
    block, result = new_block(network, criteria), blank_assessment(1, 0, 0, 0, detail=False)
    for case, (*_, solution) in enumerate(check.scenarios):
        states = np.hstack([solution.heads, solution.demands, solution.flows])
        measure_steps(criteria, block, only_design, case, states, result)
    figures = dict(zip(FIGURES, result.figures[0].tolist(), strict=True))
    figures["unmet_demand"] = check.unmet_demand
    if "taper_breaks" in problem.figure_names:
        figures["taper_breaks"] = worst_taper_breaks(problem, None, check)
    if "outage_supply" in problem.figure_names:
        with closing(OutageTest(network, sizing, cases, limits)) as test:
            figures["outage_supply"] = float(np.nan_to_num(test.worst(only_design).supply[0]))
    return figures
