"""`pipeopt optimize`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import say
from pipeopt.cli.options import option, switch
from pipeopt.wording import command_line

_PROBLEM, _SEARCH, _RUNNING = "The problem", "The search", "Running"


def optimize(
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK.inp", help="The EPANET input file.", readable=False)
    ],
    spec: Annotated[
        str | None,
        option(_PROBLEM, "FILE", "The design spec. Default: the .toml beside the network."),
    ] = None,
    objectives: Annotated[
        str | None,
        option(_PROBLEM, "A,B", "Two or more measures, such as cost,network_resilience."),
    ] = None,
    catalog: Annotated[
        str | None, option(_PROBLEM, "PRICES", "A price list, as CSV or .xlsx.")
    ] = None,
    min_pressure: Annotated[
        str | None,
        option(_PROBLEM, "P", 'In the network\'s units, or with a unit, as in "40 psi".'),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        option(
            _SEARCH,
            "NAME",
            "Repeat for several. Default: amopso-da, r2-mopso-ii, ccmopso, maoea-its and "
            "moead-guaw. The baseline is nsga2.",
        ),
    ] = None,
    evaluations: Annotated[
        int | None,
        option(_SEARCH, "N", "Each algorithm's budget. Default: one that suits the network."),
    ] = None,
    time: Annotated[
        float | None, option(_SEARCH, "SECONDS", "Bound the whole search by the clock instead.")
    ] = None,
    seed: Annotated[
        int | None,
        option(_SEARCH, "N", "Default: 1. Without --time, one seed always gives one front."),
    ] = None,
    runs: Annotated[
        int | None, option(_SEARCH, "N", "Run each algorithm N times, and compare medians.")
    ] = None,
    no_refine: Annotated[
        bool, switch(_SEARCH, "--no-refine", "Keep the merged front as the algorithms found it.")
    ] = False,
    engine: Annotated[
        str,
        option(_SEARCH, "NAME", "auto (default), epanet or batch. EPANET checks every result."),
    ] = "auto",
    skip_validation: Annotated[
        bool, switch(_SEARCH, "--skip-validation", "Do not try the algorithms on test problems.")
    ] = False,
    out: Annotated[
        str | None, option(_RUNNING, "DIR", "The run folder. Default: a new one in results/.")
    ] = None,
    resume: Annotated[
        bool,
        switch(
            _RUNNING,
            "--resume",
            "Go on with the run in --out, or this network's latest. A larger budget extends it.",
        ),
    ] = False,
    workers: Annotated[
        int | None, option(_RUNNING, "N", "The number of cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None, option(_RUNNING, "ADDRESS", "Spread the work over this Dask cluster.")
    ] = None,
) -> None:
    """Search for the best trade-offs between cost and reliability."""
    from pipeopt.api import run_study
    from pipeopt.cli.outcome import show_outcome
    from pipeopt.cli.progress import open_monitor
    from pipeopt.study.monitor import Interrupted
    from pipeopt.study.request import Request

    request = Request(
        network,
        spec=spec,
        out=out,
        algorithms=algorithm or None,
        objectives=objectives,
        evaluations=evaluations,
        time=time,
        seed=seed,
        runs=runs,
        refine=not no_refine,
        engine=engine,
        catalog=catalog,
        min_pressure=min_pressure,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        skip_validation=skip_validation,
    )
    try:
        with open_monitor() as monitor:
            run = run_study(request, monitor)
    except Interrupted as stopped:
        say(str(stopped), style="yellow")
        say(f"To go on: {command_line('optimize', network, '--resume', '--out', stopped.folder)}")
        raise
    show_outcome(run)
