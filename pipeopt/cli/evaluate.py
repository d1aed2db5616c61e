"""`pipeopt evaluate`: the network as drawn, held against each limit."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from rich.padding import Padding
from rich.table import Table

from pipeopt.brief.objectives import SHOWN
from pipeopt.cli.console import printable, results, say, show, show_cautions
from pipeopt.cli.options import argument, option, switch
from pipeopt.wording import LIMIT_LABELS, counted, figure

_ROWS_WHEN_MET = 3


def evaluate(
    network: Annotated[Path, argument("NETWORK.inp", "The EPANET .inp file.")],
    spec: Annotated[
        Path | None, option("FILE", "The spec. By default, the .toml beside the network.")
    ] = None,
    at: Annotated[
        str | None, option("H:MM|peak", "Check every scenario at this time of the run.")
    ] = None,
    min_pressure: Annotated[
        str | None, option("P", "In the network's unit, or with its own: '40 psi'.")
    ] = None,
    as_json: Annotated[
        bool, switch("--json", "Print every pressure, head and velocity as JSON.")
    ] = False,
) -> None:
    """Check the network as drawn against each limit, in each scenario."""
    from pipeopt.checks.evaluation import evaluate_network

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

    show("\nMeasures, at their worst over the scenarios", "bold")
    for name, value in outcome["measures"].items():
        label, unit = SHOWN[name].label, outcome["units"][name]
        digits = 0 if name in ("cost", "taper_breaks") else 2 if unit else 4
        shown = "not solved" if value is None else f"{value:,.{digits}f} {unit}"
        show(f"  {label:<28}{shown}".rstrip())
