"""`pipeopt init`: a first spec for a network."""

from pathlib import Path
from typing import Annotated

import typer

from pipeopt.cli.console import say, show


def init(
    network: Annotated[Path, typer.Argument(help="The EPANET .inp file.", show_default=False)],
    out: Annotated[
        Path | None, typer.Option(help="Where to write it. By default, beside the network.")
    ] = None,
) -> None:
    """Write a commented spec that fits the network and runs as written."""
    from pipeopt.checks.starter import write_starter_spec

    show(f"Wrote {write_starter_spec(network, out, notify=say)}")
