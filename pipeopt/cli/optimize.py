"""`pipeopt optimize`."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import say
from pipeopt.cli.options import RUNNING, Levels, Scheduler, Workers, argument, option, switch
from pipeopt.wording import command_line

_PROBLEM, _SEARCH = "The problem", "The search"


def optimize(
    network: Annotated[Path, argument("NETWORK.inp", "The EPANET input file.")],
    spec: Annotated[
        str | None,
        option("FILE", "The design spec. Default: the .toml beside the network.", _PROBLEM),
    ] = None,
    objectives: Annotated[
        str | None,
        option("A,B", "Measures, such as cost,network_resilience; or cost alone.", _PROBLEM),
    ] = None,
    catalog: Annotated[
        str | None, option("PRICES", "A price list, as CSV or .xlsx.", _PROBLEM)
    ] = None,
    min_pressure: Annotated[
        str | None,
        option(_PROBLEM, "P", 'In the network\'s units, or with a unit, as in "40 psi".'),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        option(
            "NAME",
            "Repeat for several. Default: amopso-da, r2-mopso-ii, ccmopso, maoea-its and "
            "moead-guaw. The baseline is nsga2.",
            _SEARCH,
        ),
    ] = None,
    evaluations: Annotated[
        int | None,
        option("N", "Each algorithm's budget. Default: one that suits the network.", _SEARCH),
    ] = None,
    time: Annotated[
        float | None, option("SECONDS", "Bound the whole search by the clock instead.", _SEARCH)
    ] = None,
    seed: Annotated[
        int | None,
        option("N", "Default: 1. Without --time, one seed always gives one front.", _SEARCH),
    ] = None,
    runs: Annotated[
        int | None, option("N", "Run each algorithm N times, and compare medians.", _SEARCH)
    ] = None,
    no_refine: Annotated[
        bool, switch("--no-refine", "Keep the merged front as the algorithms found it.", _SEARCH)
    ] = False,
    engine: Annotated[
        str, option("NAME", "auto (default), epanet or batch. EPANET checks every result.", _SEARCH)
    ] = "auto",
    skip_validation: Annotated[
        bool, switch("--skip-validation", "Do not try the algorithms on test problems.", _SEARCH)
    ] = False,
    out: Annotated[
        str | None, option("DIR", "The run folder. Default: a new one in results/.", RUNNING)
    ] = None,
    resume: Annotated[
        bool,
        switch(
            "--resume",
            "Go on with the run in --out, or this network's latest. A larger budget extends it.",
            RUNNING,
        ),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    levels: Levels = None,
) -> None:
    """Search for the best trade-offs between cost and reliability."""
    flags = dict(locals())
    from pipeopt.api import run_study
    from pipeopt.cli.outcome import show_outcome
    from pipeopt.cli.progress import open_monitor
    from pipeopt.study.monitor import Interrupted
    from pipeopt.study.request import Request

    request = Request(algorithms=flags.pop("algorithm"), refine=not flags.pop("no_refine"), **flags)
    try:
        with open_monitor() as monitor:
            run = run_study(request, monitor)
    except Interrupted as stopped:
        say(str(stopped), style="yellow")
        say(f"To go on: {command_line('optimize', network, '--resume', '--out', stopped.folder)}")
        raise
    show_outcome(run)
