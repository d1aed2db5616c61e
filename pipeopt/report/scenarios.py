"""Every scenario, hour by hour, of the shortlist and of as many more designs as a page can hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.arrays import Floats, Ints
from pipeopt.checks.compliance import CaseCheck, check_design, head_gradients
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.loading import HOUR, duration_of
from pipeopt.report.details import limit_labels, readings_of, spread_rows
from pipeopt.report.operation import Operation
from pipeopt.report.packing import pack_magnitudes, pack_pressures
from pipeopt.report.tested import Tested

#: Bounds on the pressures, flows and losses that are held, and on the estimated microseconds to
#: solve for them. Designs with a role are exempt, and hold fewer hours instead.
MAX_VALUES, MAX_EFFORT, MAX_DESIGNS = 2_000_000, 1.5e6, 100
_CHECKING_EFFORT = 1500  # microseconds a case, beside its solve


def scenario_details(
    problem: DesignProblem, front: pd.DataFrame, solved: Ints, tested: Sequence[Tested]
) -> dict[str, Any]:
    """A fire that moves from hydrant to hydrant is held at its worst."""
    network, operation = problem.network, Operation(problem)
    rows, stride = _choose_rows(problem, solved, tested)
    held, pressures, gradients = {}, [], []
    limits: dict[str, Any] = {}
    flows: list[Floats] = []
    for row, design in zip(rows, problem.decisions.designs_of(front.iloc[rows]), strict=True):
        check, own = check_design(problem, design), []
        for name, cases in check.by_scenario(problem.scenario_names).items():
            case = check.scenarios[cases[0]]
            solution, steps = case.solution, _steps(case, stride)
            own.append(
                {
                    "name": name,
                    "case": case.case.name,
                    "cases": len(cases),
                    "first": sum(len(each) for each in flows),
                    "times": solution.times[steps],
                    "tightest": solution.times[case.tightest_step],
                    "readings": readings_of(case),
                    "operation": operation.of(design, case),
                }
            )
            limits |= limit_labels(case)
            heads = solution.heads[steps] - network.elevation
            pressures.append(heads * network.units.pressure_per_head)
            flows.append(solution.flows[steps])
            gradients.append(head_gradients(network, solution)[steps])
        held[int(row)] = own
    return {
        "held": held,
        "limits": limits,
        "count": sum(map(len, flows)),
        "pressures": pack_pressures(np.vstack(pressures)),
        "flows": pack_magnitudes(np.vstack(flows)),
        "gradients": pack_magnitudes(np.vstack(gradients)),
    }


def _choose_rows(
    problem: DesignProblem, solved: Ints, tested: Sequence[Tested]
) -> tuple[Ints, int]:
    """The designs, and the hours from one held time to the next."""
    network = problem.network
    cases = dict(zip(problem.scenario_names, problem.cases, strict=True)).values()
    times = sum(2 + duration_of(network, case) // HOUR if case.extended else 1 for case in cases)
    values = times * (len(network.node_ids) + 2 * len(network.link_ids))
    effort = problem.assessor.confirm_effort + _CHECKING_EFFORT * len(problem.cases)
    most = int(min(MAX_VALUES / values, MAX_EFFORT / effort, MAX_DESIGNS))
    roles = [design.row for design in tested if design.role] or [int(solved[0])]
    first = list(dict.fromkeys([*roles, *(design.row for design in tested)]))
    first = first[: max(most, len(roles))]
    rows = spread_rows(solved, max(most - len(first), 0), first)
    return rows, -(-len(rows) * values // MAX_VALUES)


def _steps(case: CaseCheck, stride: int) -> Ints:
    """The step in force at every so many whole hours, and the tightest."""
    times = case.solution.times
    hours = np.arange(0, times[-1] + 1, stride * HOUR).clip(times[0])
    return np.union1d(np.searchsorted(times, hours, "right") - 1, [case.tightest_step])
