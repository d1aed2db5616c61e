"""Taking one design from a run: its figures and margins, its tables and its EPANET file."""

import math
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeopt.arguments import check_arguments
from pipeopt.arrays import AnyPath, Designs
from pipeopt.brief.inputs import Brief
from pipeopt.checks.cautions import Review
from pipeopt.checks.compliance import DesignCheck, check_design
from pipeopt.checks.sheets.book import calculation_sheets
from pipeopt.checks.stress import Stress, stress_test
from pipeopt.checks.summary import explain_shortfall
from pipeopt.design.decisions.combined import stacked
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from pipeopt.handover.export import export_design
from pipeopt.handover.selection import choose
from pipeopt.handover.targets import (
    Targets,
    plan_targets,
    plan_workbook,
    sheets_bytes,
    table_files,
    write_new_files,
)
from pipeopt.network.units import Units
from pipeopt.runs.folder import FRONT, RunFolder, open_run
from pipeopt.runs.tables import DECISION
from pipeopt.wording import money

_SPREADSHEET_ROUNDING = 0.005  # 4.19E+05 is how a narrow column saves a cost


@dataclass(frozen=True, eq=False)
class Picked:
    """A design, with figures from a fresh EPANET solve, in the network's units."""

    design: str
    reason: str
    figures: dict[str, float]
    schedule: pd.DataFrame
    quantities: pd.DataFrame
    check: DesignCheck
    stress: Stress
    units: Units
    currency: str
    notes: list[str]
    written: Targets
    cautions: list[str]
    brief: Brief
    choices: Designs

    @cached_property
    def results(self) -> dict[str, pd.DataFrame]:
        """The calculation sheets, by title. They are worked out when first asked for."""
        title = f"{self.design}, {self.reason}: {money(self.figures['cost'], self.currency)}"
        with closing(DesignProblem(self.brief, "epanet")) as problem:
            return calculation_sheets(problem, self.choices, self.check, title, self.cautions)

    def __repr__(self) -> str:
        return (
            f"<Design {self.design}, {self.reason}: {money(self.figures['cost'], self.currency)}>"
        )


def pick(
    run: AnyPath | RunFolder | pd.DataFrame,
    design: str | None = None,
    *,
    budget: float | str | None = None,
    knee: bool = False,
    cheapest: bool = False,
    where: str | Sequence[str] = (),
    export: AnyPath | None = None,
    schedule: AnyPath | None = None,
    quantities: AnyPath | None = None,
    results: AnyPath | None = None,
) -> Picked:
    """Choose a design from a run, and write whichever files are named. None is overwritten.

    Give a `design` ID, a `budget` (the best design by index within it), `knee` or `cheapest`.
    Conditions such as "min_pressure>=35" narrow the choice; alone, they give the cheapest design
    that meets them.

    `export` is the user's own network file with the design in it. `schedule` and `quantities` are
    .csv or .xlsx files; with `export` and neither of them, both go beside it as CSV. `results` is
    an .xlsx file for the calculation sheets.
    """
    check_arguments(locals())
    folder = open_run(run)
    targets = plan_targets(export, schedule, quantities)
    workbook = plan_workbook(results, *targets)
    conditions = [where] if isinstance(where, str) else where
    row, reason = choose(folder, design, budget, knee, conditions, cheapest)
    with closing(folder.problem()) as problem, closing(Review(problem)) as review:
        decisions = problem.decisions
        chosen = decisions.settled(decisions.designs_of(_with_pipe_names(row, problem)))[0]
        figures, notes = _confirm(problem, chosen, row, folder.manifest.currency)
        check = check_design(problem, chosen)
        picked = Picked(
            design=row["design"],
            reason=reason,
            figures=figures,
            schedule=problem.decisions.schedule(chosen),
            quantities=_bill(problem, chosen, check),
            check=check,
            stress=stress_test(problem, chosen, check),
            units=problem.network.units,
            currency=folder.manifest.currency,
            notes=notes,
            written=targets,
            cautions=[caution.text for caution in review.cautions(chosen, check)],
            brief=problem.brief,
            choices=chosen,
        )
        files = table_files(
            targets, picked.schedule, picked.quantities, picked.units, picked.currency
        )
        if targets.export:
            files[targets.export], changes = export_design(problem, chosen, picked.check)
            notes += changes
    if workbook:
        files[workbook] = sheets_bytes(picked.results)
    write_new_files(files)
    return picked


def _bill(problem: DesignProblem, design: Designs, check: DesignCheck) -> pd.DataFrame:
    """Where energy is priced, a first column parts it from the capital."""
    capital = problem.decisions.bill(design)
    if problem.energy is None:
        return capital
    energy = problem.energy.bill(check.scenarios[problem.energy.number].solution)
    bill = stacked([capital, energy])
    bill.insert(0, "account", ["capital"] * len(capital) + ["energy"] * len(energy))
    return bill


def _with_pipe_names(row: pd.Series, problem: DesignProblem) -> pd.Series:
    """Excel's plain CSV saves as "?" the letters that its code page lacks: go by position there."""
    wanted = problem.decisions.headings
    cells = row[row.index.str.match(DECISION.pattern)]
    if set(cells.index) == set(wanted) or len(cells) != len(wanted):
        return cells

    def skeleton(name: str) -> str:
        return re.sub(r"[^ -~]", "?", name).lower()

    in_place = all(
        skeleton(found) == skeleton(name) or (not name.isascii() and found not in wanted)
        for found, name in zip(cells.index, wanted, strict=True)
    )
    return cells.set_axis(wanted) if in_place else cells


def _confirm(
    problem: DesignProblem, design: Designs, row: pd.Series, currency: str
) -> tuple[dict[str, float], list[str]]:
    """The design's own figures, since its row may have been rounded or edited in a spreadsheet."""
    confirmed = problem.confirm(design[None]).iloc[0]
    if confirmed["violation"] > 0:
        raise InputError(
            f"Design {row['design']} breaks a limit, so {FRONT} or the run's inputs have been "
            f"changed.\n{explain_shortfall(problem, design)}"
        )
    figures = {name: float(confirmed[name]) for name in problem.figure_names}
    if math.isclose(figures["cost"], row["cost"], rel_tol=_SPREADSHEET_ROUNDING, abs_tol=0.5):
        return figures, []
    return figures, [
        f"{FRONT} has been edited: it gives {money(row['cost'], currency)} for this design, whose "
        f"choices cost {money(figures['cost'], currency)}. The figures here are its own."
    ]
