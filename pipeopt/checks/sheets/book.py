"""A design's calculation sheets, from the summary to the hydrants."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.brief.spec.values import clock
from pipeopt.checks.compliance import DesignCheck
from pipeopt.checks.sheets.elements import MOST_ROWS, Elements
from pipeopt.checks.sheets.fire_flow import hydrant_row
from pipeopt.checks.summary import describe_problem
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.loading import DAY, HOUR
from pipeopt.hydraulics.pumping import daily_bill, file_tariff
from pipeopt.version import __version__
from pipeopt.wording import LIMIT_LABELS, listed

#: The columns that have a unit, by that unit's name in `Units`.
_UNITS = {
    "length": "elevation head length head_loss level empty_at full_at min_tank_level lift",
    "diameter": "diameter",
    "pressure": "pressure min_pressure max_pressure pressure_rating residual_pressure "
    "lowest_pressure",
    "flow": "demand flow inflow outflow fire_flow available_flow available_at_hydrant_alone",
    "velocity": "velocity max_velocity",
    "gradient": "gradient",
}
_SOLVER = (
    f"EPANET 2.2 at an accuracy of 1e-5, each case from a cold start, through pipeopt {__version__}"
)
_AVAILABLE = (
    "The greatest flow at a hydrant that leaves every junction its least pressure in that case. "
    "Velocity limits are not applied to it. An empty cell: no flow was found that is too great."
)


def calculation_sheets(
    problem: DesignProblem, design: Designs | None, check: DesignCheck, title: str,
    cautions: Sequence[str],
) -> dict[str, pd.DataFrame]:  # fmt: skip
    """By title, with units in the headings. `design` is None for the network as drawn."""
    elements, scenarios = Elements(problem, design), check.by_scenario(problem.scenario_names)
    sheets = {"Summary": summary(problem, design, check)}
    basis = [("Design", title), ("Solver", _SOLVER)]
    basis += [("Brief", line) for line in describe_problem(problem, in_full=True)]
    basis += [("Note", note) for note in problem.brief.notes]
    basis += [("Caution", caution) for caution in cautions]
    for name, sheet in elements.sheets().items():
        tables = {
            scenario: elements.table(sheet, {index: check.scenarios[index] for index in cases})
            for scenario, cases in scenarios.items()
        }
        table = pd.concat([rows for rows, _ in tables.values()], ignore_index=True)
        sheets[name] = table.dropna(axis="columns", how="all")
        if cut := [f'"{scenario}"' for scenario, (_, whole) in tables.items() if not whole]:
            rule = f"its tightest row, and those with its most and least {sheet.extremes[0]}"
            text = f"{listed(cut)} would take over {MOST_ROWS:,} rows, so each element has {rule}."
            basis.append((f"Sheet {name}", text))
    sheets["Energy"] = energy(problem, design, check)
    sheets["Hydrants"] = hydrants(problem, design, check, range(len(problem.cases)))
    basis += [("Available flow", _AVAILABLE)] * (not sheets["Hydrants"].empty)
    sheets["Basis"] = pd.DataFrame(basis, columns=["topic", "statement"])
    units = {name: getattr(problem.network.units, u) for u in _UNITS for name in _UNITS[u].split()}
    units |= {"power": "kW", "peak_power": "kW", "cost_a_day": problem.brief.spec.currency}
    headings = {name: f"{name} ({unit})" for name, unit in units.items() if unit}
    return {name: table.rename(columns=headings) for name, table in sheets.items() if len(table)}


def summary(problem: DesignProblem, design: Designs | None, check: DesignCheck) -> pd.DataFrame:
    """A row for each limit at its governing case and place, and for each unsolved case."""
    rows: list[dict[str, Any]] = [
        {"limit": "a solution", "governing_case": case.case.name, "breach": case.solution.fault}
        for case in check.scenarios
        if case.solution.fault
    ]
    for limit, case in check.governing():
        failed = sum(each.margin(limit.name) < 0 for each in check.scenarios)
        worst = limit.worst[0]
        where = (
            f"at {limit.broken:,} of {limit.checked:,}"
            + f", and in {failed - 1:,} more cases" * (failed > 1)
        )
        rows.append({
            "limit": LIMIT_LABELS[limit.name], "governing_case": case.case.name,
            "time": clock(worst.time), "element": limit.element, "id": worst.id,
            "value": worst.value, "required": worst.limit, "margin": worst.margin,
            "unit": limit.unit, "breach": f"not met {where}" if failed else "",
        })  # fmt: skip
    own = (problem.as_drawn if design is None else design)[None]
    is_broken = {text: excess.any() for text, excess in problem.decisions.excesses(own).items()}
    figures = problem.confirm(own).iloc[0] if problem.layout.limits else {}
    is_broken |= {
        str(each): np.any(each.violation(figures[each.measure])) for each in problem.layout.limits
    }
    rows += [{"limit": text, "breach": "not met" * bool(is_broken[text])} for text in is_broken]
    order = "limit governing_case time element id value required margin unit breach"
    return pd.DataFrame(rows, columns=order.split())


def energy(problem: DesignProblem, design: Designs | None, check: DesignCheck) -> pd.DataFrame:
    """Each pump's day in the case that is priced or, where none is, in the first over a period."""
    network, absent = problem.network, problem.absent(design).links
    usual = next((index for index, case in enumerate(problem.cases) if case.extended), 0)
    own = check.scenarios[problem.energy.number if problem.energy else usual]
    solution, case = own.solution, own.case
    if solution.fault or not len(network.pumps):
        return pd.DataFrame()
    bill = daily_bill(network, replace(case, tariff=case.tariff or file_tariff(network)), solution)
    seconds = np.diff(solution.times) if len(solution.times) > 1 else np.ones(1)
    is_on = solution.flows[: len(seconds), network.pumps] > 0
    table = pd.DataFrame(
        {
            "case": case.name,
            "pump": [network.link_ids[link] for link in network.pumps],
            "hours_a_day": seconds @ is_on / seconds.sum() * DAY / HOUR,
            "starts_a_day": bill.starts,
            "peak_power": solution.power[: len(seconds)].max(axis=0),
            "kwh_a_day": bill.kwh,
            "cost_a_day": bill.cost,
        }
    )[[link not in absent for link in network.pumps]]
    charge = {"case": case.name, "pump": "demand charge", "peak_power": bill.peak}
    charges = [pd.DataFrame([charge | {"cost_a_day": bill.demand_charge}])]
    return pd.concat([table, *charges * bool(bill.demand_charge)], ignore_index=True)


def hydrants(
    problem: DesignProblem, design: Designs | None, check: DesignCheck, cases: Sequence[int]
) -> pd.DataFrame:
    """A row for each fire of these cases."""
    rows = []
    for index in cases:
        own = check.scenarios[index]
        breach = "; ".join(LIMIT_LABELS[limit.name] for limit in own.limits if limit.broken)
        for junction in own.case.fire_flows:
            row = hydrant_row(problem, design, index, own, junction)
            if own.solution.fault:
                row |= {"residual_pressure": np.nan, "lowest_pressure": np.nan, "lowest_at": ""}
            rows.append({"case": own.case.name, **row, "breach": own.solution.fault or breach})
    return pd.DataFrame(rows)
