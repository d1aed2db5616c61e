"""`pipeopt report`."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import show
from pipeopt.cli.options import Levels, argument


def report(
    run: Annotated[Path, argument("RUN", "A folder that optimize wrote.")], levels: Levels = None
) -> None:
    """Write a run's report.html and fronts.png again."""
    from pipeopt.api import write_report
    from pipeopt.cli.outcome import show_equal_reliability
    from pipeopt.runs.folder import open_run

    folder = open_run(run).at_levels(levels)
    path = write_report(folder)
    if levels:
        show_equal_reliability(folder)
    show(str(path))
