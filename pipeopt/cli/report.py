"""`pipeopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import show


def report(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A folder that optimize wrote.", readable=False)
    ],
) -> None:
    """Write a run's report.html and fronts.png again."""
    from pipeopt.api import write_report

    show(str(write_report(run)))
