"""Flags, and the panels that `--help` groups them into."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def switch(name: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, readable=False, show_default=False)


RUNNING = "Running"
Workers = Annotated[int | None, option("N", "The number of cores to use. Default: all.", RUNNING)]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Spread the work over a Dask cluster.", RUNNING)
]
Levels = Annotated[
    str | None,
    option("A,B", "The levels of reliability at which to compare costs. Default: five round ones."),
]
Results = Annotated[
    Path | None, option("OUT.xlsx", "Write the calculation sheets: every case's results.")
]
