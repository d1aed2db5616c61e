"""The shortlist's stress tests, and what they say that an index does not."""

import math
from typing import Any, NamedTuple

import pandas as pd

from pipeopt.checks.stress import MOST_GROWTH
from pipeopt.design.problem import DesignProblem
from pipeopt.report.quantities import MISSING, Quantity
from pipeopt.runs.folder import SHORTLIST, RunFolder
from pipeopt.runs.shortlist import reliability_measure, role_label
from pipeopt.runs.tables import DECISION
from pipeopt.wording import named

_NOTABLE_SUPPLY = 0.005  # a smaller difference in outage supply is no finding


class Tested(NamedTuple):
    """A shortlisted design."""

    row: int  # in the front
    design: str
    role: str
    figures: dict[str, Any]
    critical_pipe: str
    cutting_pipes: list[str]
    cautions: list[str]

    @property
    def supply(self) -> float:
        return self.figures["outage_supply"]

    @property
    def growth(self) -> str:
        growth = self.figures["demand_growth"]
        if math.isnan(growth):
            return MISSING
        return f"over {growth:,.0%}" if growth >= MOST_GROWTH else f"{growth:.1%}"

    @property
    def cutting(self) -> str:
        pipes = self.cutting_pipes
        if not pipes:
            return "none"
        return f"{len(pipes):,} in all" if len(pipes) > 2 else named("pipe", pipes)


def tested_designs(run: RunFolder, problem: DesignProblem, front: pd.DataFrame) -> list[Tested]:
    """The shortlisted designs that `front` holds, in its order."""
    tests = "outage_supply", "critical_pipe", "taper_breaks", "demand_growth"
    run.check_columns(SHORTLIST, run.shortlist, *tests)
    rows = {design: row for row, design in enumerate(front["design"])}
    shortlist = run.shortlist[run.shortlist["design"].isin(rows)].fillna({"critical_pipe": ""})
    columns = [name for name in shortlist.columns if not DECISION.match(name)]
    ids = problem.network.link_ids
    tested = [
        Tested(
            rows[figures["design"]],
            figures["design"],
            role_label(figures["role"]).capitalize(),
            figures,
            figures["critical_pipe"],
            [ids[link] for link in problem.layout.outages.cutting_pipes(design)],
            [caution.text for caution in run.findings.by_design.get(figures["design"], [])],
        )
        for figures, design in zip(
            shortlist[columns].to_dict("records"),
            problem.decisions.designs_of(shortlist),
            strict=True,
        )
    ]
    return sorted(tested, key=lambda design: design.row)


def findings(run: RunFolder, tested: list[Tested], quantities: dict[str, Quantity]) -> list[str]:
    """Sentences on how the shortlist fares when a pipe bursts."""
    if not tested:
        return ["None of the stress-tested designs is left in front.csv."]
    lines = []
    if with_outages := [design for design in tested if not math.isnan(design.supply)]:
        measure = quantities[reliability_measure(run.objectives)]
        lines += _outage_findings(with_outages, measure, quantities)
    elif all(math.isnan(design.figures["taper_breaks"]) for design in tested):
        lines.append("The run stopped before its shortlist was stress-tested. Resume it for that.")
    else:
        lines.append("No shortlisted design has a loop, so any burst cuts off what lies beyond it.")
    always = [set(design.cutting_pipes) for design in tested]
    if with_outages and (common := set.intersection(*always)):
        pipes = list(common)
        which = named("pipe", pipes) if len(pipes) == 1 else f"any of {len(pipes):,} pipes"
        lines.append(
            f"In every shortlisted design, losing {which} cuts part of the network off; the outage "
            "figures leave such cutting pipes out."
        )
    if not run.manifest.outages_complete:
        lines.append(
            "On a network this large only the pipes with the largest flows were closed, so the "
            "true worst outage may deliver less."
        )
    return lines


def _outage_findings(
    tested: list[Tested], measure: Quantity, quantities: dict[str, Quantity]
) -> list[str]:
    supply, cost = quantities["outage_supply"], next(iter(quantities.values()))
    sign = 1 if measure.maximise else -1
    by_index = max(tested, key=lambda design: sign * design.figures[measure.name])
    by_outage = max(tested, key=lambda design: design.supply)
    loss = f" when pipe {by_index.critical_pipe} is out" if by_index.critical_pipe else ""
    if len(tested) == 1:
        return [f"The design delivers {supply.text(by_index.supply)} of demand{loss}."]
    label = measure.label if measure.name == "todini_index" else measure.label.lower()
    lines = [
        f"The design with the best {label}, {by_index.design}, delivers "
        f"{supply.text(by_index.supply)} of demand{loss}."
    ]
    if by_outage.supply > by_index.supply + _NOTABLE_SUPPLY:
        lines.append(
            f"Design {by_outage.design}, at {cost.text(by_outage.figures[cost.name])}, does better "
            f"in its worst outage: {supply.text(by_outage.supply)}."
        )
    elif (least := min(design.supply for design in tested)) < by_index.supply - _NOTABLE_SUPPLY:
        lines.append(f"Others on the shortlist deliver as little as {supply.text(least)}.")
    return lines
