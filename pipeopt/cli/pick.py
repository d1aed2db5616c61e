"""`pipeopt pick`: one design of a run, with its tables and its EPANET file."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.padding import Padding
from rich.table import Table

from pipeopt.brief.objectives import SHOWN, units_of
from pipeopt.cli import console
from pipeopt.cli.console import printable, say, show, show_cautions
from pipeopt.cli.options import Results, argument, option, switch
from pipeopt.wording import LIMIT_LABELS, as_pressure, figure, money, named

if TYPE_CHECKING:
    import pandas as pd

    from pipeopt.handover.picking import Picked

_MOST_PIPES_SHOWN = 40
_OF_EQUIPMENT = ("action", "product", "volume", "hours", "cost")
_FORMATS = {
    "length": ",.1f", "diameter": "g", "pipes": ",.0f", "unit_cost": ",.2f", "cost": ",.0f",
    "volume": ",.0f", "kwh_a_day": ",.1f", "cost_a_day": ",.2f",
}  # fmt: skip


def pick(
    run: Annotated[Path, argument("RUN", "The folder that optimize wrote.")],
    design: Annotated[str | None, option("ID", "A design's ID, or the start of it.")] = None,
    budget: Annotated[
        str | None, option("COST", "The best design by index within this cost.")
    ] = None,
    knee: Annotated[bool, switch("--knee", "The best compromise. This is the default.")] = False,
    cheapest: Annotated[bool, switch("--cheapest", "The least cost.")] = False,
    where: Annotated[
        list[str] | None,
        option(
            '"COLUMN>=VALUE"',
            "Only designs that meet this; may be repeated. Alone, it takes the cheapest.",
        ),
    ] = None,
    export: Annotated[
        Path | None,
        option("OUT.inp", "Write your network with the design in it, and both tables beside it."),
    ] = None,
    schedule: Annotated[
        Path | None, option("FILE", "Write the pipe schedule: .csv or .xlsx.")
    ] = None,
    quantities: Annotated[
        Path | None, option("FILE", "Write the bill of quantities: .csv or .xlsx.")
    ] = None,
    results: Results = None,
) -> None:
    """Choose a design from a run, and export it to EPANET."""
    from pipeopt.handover import picking

    picked = picking.pick(
        run,
        design,
        budget=budget,
        knee=knee,
        cheapest=cheapest,
        where=where or (),
        export=export,
        schedule=schedule,
        quantities=quantities,
        results=results,
    )
    show(f"Design {picked.design}: {picked.reason}", "bold")
    _show_line("Cost", money(picked.figures["cost"], picked.currency))
    _show_tables(picked)
    show_cautions(picked.cautions)
    _show_limits(picked)
    _show_figures(picked)
    _show_stress(picked)
    for note in picked.notes:
        say(note, "yellow")
    _show_files(picked, results)


def _show_line(label: str, text: str) -> None:
    show(f"  {label:<27} {text}".rstrip())


def _show_figures(picked: "Picked") -> None:
    show("\nMeasures", "bold")
    units = units_of(picked.units.names, picked.currency)
    for name, value in picked.figures.items():
        if name not in ("cost", "outage_supply", "taper_breaks"):
            text = f"{value:,.{2 if units[name] or name == 'pump_starts' else 4}f} {units[name]}"
            if name == "min_surplus_head":
                text += as_pressure(value, picked.units.pressure, picked.units.pressure_per_head)
            _show_line(SHOWN[name].label, text)


def _show_limits(picked: "Picked") -> None:

    show("\nTightest limits", "bold")
    for limit, governing in picked.check.governing():
        reading = limit.worst[0]
        scenario = f', in "{governing.case.name}"' if len(picked.check.scenarios) > 1 else ""
        _show_line(
            LIMIT_LABELS[limit.name].capitalize(),
            f"{figure(reading.value)} {limit.unit} against {round(reading.limit, 2) + 0:g} "
            f"at {limit.element} {reading.id}{scenario}",
        )


def _show_stress(picked: "Picked") -> None:
    from pipeopt.checks.stress import MOST_GROWTH

    stress = picked.stress
    show("\nUnder stress", "bold")
    if not math.isnan(stress.outage_supply) and stress.critical_pipe:
        partly = "" if stress.outages_complete else " (only the busiest pipes were tried)"
        supply = f"{stress.outage_supply:.1%} of demand, with pipe {stress.critical_pipe} closed"
        apart = ", not counting the pipes below" if stress.cutting_pipes else ""
        _show_line("Supply in the worst outage", supply + apart + partly)
    cutting = named("pipe", stress.cutting_pipes) if stress.cutting_pipes else "none"
    _show_line("Pipes that cut off supply", cutting)
    more = "over " if stress.demand_growth >= MOST_GROWTH else ""
    _show_line("Room for demand to grow", f"{more}{stress.demand_growth:.1%}")
    _show_line("Taper breaks", str(stress.taper_breaks))


def _show_tables(picked: "Picked") -> None:
    units = {"length": picked.units.length, "diameter": picked.units.diameter}
    units["cost"] = picked.currency
    units |= {"volume": picked.units.volume, "cost_a_day": picked.currency}
    schedule, bill = picked.schedule, picked.quantities.copy()
    if "pipe" in schedule:
        bill = bill.drop(columns=_show_pipes(schedule[schedule["pipe"].notna()], units))
    for kind in ("pump", "tank"):
        if kind in schedule:
            show(f"\n{kind.capitalize()}s", "bold")
            rows = schedule[schedule[kind].notna()]
            _show_table(rows[[kind, *(name for name in _OF_EQUIPMENT if name in rows)]], units)
    accounts = bill.pop("account") if "account" in bill else None
    capital = bill if accounts is None else bill[accounts == "capital"]
    if capital.empty:
        show("\nNothing needs to be built or cleaned.")
    else:
        show("\nBill of quantities", "bold")
        _show_table(capital, units)
    if accounts is not None and (accounts == "energy").any():
        energy = bill[accounts == "energy"]
        show("\nEnergy" + ", and its cost over the years" * bool(energy["cost"].any()), "bold")
        _show_table(energy if energy["cost"].any() else energy.drop(columns="cost"), units)


def _show_pipes(pipes: "pd.DataFrame", units: dict[str, str]) -> list[str]:
    """Gives the columns that the bill does not need."""
    work = pipes[~pipes["action"].isin(["leave", "unbuilt"])]
    untouched = len(pipes) - len(work)
    if work.empty:
        return []
    is_named = "product" in work and work["product"][work["action"] != "clean"].fillna("").all()
    size = "product" if is_named else "diameter"
    show("\nPipe schedule", "bold")
    if len(work) <= _MOST_PIPES_SHOWN:
        _show_table(work[["pipe", "from", "to", "action", "length", size, "cost"]], units)
    else:
        show(f"  {len(work):,} pipes: --schedule FILE lists them.")
    if untouched:
        show(f"  Left as they are or unbuilt: {untouched:,} more.")
    return ["catalog"] * (pipes["catalog"].nunique() == 1) + ["diameter"] * bool(is_named)


def _show_table(frame: "pd.DataFrame", units: dict[str, str]) -> None:
    frame = frame.dropna(axis="columns", how="all")
    table = Table(box=None, header_style="dim")
    for name in frame.columns:
        heading = {"unit_cost": f"per {units['length']}", "kwh_a_day": "kWh a day"}.get(name, name)
        heading = heading.replace("_", " ") + (f" ({units[name]})" if units.get(name) else "")
        table.add_column(
            printable(heading), justify="right" if name in _FORMATS else "left", overflow="fold"
        )
    for row, lacks in zip(frame.to_dict("records"), frame.isna().to_dict("records"), strict=True):
        cells = ("" if lacks[name] else format(row[name], _FORMATS.get(name, "")) for name in row)
        table.add_row(*map(printable, cells))
    console.results.print(Padding.indent(table, 1))


def _show_files(picked: "Picked", sheets: Path | None) -> None:
    export, schedule, quantities = picked.written
    if not (sheets or any(picked.written)):
        say("\nAdd --export OUT.inp to write this design's EPANET file and tables.", "dim")
        return
    show("\nWritten", "bold")
    if export:
        _show_line("EPANET file", f"{export} (solved again: it behaves as the design)")
    tables = {"Pipe schedule": schedule, "Bill of quantities": quantities}
    for label, path in (tables | {"Calculation sheets": sheets}).items():
        if path:
            _show_line(label, str(path))
