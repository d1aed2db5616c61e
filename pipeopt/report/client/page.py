"""design-ID.html: a page with no script, so that it opens and prints anywhere."""

import math
import re
from contextlib import closing
from pathlib import Path
from typing import Any

from pipeopt.brief.objectives import price_measure
from pipeopt.checks.stress import MOST_GROWTH
from pipeopt.checks.summary import describe_problem
from pipeopt.checks.troubles import without_advice
from pipeopt.design.problem import DesignProblem
from pipeopt.handover.picking import Picked, pick
from pipeopt.report.client import tables
from pipeopt.report.client.charts import Series, chart, operation_charts
from pipeopt.report.client.plan import plan
from pipeopt.report.operation import Operation
from pipeopt.report.quantities import Quantity, plot_axes, quantities_of
from pipeopt.report.rendering import write_page
from pipeopt.report.series import COLOURS, DANGER, INK, run_title
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.state import spread_evenly
from pipeopt.wording import PROVED, as_pressure, counted, named

_MOST_PLOTTED = 300


def write_client_report(run: RunFolder, design: str | None) -> Path:
    """Of the design with this ID, or by default the knee, into the run's folder."""
    quantities, picked = quantities_of(run), pick(run, design)
    with closing(DesignProblem(picked.brief, "epanet")) as problem:
        content = _content(run, problem, picked, quantities)
    name = re.sub(r"[^\w-]", "_", picked.design)
    return write_page(run.path / f"design-{name}.html", "client.html", content, ["client"])


def _content(
    run: RunFolder, problem: DesignProblem, picked: Picked, quantities: dict[str, Quantity]
) -> dict[str, Any]:
    check, price = picked.check, quantities[price_measure(run.objectives)]
    governing = {limit.name: limit.worst[0].id for limit, _ in check.governing()}
    plotted = check.scenarios[problem.energy.number] if problem.energy else check.scenarios[0]
    plotted = next((c for c in (plotted, *check.scenarios) if c.case.extended), plotted)
    operation = Operation(problem).of(picked.choices, plotted)
    search, pipes = run.manifest.search, tables.worked_pipes(picked)
    is_best = picked.design == run.front["design"].iloc[0]
    return {
        "title": run_title(run),
        "record": run.manifest,
        "design": picked.design,
        "price": price.text(picked.figures[price.name]),
        "price_label": price.label,
        "facts": _facts(run, problem, picked, quantities),
        "proved": PROVED if search and search.proved and is_best else "",
        "is_proved": bool(search and search.proved),
        "brief": describe_problem(problem, in_full=True),
        "notes": [*run.manifest.notes, *picked.notes],
        "plan": plan(problem, picked.choices, picked.schedule, governing.get("min_pressure", "")),
        "cases": len(check.scenarios),
        "compliance": tables.compliance(problem, picked),
        "charts": operation_charts(
            operation, plotted.case.name, picked.units.names, picked.currency
        ),
        "cautions": [without_advice(caution) for caution in picked.cautions],
        "works": tables.works(picked),
        "unlisted": len(pipes) * (len(pipes) > tables.MOST_PIPES_LISTED),
        "bills": tables.bills(picked),
        "designs": len(run.front),
        "alternatives": tables.alternatives(run, picked, quantities),
        "trade_off": _trade_off(run, picked, quantities) if len(run.front) > 1 else None,
    }


def _facts(
    run: RunFolder, problem: DesignProblem, picked: Picked, quantities: dict[str, Quantity]
) -> dict[str, str]:
    units, stress, figures = picked.units, picked.stress, picked.figures
    names = ["capital_cost", "energy_cost", *run.objectives, "min_pressure", "min_surplus_head"]
    names += ["min_pressure_anywhere"] * (
        figures.get("min_pressure_anywhere", math.inf) < figures["min_pressure"] - 0.005
    )
    shown = [
        n for n in names if n in figures and n in quantities and n != price_measure(run.objectives)
    ]
    facts = {quantities[name].label: quantities[name].text(figures[name]) for name in shown}
    surplus = as_pressure(figures["min_surplus_head"], units.pressure, units.pressure_per_head)
    facts[quantities["min_surplus_head"].label] += surplus
    if len(pipes := tables.worked_pipes(picked)):
        facts["Pipe works"] = (
            f"{counted(len(pipes), 'pipe')}, {pipes['length'].sum():,.0f} {units.length}"
        )
    over = "over " * (stress.demand_growth >= MOST_GROWTH)
    facts["Room for demand to grow"] = f"{over}{stress.demand_growth:.1%}"
    if stress.critical_pipe and not math.isnan(stress.outage_supply):
        partly = " (the busiest pipes were tried)" * (not stress.outages_complete)
        supply = f"{stress.outage_supply:.1%}, with pipe {stress.critical_pipe} closed{partly}"
        facts["Supply in the worst outage"] = supply
    cutting = stress.cutting_pipes
    cut = named("pipe", cutting) if len(cutting) <= 4 else f"any of {len(cutting):,} pipes"
    return facts | {"Supply is cut off by the loss of": cut if cutting else "no single pipe"}


def _trade_off(run: RunFolder, picked: Picked, quantities: dict[str, Quantity]) -> dict[str, Any]:
    across, (up, *_) = plot_axes(run.objectives)
    x, y = quantities[across], quantities[up]
    factors, front = [x.factor, y.factor], run.front[[across, up]].to_numpy()
    own = [[picked.figures[across] * x.factor, picked.figures[up] * y.factor]]
    series = [
        Series(
            "Designs within every limit",
            front[spread_evenly(front, _MOST_PLOTTED)] * factors,
            COLOURS[4],
            "dots",
        ),
        Series("Those in the table", run.shortlist[[across, up]].to_numpy() * factors, INK, "dots"),
        Series("", own, DANGER, "chosen", ["This design"]),
    ]
    return chart("The trade-off", (x.heading, y.heading), series)
