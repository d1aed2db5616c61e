"""Writing a study's tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.checks.summary import explain_shortfall
from pipeopt.errors import NoFeasibleDesignError
from pipeopt.runs import folder as names
from pipeopt.runs.comparison import IndicatorScale, comparison_table, convergence_table
from pipeopt.runs.manifest import Refined, Searched
from pipeopt.runs.shortlist import choose_shortlist, with_columns
from pipeopt.runs.tables import table_bytes
from pipeopt.runs.writing import explained, write_atomically
from pipeopt.study.stages.confirming import Confirmed, rounded
from pipeopt.study.stages.proving import is_proved
from pipeopt.study.stages.refining import merged_front
from pipeopt.study.stages.reviewing import (
    dropped_designs,
    examine,
    still_improving,
    unconfirmed_designs,
)
from pipeopt.study.study import Study

STRESS_COLUMNS = (
    "outage_supply", "critical_pipe", "taper_breaks", "demand_growth", "cutting_pipes",
    "min_pressure_anywhere", "unmet_demand",
)  # fmt: skip


def write_fronts(study: Study) -> pd.DataFrame:
    """Check the search's designs with EPANET, write every table, and return the front.

    The shortlist is written without its stress tests, which take longer than Ctrl-C allows.
    """
    search = study.search
    pool = merged_front(search.tracks)
    if not len(pool[0]):
        pool = _plain_designs(study)
    study.monitor.stage("Checking every design with EPANET")
    confirmed = Confirmed(study, [pool, *(merged_front([each]) for each in search.tracks[:-1])])
    final = confirmed.best(*confirmed.fronts)
    if not len(final):
        raise _no_design(study, confirmed.designs[confirmed.violation.argmin()])

    starts = confirmed.fronts[1]
    by_trial = [confirmed.best(rows, starts) for rows in confirmed.fronts[2:]]
    pairs = list(zip(search.trials, by_trial, strict=True))
    own = {
        name: confirmed.best(*(rows for trial, rows in pairs if trial.name == name))
        for name in study.algorithms
    }
    front = confirmed.table(final, own, starts)
    study.manifest.findings = None
    _write(study.folder / names.FRONT, front)
    for name in (names.PLOT, names.REPORT):  # of the run as it was before resuming
        with explained(study.folder / name):
            (study.folder / name).unlink(missing_ok=True)
    for name, rows in own.items():
        table = confirmed.table(rows, {name: rows}, starts)
        _write(study.folder / names.FRONTS / f"{name}.csv", table)
    if search.starts.evaluations:
        _write(study.folder / names.STARTS, confirmed.table(starts, {}, starts))
    shortlist = choose_shortlist(front, study.problem.objectives)
    untested = pd.DataFrame(np.nan, shortlist.index, STRESS_COLUMNS)
    _write(study.folder / names.SHORTLIST, with_columns(shortlist, untested))
    _write_standings(study, confirmed, final, by_trial)
    return front


def _plain_designs(study: Study) -> tuple[Designs, Floats]:
    """The drawn design and the largest, where they will do: a short search may not reach them."""
    problem = study.problem
    designs = np.unique([problem.as_drawn, problem.largest], axis=0)
    objectives, violation = problem.assess(designs)[0]
    if violation.all():
        closest = min(study.search.tracks, key=lambda track: track.violation)
        raise _no_design(study, closest.designs[0])
    return designs[violation == 0], objectives[violation == 0]


def write_stress_tests(study: Study, front: pd.DataFrame) -> None:
    """Write the shortlist again with each design's stress tests, and record its cautions."""
    if study.stop.is_set():
        return
    study.monitor.stage("Stress-testing the shortlist")
    shortlist = choose_shortlist(front, study.problem.objectives)
    examined = examine(study, shortlist, study.wait.stress_by(len(front)))
    if study.stop.is_set() and len(examined) < len(shortlist):
        return
    shortlist = shortlist.iloc[list(examined)].reset_index(drop=True)
    found = list(examined.values())
    study.manifest.outages_complete = all(each.stress.outages_complete for each in found)
    study.manifest.findings = {
        design: [caution._asdict() for caution in each.cautions]
        for design, each in zip(shortlist["design"], found, strict=True)
    }
    figures = pd.DataFrame([each.figures | each.stress._asdict() for each in found])
    figures["cutting_pipes"] = figures["cutting_pipes"].map(len)
    for name in ("outage_supply", "demand_growth", "min_pressure_anywhere", "unmet_demand"):
        figures[name] = figures[name].astype(float).map(rounded)
    _write(study.folder / names.SHORTLIST, with_columns(shortlist, figures[list(STRESS_COLUMNS)]))


def _write_standings(study: Study, confirmed: Confirmed, final: Ints, by_trial: list[Ints]) -> None:
    search, points, starts = study.search, confirmed.points, confirmed.fronts[1]
    merged = confirmed.best(*by_trial)
    scale = IndicatorScale(points[final], [points[rows] for rows in (*by_trial, starts)])
    given = [(search.starts, starts)] if search.starts.evaluations else []
    runs = [
        {
            "algorithm": trial.name,
            **scale.indicators(points[rows]),
            "designs": len(rows),
            "on_merged_front": np.isin(rows, merged).sum(),
            "on_final_front": np.isin(rows, final).sum(),
            "cheapest": confirmed.costs[rows[0]] if len(rows) else np.nan,
            "evaluations": trial.evaluations,
            "seconds": trial.seconds,
        }
        for trial, rows in [*zip(search.trials, by_trial, strict=True), *given]
    ]
    _write(study.folder / names.COMPARISON, comparison_table(pd.DataFrame(runs)))
    drawn = [] if study.stop.is_set() else search.tracks
    _write(study.folder / names.CONVERGENCE, convergence_table(drawn, scale))
    decisions = len(study.problem.decisions)
    cautions = dropped_designs(study.problem, confirmed)
    cautions += [] if study.stop.is_set() else unconfirmed_designs(confirmed)
    cautions += [] if is_proved(study) else still_improving(search, scale, decisions)
    refinement = Refined(
        evaluations=search.refinement.evaluations,
        seconds=round(search.refinement.seconds, 2),
        designs=int((~np.isin(final, merged)).sum()),
    )
    study.manifest.search = Searched(
        seconds=round(search.seconds, 2),
        evaluations=sum(track.evaluations for track in search.tracks),
        merged_hypervolume=round(scale.hypervolume(points[merged]), 6),
        refinement=refinement if refinement.evaluations else None,
        cautions=cautions,
        proved=is_proved(study),
    )


def _no_design(study: Study, closest: Designs) -> NoFeasibleDesignError:
    tried = sum(track.evaluations for track in study.search.tracks)
    return NoFeasibleDesignError(
        f"No design that meets every limit was found in {tried:,} evaluations. In the closest:\n"
        f"{explain_shortfall(study.problem, closest)}\n"
        "Offer larger sizes, ease the limits or exempt those junctions; or search for longer "
        f"with --resume --out {study.folder} and a larger budget."
    )


def _write(path: Path, table: pd.DataFrame) -> None:
    write_atomically(path, table_bytes(table))
