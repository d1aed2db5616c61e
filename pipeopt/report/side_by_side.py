"""Several runs side by side: one picture, and one table with the cost at equal reliability."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pipeopt.brief.objectives import price_measure
from pipeopt.errors import InputError
from pipeopt.network.units import METRES_PER_FOOT
from pipeopt.report.chart import chart, set_axes
from pipeopt.report.differences import problem_differences
from pipeopt.report.quantities import Quantity, quantities_of
from pipeopt.report.series import styled
from pipeopt.runs.comparison import IndicatorScale, cost_at_equal_reliability, read_levels
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.location import new_folder
from pipeopt.runs.shortlist import minimised, reliability_measure
from pipeopt.runs.tables import table_bytes
from pipeopt.runs.writing import write_atomically
from pipeopt.wording import listed

PLOT = "compare.png"
TABLE = "compare.csv"

_LENGTH_POWERS = {"surplus_head_variance": 2, "min_surplus_head": 1}
_MOST_MARKERS = 80


class RunComparison(NamedTuple):
    """The table has a row for each run, and a column of costs for each of `levels`."""

    table: pd.DataFrame
    cost: Quantity
    measure: Quantity
    levels: dict[str, float]  # by column
    differences: list[str]  # a sentence for each way in which the runs are not like for like
    plot: Path
    csv: Path


def compare_runs(
    runs: Sequence[RunFolder], out: Path | None = None, levels: Any = None
) -> RunComparison:
    """Write compare.png and compare.csv into `out`, or into a new folder under results/."""
    if not runs:
        raise InputError("Give the folders of the runs to compare.")
    _check_free(out)
    named = dict(zip(_names([run.path for run in runs]), runs, strict=True))
    quantities = quantities_of(runs[0])
    currencies = dict.fromkeys(run.manifest.currency for run in runs)
    prices = {price_measure(run.objectives) for run in runs}
    cost = quantities[prices.pop() if len(prices) == 1 else "cost"]
    if len(currencies) > 1:
        cost = cost._replace(unit=" or ".join(filter(None, currencies)))
    measure = quantities[_common_measure(runs, cost.name)]
    fronts = {
        name: _in_units_of(runs[0], run, cost.name, measure.name) for name, run in named.items()
    }

    changes = {name: problem_differences(runs[0], run) for name, run in named.items()}
    same_problem = not any(changes.values())
    table = _run_table(named, cost.name, same_problem)
    is_own = measure.name == reliability_measure(runs[0].objectives)
    chosen = read_levels(levels) or (runs[0].manifest.levels if is_own else None)
    costs = cost_at_equal_reliability(fronts, [cost.name, measure.name], chosen)
    bound = ">=" if measure.maximise else "<="
    columns = {f"cost at {measure.name}{bound}{level:.10g}": level for level in costs.index}
    for column, level in columns.items():
        table[column] = costs.loc[level].to_numpy()

    folder = out or new_folder("compare")
    write_atomically(folder / TABLE, table_bytes(table))
    _plot(folder / PLOT, fronts, cost, measure, _subtitle(runs, same_problem))
    differences = _sentences(named, changes, cost, measure)
    return RunComparison(table, cost, measure, columns, differences, folder / PLOT, folder / TABLE)


def _check_free(out: Path | None) -> None:
    if out is None:
        return
    if out.is_file():
        raise InputError(f"{out} is a file. --out needs a folder for {PLOT} and {TABLE}.")
    for name in (PLOT, TABLE):
        if (out / name).exists():
            raise InputError(f"{out / name} exists, and is never overwritten. Give another --out.")


def _names(paths: list[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    parts = [path.resolve().parts for path in paths]
    for path, own in zip(paths, parts, strict=True):
        if parts.count(own) > 1:
            raise InputError(f"{path} is given twice. Name each run once.")
    depth = 1
    while len({own[-depth:] for own in parts}) < len(parts):
        depth += 1
    return [Path(*own[-depth:]).as_posix() for own in parts]


def _common_measure(runs: Sequence[RunFolder], price: str) -> str:
    """Of the measures that every front has, the one that most runs searched for."""
    sought = [name for run in runs for name in run.objectives if name != price]
    shared = [name for name in sought if all(name in run.front for run in runs)]
    return max(shared, key=sought.count, default="network_resilience")


def _in_units_of(first: RunFolder, run: RunFolder, price: str, measure: str) -> pd.DataFrame:
    metres = {"m": 1.0, "ft": METRES_PER_FOOT}
    ratio = metres[run.manifest.units["length"]] / metres[first.manifest.units["length"]]
    values = run.front[measure] * ratio ** _LENGTH_POWERS.get(measure, 0)
    return pd.DataFrame({price: run.front[price], measure: values}).sort_values(price)


def _run_table(runs: dict[str, RunFolder], price: str, same_problem: bool) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "run": name,
            "network": run.manifest.network,
            "seed": run.manifest.seed,
            "evaluations": run.manifest.search and run.manifest.search.evaluations,
            "seconds": run.manifest.search and run.manifest.search.seconds,
            "designs": len(run.front),
            "cheapest": run.front[price].min(),
        }
        for name, run in runs.items()
    )
    if same_problem:
        objectives = next(iter(runs.values())).objectives
        points = [minimised(run.front, objectives) for run in runs.values()]
        pooled = minimised(pd.concat(run.front[objectives] for run in runs.values()), objectives)
        scale = IndicatorScale(pooled)
        table["hypervolume"] = [round(scale.hypervolume(own), 6) for own in points]
    return table


def _sentences(
    runs: dict[str, RunFolder], changes: dict[str, list[str]], cost: Quantity, measure: Quantity
) -> list[str]:
    first = next(iter(runs))
    sentences = [
        f"The problem of {name} differs from that of {first}: {'; '.join(clauses[:6])}"
        + (f"; and {len(clauses) - 6} more." if len(clauses) > 6 else ".")
        for name, clauses in changes.items()
        if clauses
    ]
    if len({run.manifest.currency for run in runs.values()}) > 1:
        sentences.append("Each run's costs are in its own currency, and are not converted.")
    wanted = {cost.name, measure.name}
    if others := [name for name, run in runs.items() if not wanted <= set(run.objectives)]:
        sentences.append(
            f"The table is of {cost.name} and {measure.name}, which {listed(others)} did not "
            "search for."
        )
    return sentences


def _subtitle(runs: Sequence[RunFolder], same_problem: bool) -> str:
    networks = listed(list(dict.fromkeys(run.manifest.network for run in runs)), 4)
    verdict = "the same problem in every run" if same_problem else "the runs' problems differ"
    return f"{networks}: {verdict}"


def _plot(
    path: Path, fronts: dict[str, pd.DataFrame], cost: Quantity, measure: Quantity, subtitle: str
) -> None:
    """Each run's line is the best value of the measure that a given sum of money buys."""
    with chart(path, "Runs compared", subtitle, 1, [cost.unit, *fronts]) as (panel,):
        set_axes(panel, cost, measure, list(fronts.values()))
        for series in styled(fronts, {}):
            values = series.front[measure.name]
            best = values == (values.cummax() if measure.maximise else values.cummin())
            panel.plot(
                series.front[cost.name][best],
                values[best],
                gid=series.title,
                color=series.colour,
                drawstyle="steps-post",
                linewidth=1.2,
                marker=series.marker,
                markersize=5,
                markerfacecolor="none",
                markevery=1 + int(best.sum()) // _MOST_MARKERS,
            )
