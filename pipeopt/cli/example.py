"""`pipeopt example`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import say, show
from pipeopt.study.bundled import copy_example, example_names
from pipeopt.wording import command_line


def example(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of {', '.join(example_names())}.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy a bundled network and its spec out of the package."""
    copies = copy_example(name, folder.expanduser())
    for path in copies:
        show(str(path))
    say(f"Next: {command_line('optimize', copies[0])}")
