"""The check of a network as drawn, as plain data."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from pipeopt.arrays import AnyPath, Floats
from pipeopt.brief.inputs import load_brief
from pipeopt.brief.objectives import units_of
from pipeopt.brief.spec.values import clock
from pipeopt.checks.cautions import Review
from pipeopt.checks.compliance import CaseCheck, LimitCheck, check_design, levels_of
from pipeopt.checks.drawn import drawn_figures
from pipeopt.checks.fitting import with_fitted_limits
from pipeopt.checks.precheck import refuse_cut_off_demand
from pipeopt.checks.sheets.book import calculation_sheets
from pipeopt.checks.summary import describe_case, describe_network
from pipeopt.design.problem import DesignProblem
from pipeopt.network.model import NodeKind
from pipeopt.wording import cutting_note, named


def evaluate_network(
    network: Any,
    spec: AnyPath | Mapping[str, Any] | None = None,
    *,
    at: str | None = None,
    min_pressure: float | str | None = None,
    catalog: AnyPath | None = None,
    with_results: bool = False,
) -> dict[str, Any]:
    """Solve a network (a path or a WNTR model) as drawn, and hold it against its spec's limits.

    The result has "units", "feasible", "measures", "cautions" and "scenarios". Each scenario has
    its "pressures", "heads" and "velocities" by ID, and its "limits" with the worst places.
    `with_results` adds the calculation sheets, as "results".
    """
    brief = load_brief(network, spec, at=at, min_pressure=min_pressure, catalog=catalog)
    brief = with_fitted_limits(brief, designing=False, min_pressure_given=min_pressure is not None)
    with closing(DesignProblem(brief.revised(as_built=True), engine="epanet")) as problem:
        check = check_design(problem, None)
        for scenario in check.scenarios:
            refuse_cut_off_demand(problem, scenario)
        figures = drawn_figures(problem, check)
        with closing(Review(problem)) as review:
            cautions = [caution.text for caution in review.cautions(None, check)]
        if "outage_supply" in figures:
            cautions += _cutting_note(problem)
        sheets = with_results and calculation_sheets(problem, None, check, "As drawn", cautions)
    units, excesses = (
        problem.network.units.names,
        problem.decisions.excesses(problem.as_drawn[None]),
    )
    return {
        "network": describe_network(brief.network),
        "units": units | {"head": units["length"]} | units_of(units, brief.spec.currency),
        "pressure_per_head": problem.network.units.pressure_per_head,
        "feasible": figures.pop("feasible"),
        "measures": {name: _finite(value) for name, value in figures.items()},
        "design_limits": [
            {"limit": str(limit), "met": not limit.violation(figures[limit.measure])}
            for limit in problem.layout.limits
        ]
        + [{"limit": limit, "met": not excess.any()} for limit, excess in excesses.items()],
        "notes": [*brief.notes, *_placeholder_note(problem)],
        "cautions": cautions,
        "scenarios": [
            {"scenario": name} | _scenario(problem, scenario)
            for name, scenario in zip(problem.scenario_names, check.scenarios, strict=True)
        ],
        **({"results": sheets} if sheets else {}),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _placeholder_note(problem: DesignProblem) -> list[str]:
    if not (ids := [problem.network.link_ids[link] for link in problem.unsized_pipes]):
        return []
    return [f"Drawn too thin to carry water, as if still to be sized: {named('pipe', ids)}."]


def _cutting_note(problem: DesignProblem) -> list[str]:
    links = problem.layout.outages.cutting_pipes(problem.as_drawn)
    return [cutting_note([problem.network.link_ids[link] for link in links])] * bool(len(links))


def _scenario(problem: DesignProblem, check: CaseCheck) -> dict[str, Any]:
    drawn = problem.brief.network

    def by_id(ids: Sequence[str], values: Floats) -> dict[str, float | None]:
        return dict(zip(ids, map(_finite, values.round(8).tolist()), strict=True))

    pipes, solution = np.flatnonzero(drawn.is_pipe), check.solution
    levels = levels_of(solution.heads, drawn).round(8).T.tolist()
    over_time = {
        "times": solution.times.tolist(),
        "tank_levels": {
            drawn.node_ids[node]: list(map(_finite, series))
            for node, series in enumerate(levels, drawn.n_junctions)
            if drawn.node_kind[node] == NodeKind.TANK
        },
    }
    return {
        "name": check.case.name,
        "loading": describe_case(check.case, problem.network),
        "time": None if check.case.extended else clock(check.case.time),
        "extended": check.case.extended,
        "feasible": check.feasible,
        "fault": check.solution.fault or None,
        "limits": [_limit(limit) for limit in check.limits],
        "pressures": by_id(drawn.node_ids[: drawn.n_junctions], check.pressures),
        "heads": by_id(drawn.node_ids, check.heads),
        "velocities": by_id([drawn.link_ids[link] for link in pipes], check.velocities[pipes]),
        "unmet_demand": _finite(float(solution.unmet.max())),
        **(over_time if check.case.extended else {}),
    }


def _limit(limit: LimitCheck) -> dict[str, Any]:
    worst = [reading._asdict() | {"time": clock(reading.time)} for reading in limit.worst]
    return limit._asdict() | {"worst": worst}
