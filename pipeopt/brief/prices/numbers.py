"""A price table's columns as numbers in the network's units, however they are written."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from pipeopt.brief.prices import labels
from pipeopt.brief.prices.price_table import Table
from pipeopt.brief.prices.sheets import Line
from pipeopt.errors import InputError
from pipeopt.network.text.numerals import MARKS, Stored, evident_mark, readings, settle
from pipeopt.network.units import Units


class Entry(NamedTuple):
    """A cell: its value under each decimal mark that fits, and the words around the number."""

    line: Line
    written: str
    values: dict[str, float]
    label: str


def read_entry(
    table: Table, line: Line, role: str, reader: Callable[[str], dict[str, float]]
) -> Entry:
    cell = line.cell(table.columns[role])
    if isinstance(cell, Stored):
        values, label = readings(cell), labels.plain(cell.label)
    else:
        label = labels.plain(cell).removeprefix("'")
        values = reader(label)
    if not values:
        role = f"{role} diameter" if role in ("outside", "inside", "nominal") else role
        fault = f'the {role} "{cell}" is not a number' if cell else f"the {role} is missing"
        hint = ""
        if re.match(r"\d{4}-\d\d-\d\d", cell):
            hint = " The spreadsheet has turned it into a date: format the cell as a number."
        raise table.sheet.refusal(line, f"{fault}.{hint}")
    lowest = min(values.values())
    if lowest < 0 or (lowest == 0 and role != "price"):
        raise table.sheet.refusal(line, f'the {role} "{cell}" must be above zero.')
    return Entry(line, cell, values, label)


def settled(
    table: Table, entries: list[Entry], table_mark: str | None, order: list[float] | None = None
) -> list[float]:
    """A column's values. 1,234 is settled by the column, the table, or how the values rise."""
    mark = evident_mark(entry.values for entry in entries) or table_mark
    if mark is None and all(len(entry.values) == len(MARKS) for entry in entries):
        mark = _likely_mark(table, entries, order)
    numbers = []
    for entry in entries:
        number = settle(entry.values, mark)
        if number is None:
            small, large = sorted(entry.values.values())
            raise table.sheet.refusal(
                entry.line,
                f'"{entry.written}" is ambiguous: it could be {small:g} or {large:.0f}. '
                f"Write it as {large:.0f}, with no thousands separator, or as {small:.4f}.",
            )
        numbers.append(number)
    return numbers


def _likely_mark(table: Table, entries: list[Entry], order: list[float] | None) -> str | None:
    """The mark under which alone the values rise, as 850 and 1,200 do; or plain CSV's point."""
    places = sorted(range(len(entries)), key=order.__getitem__) if order else range(len(entries))
    rising = [
        mark
        for mark in MARKS
        if all(
            1 <= b / a < 100 for a, b in pairwise(entries[at].values[mark] for at in places) if a
        )
    ]
    if len(rising) == 1:
        return rising[0]
    has_comma = any("," in entry.written for entry in entries)
    in_dollars = all(re.search("[$£]", entry.written) for entry in entries)
    return "." if table.sheet.delimiter == "," and (in_dollars or not has_comma) else None


def diameters_of(
    table: Table, role: str, entries: list[Entry], mark: str | None, units: Units, like: str = ""
) -> tuple[list[float], list[str]]:
    """A column of sizes, and the unit that each is written in. With none, that is `like`."""
    heading = labels.plain(table.headings[role])
    numbers = settled(table, entries, mark)
    named = [labels.size_unit(labels.described_size(e.label) or e.label) for e in entries]
    in_cells = set(filter(None, named))
    usual = labels.size_unit(heading) or (in_cells.pop() if len(in_cells) == 1 else None) or like
    if not usual and None in named:
        bare = entries[named.index(None)]
        if in_cells:
            raise table.sheet.refusal(bare.line, f'"{bare.written}" needs a unit, like the others.')
        _check_sizes_suit(table, numbers, units)
    written = [unit or usual or units.diameter for unit in named]
    sizes = zip(numbers, written, strict=True)
    return [units.convert(f"{number!r} {unit}", "diameter") for number, unit in sizes], written


def _check_sizes_suit(table: Table, sizes: list[float], units: Units) -> None:
    """Refuse sizes with no unit that look like inches for a metric network, or the reverse."""
    low, high = min(sizes), max(sizes)
    if (low <= 12 and high <= 72) if units.metric else (low >= 75 or high > 240):
        raise InputError(
            f"{table.sheet.name}: the diameters, {low:g} to {high:g}, have no unit and do not look "
            f"like the network's ({units.diameter}). Name the unit in the heading: "
            '"diameter (mm)", "diameter (in)" or "diameter (m)".'
        )


def unit_costs_of(
    table: Table, entries: list[Entry], mark: str | None, diameters: list[float], units: Units
) -> list[float]:
    heading, title = labels.plain(table.headings["price"]), labels.plain(table.title)
    in_cells = next(filter(None, (labels.per_length(entry.label) for entry in entries)), None)
    usual = labels.per_length(heading) or in_cells or labels.per_length(title)
    costs, assumed = [], False
    for entry, number in zip(entries, settled(table, entries, mark, diameters), strict=True):
        sold_by = entry.line.cell(table.columns["unit"]) if "unit" in table.columns else ""
        sold_by = f"per {labels.plain(sold_by).rpartition('/')[2]}"
        if other := labels.per_other(heading) or labels.per_other(sold_by):
            raise table.sheet.refusal(
                entry.line, f'the price is "{other}". Give it per length, as in "price per 6 m".'
            )
        per = labels.per_length(entry.label) or labels.per_length(sold_by) or usual
        assumed |= per is None
        length = units.convert(f"{per.amount} {per.unit}", "length") if per else 1.0
        costs.append(float(f"{number * labels.price_scale(heading) / length:.10g}"))
    if assumed:
        table.notes.append(f"The prices name no length, and are taken as per {units.length}.")
    return costs


def roughness_of(table: Table, entries: list[Entry], mark: str | None, units: Units) -> list[float]:
    """EPANET takes a roughness height in mm, or in thousandths of a foot."""
    unit = labels.size_unit(labels.plain(table.headings["roughness"]))
    if re.search(r"milli-?f|mft|10\^?-3", labels.plain(table.headings["roughness"])):
        scale = units.convert("1 ft", "length")
    else:
        scale = 1000 * units.convert(f"1 {unit}", "length") if unit else 1.0
    return [float(f"{number * scale:.10g}") for number in settled(table, entries, mark)]


def currency_of(table: Table, entries: list[Entry]) -> str | None:
    found: dict[str, Line] = {}
    for entry in entries:
        named = entry.line.cell(table.columns["currency"]) if "currency" in table.columns else ""
        if name := labels.currency(labels.plain(named)) or labels.currency(entry.label):
            found.setdefault(name, entry.line)
    if len(found) > 1:
        first, second, *_ = found
        raise table.sheet.refusal(
            found[second], f"this price is in {second}, and others in {first}. Use one currency."
        )
    above = (labels.currency(labels.plain(text)) for text in (table.headings["price"], table.title))
    return next(above) or next(iter(found), None) or next(above)
