"""The figures of the network exactly as drawn, whose sizes need not be in any catalog."""

from contextlib import closing
from typing import Any

import numpy as np

from pipeopt.checks.compliance import DesignCheck, worst_taper_breaks
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.criteria import make_criteria
from pipeopt.hydraulics.engine import FIGURES, PUMPING_FIGURES, blank_assessment
from pipeopt.hydraulics.epanet.outage import OutageTest
from pipeopt.hydraulics.measures import measure_steps, new_block
from pipeopt.hydraulics.pumping import daily_bill


def drawn_figures(problem: DesignProblem, check: DesignCheck) -> dict[str, Any]:
    """With "feasible". Only its capital cost is known if it is unsolved, or has pipes to size."""
    figures = dict.fromkeys(problem.figure_names, np.nan)
    still_to_size = not check.feasible and len(problem.unsized_pipes)
    if not still_to_size and not any(each.solution.fault for each in check.scenarios):
        figures |= _measured(problem, check)
    within = not any(limit.violation(figures[limit.measure]) for limit in problem.layout.limits)
    within &= not any(map(np.any, problem.decisions.excesses(problem.as_drawn[None]).values()))
    capital, days = problem.decisions.as_drawn.cost, problem.energy.days if problem.energy else 0
    figures |= {"capital_cost": capital, "cost": capital + (days and days * figures["energy_cost"])}
    return {name: figures[name] for name in problem.figure_names} | {
        "feasible": check.feasible and within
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
    if energy := problem.energy:
        bill = daily_bill(network, energy.case, check.scenarios[energy.number].solution)
        figures |= zip(PUMPING_FIGURES, map(float, bill.figures), strict=True)
    if "taper_breaks" in problem.figure_names:
        figures["taper_breaks"] = worst_taper_breaks(problem, None, check)
    if "outage_supply" in problem.figure_names:
        with closing(OutageTest(network, sizing, cases, limits)) as test:
            figures["outage_supply"] = float(np.nan_to_num(test.worst(only_design).supply[0]))
    return figures
