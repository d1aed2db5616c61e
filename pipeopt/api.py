"""The functions behind the commands. Each imports its work when called."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from pipeopt.arguments import check_arguments, wrong_type
from pipeopt.arrays import AnyPath
from pipeopt.runs.folder import RunFolder, open_run
from pipeopt.study.monitor import Monitor

if TYPE_CHECKING:
    from pipeopt.search.strategy import Strategy
    from pipeopt.study.request import Request

AnyRun: TypeAlias = AnyPath | RunFolder | pd.DataFrame


def optimize(
    network: Any,
    spec: AnyPath | Mapping[str, Any] | None = None,
    *,
    out: AnyPath | None = None,
    algorithms: "Sequence[str | type[Strategy]] | None" = None,
    objectives: Sequence[str] | None = None,
    evaluations: int | None = None,
    time: float | None = None,
    seed: int | None = None,
    runs: int | None = None,
    refine: bool = True,
    engine: str = "auto",
    catalog: AnyPath | None = None,
    min_pressure: float | str | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    skip_validation: bool = False,
    levels: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Search for the best trade-offs, write a run folder, and return its front, cheapest first.

    `network` is the path of an EPANET file, or a `wntr.network.WaterNetworkModel`. `spec` is the
    path of a spec, or its tables as a mapping. `algorithms` holds names and `Strategy` classes,
    and `parameters` their parameters by name. The other arguments are the command's flags.

    The folder's path is in the result's `attrs["run"]`, and its cautions in `attrs["cautions"]`.
    """
    arguments: dict[str, Any] = locals() | {"parameters": {} if parameters is None else parameters}
    check_arguments(arguments)
    from pipeopt.study.request import Request

    run = run_study(Request(**arguments), Monitor())
    run.front.attrs |= {"run": str(run.path.absolute()), "cautions": run.cautions}
    for caution in run.cautions:
        Monitor().note(caution)
    return run.front


def run_study(request: "Request", monitor: Monitor) -> RunFolder:
    """`optimize`, for a caller that shows the progress itself."""
    from pipeopt.study.conduct import conduct

    return conduct(request, monitor, illustrate=write_report)


def write_report(
    run: AnyRun,
    *,
    levels: Sequence[float] | str | None = None,
    design: str | None = None,
    client: bool = False,
) -> Path:
    """Write a run's fronts.png and report.html again, and return the report's path.

    With `client` or a `design`, write design-ID.html instead: one design, by default the knee.
    """
    check_arguments(locals())
    from pipeopt.report import page, plots

    folder = open_run(run).at_levels(levels)
    if client or design is not None:
        from pipeopt.report.client.page import write_client_report

        return write_client_report(folder, design)
    plots.write_fronts_plot(folder)
    return page.write_report(folder)


def compare(
    runs: Iterable[AnyRun], out: AnyPath | None = None, *, levels: Sequence[float] | None = None
) -> pd.DataFrame:
    """Set several runs side by side, in the table that is returned and in one picture.

    The result's `attrs` hold the paths "plot" and "csv", and the problems' "differences".
    """
    from pipeopt.report.side_by_side import compare_runs

    check_arguments({"out": out})
    if isinstance(runs, str | pd.DataFrame) or not isinstance(runs, Iterable):
        raise wrong_type("runs", "a list of runs", runs)
    folders = [open_run(run) for run in runs]
    comparison = compare_runs(folders, None if out is None else Path(out), levels)
    table = comparison.table
    table.attrs |= {"plot": str(comparison.plot), "csv": str(comparison.csv)}
    table.attrs["differences"] = comparison.differences
    for difference in comparison.differences:
        Monitor().note(difference)
    return table


def evaluate(
    network: Any,
    spec: AnyPath | Mapping[str, Any] | None = None,
    *,
    at: str | None = None,
    min_pressure: float | str | None = None,
    catalog: AnyPath | None = None,
    results: AnyPath | bool | None = None,
) -> dict[str, Any]:
    """Check a network as drawn against its spec's limits; the result is `evaluate --json`'s.

    With `results`, it also has the calculation sheets under that key, as DataFrames by title. That
    is True, or the path of an .xlsx file to write them to as well.
    """
    check_arguments(locals())
    from pipeopt.checks.evaluation import evaluate_network
    from pipeopt.handover.targets import plan_workbook, sheets_bytes, write_new_files

    workbook = plan_workbook(None if isinstance(results, bool) else results)
    outcome = evaluate_network(
        network, spec, at=at, min_pressure=min_pressure, catalog=catalog, with_results=bool(results)
    )
    if workbook:
        write_new_files({workbook: sheets_bytes(outcome["results"])})
    return outcome


def init(network: AnyPath, out: AnyPath | None = None) -> Path:
    """Write a commented spec that fits the network, beside it or at `out`, and return its path."""
    check_arguments(locals())
    if not isinstance(network, str | PathLike):
        raise wrong_type("network", "a path", network)
    from pipeopt.checks.starter import write_starter_spec

    return write_starter_spec(network, out, notify=Monitor().note)


def validate(
    algorithms: Sequence[str] = (),
    *,
    suites: Sequence[str] = (),
    problems: Sequence[str] = (),
    paper: bool = False,
    runs: int | None = None,
    out: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Test optimizers on ZDT, DTLZ and WFG problems, and return the summary table.

    The result's `attrs` hold the "folder" of the files, and whether any optimizer "failed".
    """
    check_arguments(locals())
    from pipeopt.runs.location import new_folder
    from pipeopt.study.workers.places import open_workers
    from pipeopt.validation.plan import Plan
    from pipeopt.validation.runner import conduct

    chosen = (
        [some] if isinstance(some, str | type) else some for some in (algorithms, suites, problems)
    )
    algorithms, suites, problems = (list(some or ()) for some in chosen)
    if not all(isinstance(name, str) for name in algorithms):
        raise wrong_type("algorithms", "the names of installed ones", algorithms)
    plan = Plan("paper" if paper else "quick", algorithms, suites, problems, runs=runs)
    with open_workers(workers, scheduler) as pool:
        folder = Path(out).expanduser() if out else new_folder(f"validation-{plan.kind}")
        findings = conduct(plan, folder, pool.map_unordered)
    findings.table.attrs |= {"folder": str(folder.absolute()), "failed": findings.failed}
    return findings.table
