"""`pipeopt evaluate`: the network as drawn, held against each limit."""

import json
import sys
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

from rich.padding import Padding
from rich.table import Table

from pipeopt.brief.objectives import SHOWN
from pipeopt.cli import console
from pipeopt.cli.console import printable, say, show, show_cautions, show_table
from pipeopt.cli.options import Results, argument, option, switch
from pipeopt.wording import LIMIT_LABELS, as_pressure, counted, figure

Case = dict[str, Any]  # one of `evaluate --json`'s "scenarios"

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
    catalog: Annotated[Path | None, option("PRICES", "A price list, as CSV or .xlsx.")] = None,
    as_json: Annotated[
        bool, switch("--json", "Print every pressure, head and velocity as JSON.")
    ] = False,
    results: Results = None,
) -> None:
    """Check the network as drawn against each limit, in each scenario."""
    from pipeopt import api

    outcome = api.evaluate(
        network, spec, at=at, min_pressure=min_pressure, catalog=catalog, results=results
    )
    if outcome.pop("results", None):
        say(f"The calculation sheets are in {results}")
    for note in outcome["notes"]:
        say(note)
    if as_json:
        sys.stdout.write(json.dumps(outcome, indent=2, allow_nan=False) + "\n")
        return
    show(outcome["network"])
    _show_overview(outcome)
    for case, limits in _governing(outcome["scenarios"]):
        _show_case(case, limits)
    show_cautions(outcome["cautions"])
    _show_measures(outcome)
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


def _by_scenario(cases: list[Case]) -> list[list[Case]]:
    return [list(own) for _, own in groupby(cases, lambda case: case["scenario"])]


def _margin(case: Case, name: str) -> float:
    margins = (limit["worst"][0]["margin"] for limit in case["limits"] if limit["name"] == name)
    return min(margins, default=float("inf"))


def _show_overview(outcome: dict[str, Any]) -> None:
    rows = []
    for cases in _by_scenario(outcome["scenarios"]):
        failed = sum(not case["feasible"] for case in cases)
        tightest = min(cases, key=lambda case: _margin(case, "min_pressure"))
        worst = [each["worst"][0] for each in tightest["limits"] if each["name"] == "min_pressure"]
        solved = [case for case in cases if not case["fault"]]
        speeds = [speed or 0 for case in solved for speed in case["velocities"].values()]
        among = f" in {failed:,}" * (len(cases) > 1)
        rows.append([
            cases[0]["scenario"], f"{len(cases):,}", f"NOT MET{among}" if failed else "met",
            figure(worst[0]["value"]) if worst else "-", worst[0]["id"] if worst else "-",
            f"{max(speeds):,.2f}" if speeds else "-", tightest["name"] if len(cases) > 1 else "",
        ])  # fmt: skip
    units = outcome["units"]
    headings = ["Scenario", "Cases", "Limits", f"Tightest\npressure ({units['pressure']})"]
    headings += ["At\njunction", f"Highest\nspeed ({units['velocity']})", "Tightest case"]
    columns = {
        name: list(cells) for name, *cells in zip(headings, *rows, strict=True) if any(cells)
    }
    show_table("Scenarios", columns, spare=[name for name in headings[:-3:-1] if name in columns])


def _governing(cases: list[Case]) -> list[tuple[Case, list[dict[str, Any]]]]:
    """The cases to show, with their limits: the worst of all for each limit that is met, and the
    worst in each scenario for one that is not."""
    shown = set()
    for name in LIMIT_LABELS:
        worst = [min(own, key=lambda case: _margin(case, name)) for own in _by_scenario(cases)]
        broken = [case for case in worst if _margin(case, name) < 0]
        for case in broken or [min(worst, key=lambda case: _margin(case, name))]:
            shown.add((case["name"], name))
    unsolved = [next((case for case in own if case["fault"]), None) for own in _by_scenario(cases)]
    found = [
        (c, [each for each in c["limits"] if (c["name"], each["name"]) in shown]) for c in cases
    ]
    return [(case, limits) for case, limits in found if limits or any(case is u for u in unsolved)]


def _show_case(scenario: Case, limits: list[dict[str, Any]]) -> None:
    show(f'\nScenario "{scenario["name"]}": {scenario["loading"]}', "bold")
    if scenario["fault"]:
        show(f"  NOT SOLVED: {scenario['fault']}.", "red")
    for limit in limits:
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
        console.results.print(Padding.indent(table, 3))


def _show_measures(outcome: dict[str, Any]) -> None:

    show("\nMeasures, at their worst over the scenarios", "bold")
    for name, value in outcome["measures"].items():
        label, unit = SHOWN[name].label, outcome["units"][name]
        digits = (
            0
            if name in ("cost", "capital_cost", "taper_breaks")
            else 2
            if unit or name == "pump_starts"
            else 4
        )
        shown = "not solved" if value is None else f"{value:,.{digits}f} {unit}"
        if name == "min_surplus_head" and value is not None:
            shown += as_pressure(value, outcome["units"]["pressure"], outcome["pressure_per_head"])
        show(f"  {label:<28}{shown}".rstrip())
