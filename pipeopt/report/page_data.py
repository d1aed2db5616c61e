"""Everything that the page's scripts work from."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipeopt.design.problem import DesignProblem
from pipeopt.report.details import Coverage, design_details
from pipeopt.report.drawing import decision_menus, network_drawing
from pipeopt.report.quantities import Quantity, plot_axes, spans_decades
from pipeopt.report.scenarios import scenario_details
from pipeopt.report.series import (
    DANGER,
    INK,
    Series,
    algorithm_series,
    drawn_figures,
    drawn_title,
    front_title,
)
from pipeopt.report.tested import Tested
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.shortlist import knee_index
from pipeopt.runs.tables import DECISION
from pipeopt.wording import command_line


def page_data(
    run: RunFolder,
    problem: DesignProblem,
    front: pd.DataFrame,
    quantities: dict[str, Quantity],
    tested: list[Tested],
    coverage: Coverage,
) -> dict[str, Any]:
    across, ups = plot_axes(run.objectives)
    algorithms = algorithm_series(run)
    folder = _folder_to_type(run.path)
    return {
        "name": Path(run.manifest.network).stem,
        "measures": [
            {
                **quantity._asdict(),
                "partial": name not in front,
                "logarithmic": name in front and spans_decades(name, front[name]),
            }
            for name, quantity in quantities.items()
        ],
        "objectives": run.objectives,
        "axes": [across, ups[0]],
        "knee": knee_index(front, run.objectives),
        "front": {
            "title": front_title(run),
            "values": {c: front[c].to_numpy() for c in front if not DECISION.match(c)},
        },
        "commands": [
            command_line("pick", folder, "--design", design, "--export", f"{design}.inp")
            for design in front["design"]
        ],
        "tested": {design.row: {**design._asdict(), "growth": design.growth} for design in tested},
        "algorithms": [_algorithm(series, quantities) for series in algorithms],
        "drawn": {"title": drawn_title(run), "colour": DANGER, "figures": drawn_figures(run)},
        "convergence": _convergence(run, algorithms),
        "network": network_drawing(problem),
        **decision_menus(problem.decisions),
        "equipment": _equipment(problem, front),
        "absent": _absent(problem, front),
        "energy_days": problem.energy.days if problem.energy else 0,
        "details": design_details(problem, front, coverage),
        "scenarios": scenario_details(problem, front, coverage.solved, tested),
    }


def _equipment(problem: DesignProblem, front: pd.DataFrame) -> dict[str, list[Any]]:
    """The cells of the decisions that lie along no pipe."""
    kinds = [kind for kind in problem.decisions.kinds if not kind.drawing(0)[0]["links"]]
    cells = problem.decisions.cells_of(problem.decisions.designs_of(front)) if kinds else {}
    return {column: cells[column].tolist() for kind in kinds for column in kind.columns}


def _absent(problem: DesignProblem, front: pd.DataFrame) -> list[list[int]]:
    """The links of the pumps and tanks that each design leaves out."""
    if not problem.sizing.equipment.absent(problem.network).links:
        return []
    return [sorted(problem.absent(design).links) for design in problem.decisions.designs_of(front)]


def _folder_to_type(folder: Path) -> str:
    """The run as seen from the working folder if it lies below that; else its whole path."""
    folder, here = folder.resolve(), Path.cwd().resolve()
    below = here in folder.parents and not str(folder.relative_to(here)).startswith("-")
    return folder.relative_to(here).as_posix() if below else str(folder)


def _look(series: Series) -> dict[str, str]:
    return {"title": series.title, "colour": series.colour, "marker": series.marker}


def _algorithm(series: Series, quantities: dict[str, Quantity]) -> dict[str, Any]:
    names = [name for name in ("design", *quantities) if name in series.front]
    values = {name: series.front[name].to_numpy() for name in names}
    return {**_look(series), "values": values}


def _convergence(run: RunFolder, algorithms: list[Series]) -> list[dict[str, Any]]:
    """Each algorithm's curve, and the refinement's, which starts where all of theirs have ended."""
    looks = {series.name: _look(series) for series in algorithms if series.name in run.fronts}
    refinement = {"title": "Refinement, after all of them", "colour": INK, "marker": "o"}
    table = run.convergence.copy()
    for spent in ("evaluations", "seconds"):
        runs = run.comparison["algorithm"].isin(looks) * (run.manifest.settings.runs - 1) + 1
        before = (run.comparison[spent] * runs).sum()
        table[spent] += before * ~table["algorithm"].isin(looks)
    return [
        {**looks.get(name, refinement), **curve.drop(columns="algorithm").to_dict("list")}
        for name, curve in table.groupby("algorithm", sort=False)
    ]
