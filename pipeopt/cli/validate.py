"""`pipeopt validate`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import say
from pipeopt.cli.options import RUNNING, Scheduler, Workers, option, switch
from pipeopt.errors import InputError

_WHAT, _FILTERS = "What to run", "Filters (each can be repeated)"


def validate(
    paper: Annotated[
        bool, switch("--paper", "Each paper's own experiments, beside its figures. Hours.", _WHAT)
    ] = False,
    ablations: Annotated[
        bool, switch("--ablations", "Each optimizer less one mechanism, and as printed.", _WHAT)
    ] = False,
    runs: Annotated[
        int | None, option("N", "Seeds for each case. Default: 4, or each paper's own.", _WHAT)
    ] = None,
    runs_many: Annotated[
        int | None, option("N", "Seeds at ten or more objectives. Default: --runs.", _WHAT)
    ] = None,
    seed: Annotated[int, option("N", "The first of those seeds. Default: 1.", _WHAT)] = 1,
    baseline: Annotated[
        list[str] | None,
        option(
            "NAME", "With --paper: nsga2, nsga3, moead, rvea or none. Default: the paper's.", _WHAT
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None, option("NAME", "Default: the five published optimizers.", _FILTERS)
    ] = None,
    suite: Annotated[
        list[str] | None,
        option("NAME", "zdt, dtlz, wfg or limited; with --paper, other.", _FILTERS),
    ] = None,
    problem: Annotated[list[str] | None, option("NAME", "Such as dtlz2.", _FILTERS)] = None,
    objectives: Annotated[
        list[int] | None, option("N", "Problems with this many objectives.", _FILTERS)
    ] = None,
    variables: Annotated[
        list[int] | None, option("N", "Problems with this many variables.", _FILTERS)
    ] = None,
    out: Annotated[
        str | None,
        option(
            "DIR",
            "Default: a new folder in results/. --paper and --ablations go on from the runs in it.",
            RUNNING,
        ),
    ] = None,
    resume: Annotated[
        bool, switch("--resume", "Without --out, go on in the latest such folder.", RUNNING)
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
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
        first_seed=seed,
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
