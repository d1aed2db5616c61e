"""`pipeopt compare`."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import say, show, show_footnote, show_table
from pipeopt.cli.options import Levels, argument, option


def compare(
    runs: Annotated[list[Path], argument("RUN...", "Folders that optimize wrote.")],
    out: Annotated[
        Path | None,
        option("DIR", "For compare.png and compare.csv. Default: a new one in results/."),
    ] = None,
    levels: Levels = None,
) -> None:
    """Set the fronts of several runs side by side."""
    from pipeopt.report.side_by_side import compare_runs
    from pipeopt.runs.folder import open_run

    comparison = compare_runs([open_run(run) for run in runs], out, levels)
    for difference in comparison.differences:
        say(difference, style="yellow")

    table, cost, measure = comparison.table, comparison.cost, comparison.measure
    columns = {"Run": list(table["run"]), "Designs": [f"{count:,}" for count in table["designs"]]}
    if "hypervolume" in table:
        columns["Hyper-\nvolume"] = [f"{share:.4f}" for share in table["hypervolume"]]
    columns["Cheapest"] = [cost.number(value) for value in table["cheapest"]]
    costs = {
        measure.level(level): [cost.number(value) for value in table[column]]
        for column, level in comparison.levels.items()
    }
    title = f"{cost.heading} at equal reliability: {measure.heading}"
    show_table(title, columns | costs, spare=["Designs", *list(costs)[1::2]])
    note = "A dash: no design of that run reaches the level."
    if "hypervolume" in table:
        note += " Hypervolume is a share of that of all the runs together."
    show_footnote(note)
    show(f"\nPicture: {comparison.plot}\nTable:   {comparison.csv}")
