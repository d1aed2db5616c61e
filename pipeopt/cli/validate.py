"""`pipeopt validate`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import say
from pipeopt.cli.options import option, switch
from pipeopt.errors import InputError

_WHAT, _FILTERS, _RUNNING = "What to run", "Filters (each can be repeated)", "Running"


def validate(
    paper: Annotated[
        bool, switch(_WHAT, "--paper", "Each paper's own experiments, beside its figures. Hours.")
    ] = False,
    ablations: Annotated[
        bool, switch(_WHAT, "--ablations", "Each optimizer with one mechanism taken out.")
    ] = False,
    runs: Annotated[
        int | None, option(_WHAT, "N", "Seeds for each case. Default: 4, or each paper's own.")
    ] = None,
    runs_many: Annotated[
        int | None, option(_WHAT, "N", "Seeds at ten or more objectives. Default: --runs.")
    ] = None,
    baseline: Annotated[
        list[str] | None,
        option(
            _WHAT, "NAME", "With --paper: nsga2, nsga3, moead, rvea or none. Default: the paper's."
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None, option(_FILTERS, "NAME", "Default: the five published optimizers.")
    ] = None,
    suite: Annotated[
        list[str] | None, option(_FILTERS, "NAME", "zdt, dtlz or wfg; with --paper, also other.")
    ] = None,
    problem: Annotated[list[str] | None, option(_FILTERS, "NAME", "Such as dtlz2.")] = None,
    objectives: Annotated[
        list[int] | None, option(_FILTERS, "N", "Problems with this many objectives.")
    ] = None,
    variables: Annotated[
        list[int] | None, option(_FILTERS, "N", "Problems with this many variables.")
    ] = None,
    out: Annotated[
        str | None,
        option(
            _RUNNING,
            "DIR",
            "Default: a new folder in results/. --paper and --ablations go on from the runs in it.",
        ),
    ] = None,
    resume: Annotated[
        bool, switch(_RUNNING, "--resume", "Without --out, go on in the latest such folder.")
    ] = False,
    workers: Annotated[
        int | None, option(_RUNNING, "N", "The number of cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None, option(_RUNNING, "ADDRESS", "Spread the runs over this Dask cluster.")
    ] = None,
) -> None:
    """Test the optimizers on ZDT, DTLZ and WFG problems. Exits 1 if one fails."""
    from pipeopt.cli.validation_outcome import counting_runs, show_findings
    from pipeopt.runs.location import RESULTS, new_folder
    from pipeopt.study.workers.places import open_workers
    from pipeopt.validation.plan import Plan
    from pipeopt.validation.runner import conduct, latest_folder

    if paper and ablations:
        raise InputError("Give --paper or --ablations, not both.")
    if resume and not (paper or ablations):
        raise InputError(
            "--resume needs --paper or --ablations: the quick check always runs afresh."
        )
    plan = Plan(
        "paper" if paper else "ablations" if ablations else "quick",
        algorithms=algorithm or (),
        suites=suite or (),
        problems=problem or (),
        objectives=objectives or (),
        variables=variables or (),
        baselines=baseline or (),
        runs=runs,
        many_objective_runs=runs_many,
    )
    with open_workers(workers, scheduler) as pool:
        stem = f"validation-{plan.kind}"
        if out:
            folder = Path(out).expanduser()
        else:
            folder = latest_folder(RESULTS, stem) if resume else new_folder(stem)
        try:
            with counting_runs() as on_progress:
                findings = conduct(plan, folder, pool.map_unordered, on_progress)
        except KeyboardInterrupt:
            if plan.kind != "quick":
                say(f'Stopped. To go on, give the same command with --out "{folder}".')
            raise
    show_findings(plan, findings, folder)
    if findings.failed:
        raise typer.Exit(1)
