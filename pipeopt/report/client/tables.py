"""The client report's tables."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from pipeopt.brief.objectives import price_measure
from pipeopt.brief.spec.values import clock
from pipeopt.checks.sheets.book import hydrants, summary
from pipeopt.design.problem import DesignProblem
from pipeopt.handover.picking import Picked
from pipeopt.report.appendix import Table
from pipeopt.report.quantities import MISSING, Quantity, fixed
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.shortlist import role_label
from pipeopt.wording import LIMIT_LABELS, UPPER_LIMITS, figure

MOST_PIPES_LISTED = 60
_UPPER = {LIMIT_LABELS[name] for name in UPPER_LIMITS}


def compliance(problem: DesignProblem, picked: Picked) -> list[Table]:
    """Each limit where it governs; each scenario at its worst; and each fire's worst hydrant."""
    check, units = picked.check, problem.network.units
    limits = []
    for row in summary(problem, picked.choices, check).to_dict("records"):
        cells = [MISSING] * 5
        if isinstance(row["id"], str):
            own = next(c.case for c in check.scenarios if c.case.name == row["governing_case"])
            bound = f"{'≤' if row['limit'] in _UPPER else '≥'} {row['required']:,.2f}"
            cells = [
                own.name + f", at {row['time']}" * own.extended,
                f"{row['element']} {row['id']}",
                *(f"{text} {row['unit']}" for text in (bound, figure(row["value"]))),
                figure(row["margin"]),
            ]
        limits.append([_sentence(row["limit"]), *cells, row["breach"].capitalize() or "Met"])
    words = ("Limit", "Governing case", "Where")
    headings = [*words, "Required", "Achieved", "Margin", "Result"]
    tables = [_table("Each limit, where it is tightest", headings, limits, (*words, "Result"))]

    groups, scenarios = check.by_scenario(problem.scenario_names), []
    for name, cases in groups.items():
        case = check.scenarios[cases[0]]
        worst = next((each.worst[0] for each in case.limits if each.name == "min_pressure"), None)
        governing = f"{case.case.name}, the worst of {len(cases):,}" * (len(cases) > 1)
        if worst:
            governing = governing or (f"at {clock(worst.time)}" if case.case.extended else MISSING)
            figures = figure(worst.value), figure(worst.limit), fixed(case.velocities.max(), 2)
            scenarios.append([name, governing, worst.id, *figures])
    words = ("Scenario", "Governing case", "Tightest junction")
    headings = [*words, f"Pressure ({units.pressure})", f"Required ({units.pressure})"]
    headings.append(f"Highest velocity ({units.velocity})")
    tables += [_table("Each scenario, at its worst", headings, scenarios, words)] * (
        len(groups) > 1
    )

    fires = hydrants(problem, picked.choices, check, [cases[0] for cases in groups.values()])
    figures = ("fire_flow", "residual_pressure", "available_flow")
    rows = [
        [row["case"], row["hydrant"], *(fixed(row[name], 1) for name in figures), row["limited_at"]]
        for row in fires.to_dict("records")
    ]
    headings = [
        "Case",
        "Hydrant",
        f"Fire flow ({units.flow})",
        f"Residual pressure ({units.pressure})",
    ]
    headings += [f"Available flow ({units.flow})", "Limited by the pressure at"]
    words = ("Case", "Hydrant", "Limited by the pressure at")
    return tables + [_table("Fire flow at the governing hydrants", headings, rows, words)] * bool(
        rows
    )


def works(picked: Picked) -> list[Table]:
    """The pipes that are laid or cleaned, if they are few; and every pump and tank decided."""
    schedule, tables = picked.schedule, []
    if "pipe" in schedule and 0 < len(pipes := worked_pipes(picked)) <= MOST_PIPES_LISTED:
        names = ["pipe", "from", "to", "action", "product", "diameter", "length", "cost"]
        tables.append(_from_frame("Pipes", pipes, names, picked))
    for kind in ("pump", "tank"):
        if kind in schedule:
            names = [kind, "action", "product", "volume", "hours", "cost"]
            rows = schedule[schedule[kind].notna()]
            tables.append(_from_frame(f"{kind.capitalize()}s", rows, names, picked))
    return tables


def worked_pipes(picked: Picked) -> pd.DataFrame:
    schedule = picked.schedule
    if "pipe" not in schedule:
        return schedule[:0]
    return schedule[schedule["pipe"].notna() & ~schedule["action"].isin(["leave", "unbuilt"])]


def bills(picked: Picked) -> list[Table]:
    """The capital, and apart from it the energy. Each ends with its total."""
    bill = picked.quantities
    accounts = bill.get("account", pd.Series("capital", bill.index))
    capital = ["item", "product", "diameter", "pipes", "length", "unit_cost", "cost"]
    energy = [
        "item",
        "kwh_a_day",
        "cost_a_day",
        *["cost"] * bool(bill["cost"][accounts == "energy"].any()),
    ]
    tables = []
    for account, caption, names in (
        ("capital", "Capital cost", capital),
        (
            "energy",
            "Energy" + ", and its present value over the years" * ("cost" in energy),
            energy,
        ),
    ):
        if len(rows := bill[accounts == account]):
            summed = rows.filter(["pipes", "length", "kwh_a_day", "cost_a_day", "cost"]).sum(
                min_count=1
            )
            rows = pd.concat([rows, pd.DataFrame([{"item": "total", **summed}])])
            tables.append(_from_frame(caption, rows, names, picked))
    return tables


def alternatives(
    run: RunFolder, picked: Picked, quantities: Mapping[str, Quantity]
) -> tuple[Table, int]:
    """The shortlist with this design in it, cheapest first, and which row is this design's."""
    price, stress = price_measure(run.objectives), picked.stress
    own: dict[str, Any] = picked.figures | {"design": picked.design, "role": "this design"}
    own |= {"outage_supply": stress.outage_supply, "demand_growth": stress.demand_growth}
    own["taper_breaks"] = stress.taper_breaks
    others = [row for row in run.shortlist.to_dict("records") if row["design"] != picked.design]
    rows = sorted([own, *others], key=lambda row: row[price])
    # Where the run tried only the busiest pipes, its figures would flatter the other designs.
    outages = ["outage_supply"] * run.manifest.outages_complete
    names = dict.fromkeys([price, *run.objectives, "min_pressure", *outages, "demand_growth"])
    columns = {"Design": [row["design"] for row in rows]}
    for each in (quantities[name] for name in names if name in quantities):
        columns[each.heading] = [each.number(row.get(each.name)) for row in rows]
    columns["Note"] = [_sentence(role_label(row["role"])) for row in rows]
    return Table("", columns, ("Design", "Note")), rows.index(own)


def _from_frame(caption: str, frame: pd.DataFrame, names: list[str], picked: Picked) -> Table:
    units, currency = picked.units, picked.currency
    numbers: dict[str, tuple[str, str, Callable[[Any], str]]] = {
        "diameter": ("Bore" if "product" in frame else "Diameter", units.diameter, "{:g}".format),
        "length": ("Length", units.length, "{:,.0f}".format),
        "pipes": ("Pipes", "", "{:,.0f}".format),
        "unit_cost": ("Price", units.price(currency), "{:,.2f}".format),
        "volume": ("Volume", f"{units.length}³", "{:,.0f}".format),
        "kwh_a_day": ("A day's energy", "kWh", "{:,.1f}".format),
        "cost_a_day": ("A day's cost", currency, "{:,.2f}".format),
        "cost": ("Cost", currency, "{:,.0f}".format),
    }
    columns, words = {}, []
    for name in (name for name in names if name in frame):
        text = _sentence if name in ("item", "action") else str
        label, unit, style = numbers.get(name, (name.capitalize(), "", text))
        if any(cells := ["" if pd.isna(value) else style(value) for value in frame[name]]):
            columns[label + f" ({unit})" * bool(unit)] = cells
            words += [label] * (name not in numbers)
    return Table(caption, columns, tuple(words))


def _table(
    caption: str, headings: list[str], rows: Iterable[list[str]], words: tuple[str, ...]
) -> Table:
    return Table(
        caption, {name: list(cells) for name, *cells in zip(headings, *rows, strict=True)}, words
    )


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
