"""`pipeopt report`."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import show
from pipeopt.cli.options import Levels, argument, option, switch


def report(
    run: Annotated[Path, argument("RUN", "A folder that optimize wrote.")],
    design: Annotated[
        str | None,
        option("ID", "With --client: the design, or the start of its ID. Default: the knee."),
    ] = None,
    client: Annotated[
        bool, switch("--client", "Write design-ID.html: one design, on a few printable pages.")
    ] = False,
    levels: Levels = None,
) -> None:
    """Write a run's report.html and fronts.png again, or one design's report for a client."""
    from pipeopt.api import write_report
    from pipeopt.cli.outcome import show_equal_reliability
    from pipeopt.runs.folder import open_run

    folder = open_run(run).at_levels(levels)
    path = write_report(folder, design=design, client=client)
    if levels:
        show_equal_reliability(folder)
    show(str(path))
