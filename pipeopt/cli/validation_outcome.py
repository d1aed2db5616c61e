"""A validation's progress and results on the terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pandas as pd
from rich.progress import MofNCompleteColumn, Progress

from pipeopt.cli.console import messages, say, show, show_footnote, show_table
from pipeopt.validation import quick
from pipeopt.validation.columns import (
    MARKS,
    ablation_columns,
    figure,
    paper_columns,
    standing_columns,
    tally,
)
from pipeopt.validation.plan import Plan
from pipeopt.validation.runner import Findings
from pipeopt.wording import IGD_PLUS

_PLAIN_INTERVAL_SECONDS = 10.0


@contextmanager
def counting_runs() -> Iterator[Callable[[int, int], None]]:
    """A function to call with the runs done and their total: a bar, or a line now and then."""
    live = messages.is_terminal and not messages.is_dumb_terminal
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=messages, transient=True)
    task, due = bar.add_task("Runs", total=None), 0.0

    def update(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if not live and (time.monotonic() >= due or done == total):
            say(f"{done:,} of {total:,} runs done")
            due = time.monotonic() + _PLAIN_INTERVAL_SECONDS

    with bar if live else nullcontext():
        yield update


def show_findings(plan: Plan, findings: Findings, folder: Path) -> None:
    table = findings.table
    if plan.kind == "quick":
        _show_quick(table)
    elif plan.kind == "paper":
        for algorithm, rows in table.groupby("algorithm", sort=False):
            show_table(str(algorithm), paper_columns(rows), ["Variables", "Runs"])
        show_footnote(MARKS)
        show_table("Against the papers' figures", standing_columns(table), ())
        show(f"\n{tally(table)}", "bold")
    else:
        show_table("Ablations: median IGD", ablation_columns(table), ["Evaluations", "Runs"])
        show_footnote(MARKS)
    if findings.stale_runs:
        say(
            f"Note: {findings.stale_runs:,} of these runs were made before the search code last "
            "changed. Give a new --out to measure them again.",
            "yellow",
        )
    show(f"Results are in {folder}")


def _show_quick(table: pd.DataFrame) -> None:
    mark = f"vs_{quick.BASELINE}"
    for (name, objectives), rows in table.groupby(["problem", "objectives"], sort=False):
        columns = {
            "Algorithm": list(rows["algorithm"]),
            "IGD+": [figure(value) for value in rows["igd_plus"]],
            "Worst": [figure(value) for value in rows["worst_igd_plus"]],
            "Hypervolume": [figure(value) for value in rows["hypervolume"]],
            f"vs {quick.BASELINE}": list(rows[mark]),
            "Result": list(rows["result"]),
        }
        threshold = rows["threshold"].iloc[0]
        title = f"{name}, {objectives} objectives: IGD+ of at most {threshold:g} passes"
        show_table(title, columns, ["Hypervolume", "Worst"])
    show("")
    show_footnote(
        f"Runs of each: {table['runs'].iloc[0]}, of {quick.EVALUATIONS:,} evaluations. Figures are "
        f"medians. {IGD_PLUS} It is scaled by the true front's ranges. {MARKS}"
    )
    judged, failed = table[table["result"] != "baseline"], table[table["result"] == "FAIL"]
    if failed.empty:
        show(f"\nAll {len(judged)} checks passed.", "bold green")
    else:
        names = ", ".join(dict.fromkeys(failed["algorithm"]))
        show(f"\n{len(failed)} of {len(judged)} checks failed: {names}.", "bold red")
