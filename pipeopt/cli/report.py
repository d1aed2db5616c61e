"""`pipeopt report`."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import show
from pipeopt.cli.options import argument


def report(run: Annotated[Path, argument("RUN", "A folder that optimize wrote.")]) -> None:
    """Write a run's report.html and fronts.png again."""
    from pipeopt.api import write_report

    show(str(write_report(run)))
