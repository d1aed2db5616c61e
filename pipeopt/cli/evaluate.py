"""`pipeopt evaluate`: the network as drawn, held against each limit."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeopt.cli.console import printable, results, say, show

_ROWS_WHEN_MET = 3


def evaluate(
    network: Annotated[Path, typer.Argument(help="The EPANET .inp file.", show_default=False)],
    spec: Annotated[
        Path | None, typer.Option(help="The spec. By default, the .toml beside the network.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="H:MM|peak", help="Check every scenario at this time of the run."),
    ] = None,
    min_pressure: Annotated[
        str | None,
        typer.Option(metavar="P", help="In the network's unit, or with its own: '40 psi'."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every pressure, head and velocity as JSON.")
    ] = False,
) -> None:
    """Check the network as drawn against each limit, in each scenario."""
    from pipeopt.checks.evaluation import evaluate_network
    from pipeopt.cli.screen import show_cautions

    outcome = evaluate_network(network, spec, at=at, min_pressure=min_pressure)
    for note in outcome["notes"]:
        say(note)
    if as_json:
        sys.stdout.write(json.dumps(outcome, indent=2, allow_nan=False) + "\n")
        return
    show(outcome["network"])
    for scenario in outcome["scenarios"]:
        _show_scenario(scenario)
    _show_measures(outcome)
    show_cautions(outcome["cautions"])
    show("")
    for limit in outcome["design_limits"]:
        show(f"Limit on the design, {limit['limit']}: {'met' if limit['met'] else 'NOT MET'}")
    if outcome["feasible"]:
        but = ", but read the cautions" if outcome["cautions"] else ""
        show(
            f"As drawn, the network meets every limit{but}.", f"bold {'yellow' if but else 'green'}"
        )
    else:
        show("As drawn, the network does not meet the limits.", "bold red")


def _show_scenario(scenario: dict[str, Any]) -> None:
    from rich.padding import Padding
    from rich.table import Table

    from pipeopt.wording import LIMIT_LABELS, counted, figure

    show(f'\nScenario "{scenario["name"]}": {scenario["loading"]}', "bold")
    if scenario["fault"]:
        show(f"  NOT SOLVED: {scenario['fault']}.", "red")
        return
    for limit in scenario["limits"]:
        among = counted(limit["checked"], limit["element"])
        verdict = f"NOT MET at {limit['broken']:,} of" if limit["broken"] else "met at"
        style = "red" if limit["broken"] else "green"
        show(f"  {LIMIT_LABELS[limit['name']].capitalize()}: {verdict} {among}", style)
        table = Table(limit["element"], box=None, header_style="dim")
        for heading in (limit["unit"], "limit", "margin", *["time"] * scenario["extended"]):
            table.add_column(heading, justify="right")
        for reading in limit["worst"][: max(limit["broken"], _ROWS_WHEN_MET)]:
            figures = (figure(reading[key]) for key in ("value", "limit", "margin"))
            times = [reading["time"]] * scenario["extended"]
            table.add_row(printable(reading["id"]), *figures, *times)
        results.print(Padding.indent(table, 3))


def _show_measures(outcome: dict[str, Any]) -> None:
    from pipeopt.brief.objectives import MEASURES
    from pipeopt.wording import FIGURE_LABELS

    show("\nMeasures, at their worst over the scenarios", "bold")
    for name, value in outcome["measures"].items():
        label = MEASURES[name].label if name in MEASURES else FIGURE_LABELS[name]
        unit = outcome["units"][name]
        digits = 0 if name in ("cost", "taper_breaks") else 2 if unit else 4
        shown = "not solved" if value is None else f"{value:,.{digits}f} {unit}"
        show(f"  {label:<28}{shown}".rstrip())
