"""A supplier's price list, in CSV or .xlsx, as sizes and prices in the network's units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pipeopt.brief.prices import labels
from pipeopt.brief.prices.price_table import Table, find_table
from pipeopt.brief.prices.sheets import UNCALCULATED, Line, read_sheets
from pipeopt.errors import InputError
from pipeopt.network.input_files import MEGABYTE, check_size
from pipeopt.network.text.numerals import MARKS, Stored, evident_mark, readings, settle
from pipeopt.network.units import Units

MAX_PRICE_LIST_BYTES = 20 * MEGABYTE
MAX_PRICE_LIST_ROWS = 10_000

_NO_PRICE = re.compile(
    r"|[-–—]+|n\.?/?a\.?|p\.?o\.?a\.?|tb[acd]|call|.*(?:request|anfrage|demande)"
)


@dataclass(frozen=True)
class PriceList:
    """Sizes from the smallest up, with prices per length unit of the network."""

    diameters: tuple[float, ...]
    unit_costs: tuple[float, ...]
    roughness: tuple[float, ...] | None
    currency: str | None
    notes: tuple[str, ...]


class _Entry(NamedTuple):
    """A cell: its value under each decimal mark that fits, and the words around the number."""

    line: Line
    written: str
    values: dict[str, float]
    label: str


def read_price_list(data: bytes, name: str, units: Units) -> PriceList:
    """Read a price list. Whatever could mean two things is refused, naming the place."""
    check_size(data, name, MAX_PRICE_LIST_BYTES)
    table = find_table(read_sheets(data, name, MAX_PRICE_LIST_ROWS), name)
    lines = [line for line in table.lines if _is_offer(table, line)]
    if not lines:
        raise InputError(f"{table.sheet.name} has no row with both a diameter and a price.")
    readers = {"diameter": labels.size, "price": labels.price}
    if "roughness" in table.columns and any(
        line.cell(table.columns["roughness"]) for line in lines
    ):
        readers["roughness"] = readings
    entries = {
        role: [_entry(table, line, role, reader) for line in lines]
        for role, reader in readers.items()
    }
    mark = evident_mark(entry.values for column in entries.values() for entry in column)
    diameters = _diameters(table, entries["diameter"], mark, units)
    columns = [diameters, _unit_costs(table, entries["price"], mark, diameters, units)]
    if "roughness" in entries:
        columns.append(_roughness(table, entries["roughness"], mark, units))
    sizes, costs, *roughness = zip(*_one_row_a_size(table, lines, columns), strict=True)
    if falls := [size for size, (a, b) in zip(sizes[1:], pairwise(costs), strict=True) if b < a]:
        table.notes.append(f"{falls[0]:g} {units.diameter} costs less than the size below it.")
    notes = tuple(f"{name}: {note}" for note in table.notes)
    currency = _currency(table, entries["price"])
    return PriceList(sizes, costs, roughness[0] if roughness else None, currency, notes)


def _is_offer(table: Table, line: Line) -> bool:
    """Whether a row offers a size at a price; captions, footnotes and totals do not."""
    size, price = (line.cell(table.columns[role]) for role in ("diameter", "price"))
    if UNCALCULATED in (size, price):
        raise table.sheet.refusal(line, f"there is {UNCALCULATED}. Save the file from Excel.")
    sizes, prices = labels.size(labels.plain(size)), labels.price(labels.plain(price))
    if _NO_PRICE.fullmatch(labels.plain(price)):
        if sizes:
            place = table.sheet.place(line)
            table.notes.append(f"Size {size} has no price and is left out ({place}).")
        return False
    if sizes:
        return {*sizes.values(), *prices.values()} != {0}  # 0 for 0 stands for building nothing
    is_total = re.search(r"total|sum|average|合计", labels.plain(" ".join(line.cells)))
    return not is_total and (bool(prices) or size[:1].isdigit())


def _entry(
    table: Table, line: Line, role: str, reader: Callable[[str], dict[str, float]]
) -> _Entry:
    cell = line.cell(table.columns[role])
    if isinstance(cell, Stored):
        values, label = readings(cell), labels.plain(cell.label)
    else:
        label = labels.plain(cell).removeprefix("'")
        values = reader(label)
    if not values:
        fault = f'the {role} "{cell}" is not a number' if cell else f"the {role} is missing"
        hint = " Give the internal diameter alone." if re.search(r"\d\s*[x×*]\s*\d", cell) else ""
        if re.match(r"\d{4}-\d\d-\d\d", cell):
            hint = " The spreadsheet has turned it into a date: format the cell as a number."
        raise table.sheet.refusal(line, f"{fault}.{hint}")
    lowest = min(values.values())
    if lowest < 0 or (lowest == 0 and role != "price"):
        raise table.sheet.refusal(line, f'the {role} "{cell}" must be above zero.')
    return _Entry(line, cell, values, label)


def _numbers(
    table: Table, entries: list[_Entry], table_mark: str | None, order: list[float] | None = None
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


def _likely_mark(table: Table, entries: list[_Entry], order: list[float] | None) -> str | None:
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


def _diameters(table: Table, entries: list[_Entry], mark: str | None, units: Units) -> list[float]:
    heading = labels.plain(table.headings["diameter"])
    numbers = _numbers(table, entries, mark)
    named = [labels.size_unit(labels.described_size(e.label) or e.label) for e in entries]
    in_cells = set(filter(None, named))
    usual = labels.size_unit(heading) or (in_cells.pop() if len(in_cells) == 1 else None)
    if usual is None and None in named:
        bare = entries[named.index(None)]
        if in_cells:
            raise table.sheet.refusal(bare.line, f'"{bare.written}" needs a unit, like the others.')
        _check_sizes_suit(table, numbers, units)
    if labels.OUTSIDE.search(heading) or any(labels.OUTSIDE.search(e.label) for e in entries):
        table.notes.append(
            "These are outside diameters, and are used as the bore. Give internal ones."
        )
    return [
        units.convert(f"{number!r} {unit or usual or units.diameter}", "diameter")
        for number, unit in zip(numbers, named, strict=True)
    ]


def _check_sizes_suit(table: Table, sizes: list[float], units: Units) -> None:
    """Refuse sizes with no unit that look like inches for a metric network, or the reverse."""
    low, high = min(sizes), max(sizes)
    if (low <= 12 and high <= 72) if units.metric else (low >= 75 or high > 240):
        raise InputError(
            f"{table.sheet.name}: the diameters, {low:g} to {high:g}, have no unit and do not look "
            f"like the network's ({units.diameter}). Name the unit in the heading: "
            '"diameter (mm)", "diameter (in)" or "diameter (m)".'
        )


def _unit_costs(
    table: Table, entries: list[_Entry], mark: str | None, diameters: list[float], units: Units
) -> list[float]:
    heading, title = labels.plain(table.headings["price"]), labels.plain(table.title)
    in_cells = next(filter(None, (labels.per_length(entry.label) for entry in entries)), None)
    usual = labels.per_length(heading) or in_cells or labels.per_length(title)
    costs, assumed = [], False
    for entry, number in zip(entries, _numbers(table, entries, mark, diameters), strict=True):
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


def _roughness(table: Table, entries: list[_Entry], mark: str | None, units: Units) -> list[float]:
    """EPANET takes a roughness height in mm, or in thousandths of a foot."""
    unit = labels.size_unit(labels.plain(table.headings["roughness"]))
    if re.search(r"milli-?f|mft|10\^?-3", labels.plain(table.headings["roughness"])):
        scale = units.convert("1 ft", "length")
    else:
        scale = 1000 * units.convert(f"1 {unit}", "length") if unit else 1.0
    return [float(f"{number * scale:.10g}") for number in _numbers(table, entries, mark)]


def _currency(table: Table, entries: list[_Entry]) -> str | None:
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


def _one_row_a_size(
    table: Table, lines: list[Line], columns: list[list[float]]
) -> list[tuple[float, ...]]:
    offers: dict[float, tuple[Line, tuple[float, ...]]] = {}
    for line, offer in zip(lines, zip(*columns, strict=True), strict=True):
        earlier_line, earlier = offers.setdefault(offer[0], (line, offer))
        if earlier != offer:
            raise table.sheet.refusal(
                line,
                f"size {line.cell(table.columns['diameter'])} is also on "
                f"{table.sheet.place(earlier_line)}, with other figures. Keep one row for each "
                "size, and put each material or pressure class in a file of its own.",
            )
    return sorted(offer for _, offer in offers.values())
