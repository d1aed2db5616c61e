"""The `pipeopt` command. Each subcommand imports its work when called, so help is quick."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pipeopt.cli.console import say, show
from pipeopt.errors import PipeoptError
from pipeopt.version import __version__

COMMANDS = ("optimize", "evaluate", "init", "pick", "report", "compare", "validate", "example")
INTERRUPTED = 130


class _PlainSwitches:
    """Help shows no type beside a switch, which takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "
        return parameters


class _Command(_PlainSwitches, TyperCommand):
    pass


class _Group(_PlainSwitches, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for _name in COMMANDS:
    app.command(cls=_Command)(getattr(import_module(f"pipeopt.cli.{_name}"), _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"pipeopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design an EPANET network's pipes, pumps and tanks, trading cost against reliability."""


def main() -> None:
    """Run the command, turning a failure that the user can act on into a message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="pipeopt")
    except PipeoptError as error:
        say(f"Error: {error}", style="red")
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
