"""`pipeopt init`: a first spec for a network."""

from pathlib import Path
from typing import Annotated

from pipeopt.cli.console import say, show
from pipeopt.cli.options import argument, option


def init(
    network: Annotated[Path, argument("NETWORK.inp", "The EPANET .inp file.")],
    out: Annotated[
        Path | None, option("FILE", "Where to write it. By default, beside the network.")
    ] = None,
) -> None:
    """Write a commented spec that fits the network and runs as written."""
    from pipeopt.checks.starter import write_starter_spec

    show(f"Wrote {write_starter_spec(network, out, notify=say)}")
