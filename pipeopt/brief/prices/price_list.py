"""A supplier's price list, in CSV or .xlsx, as products and prices in the network's units."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pipeopt.brief.prices import labels, numbers, products
from pipeopt.brief.prices.offers import offers_in
from pipeopt.brief.prices.price_table import Table, find_table
from pipeopt.brief.prices.sheets import Line, read_sheets
from pipeopt.errors import InputError
from pipeopt.network.input_files import MEGABYTE, check_size
from pipeopt.network.text.numerals import evident_mark, readings, settle
from pipeopt.network.units import Units

MAX_PRICE_LIST_BYTES = 20 * MEGABYTE
MAX_PRICE_LIST_ROWS = 10_000

_SIZES = ("diameter", "nominal", "outside")
_READERS = dict.fromkeys(_SIZES, labels.size) | {"price": labels.price, "roughness": readings}


class Product(NamedTuple):
    """A pipe that can be ordered, in the network's units."""

    diameter: float  # the bore
    unit_cost: float
    roughness: float | None = None  # None: each pipe keeps its own
    name: str = ""
    nominal: float = 0.0  # 0 for the same as the bore
    rating: float = math.inf  # as a pressure


@dataclass(frozen=True)
class PriceList:
    """Products from the smallest bore up."""

    products: tuple[Product, ...]
    currency: str | None
    notes: tuple[str, ...]


def read_price_list(data: bytes, name: str, units: Units, legacy: bool = False) -> PriceList:
    """Read a price list. Whatever could mean two things is refused, naming the place.

    With `legacy`, as for a run of format 1, any diameter is the bore and a product is no more.
    """
    check_size(data, name, MAX_PRICE_LIST_BYTES)
    table = find_table(read_sheets(data, name, MAX_PRICE_LIST_ROWS), name, not legacy)
    if not (lines := offers_in(table, keep_totals=legacy)):
        raise InputError(f"{table.sheet.name} has no row with both a diameter and a price.")
    entries = {
        role: [numbers.read_entry(table, line, role, reader) for line in lines]
        for role, reader in _READERS.items()
        if role in table.columns and any(line.cell(table.columns[role]) for line in lines)
    }
    for role in {"diameter", "price"} - entries.keys():
        numbers.read_entry(table, lines[0], role, _READERS[role])  # which says that it is missing
    mark = evident_mark(entry.values for column in entries.values() for entry in column)
    sizes = _sizes(table, entries, mark, units)
    costs = numbers.unit_costs_of(table, entries["price"], mark, sizes["diameter"][0], units)
    offers = [Product(*pair) for pair in zip(sizes["diameter"][0], costs, strict=True)]
    if "roughness" in entries:
        roughness = numbers.roughness_of(table, entries["roughness"], mark, units)
        offers = [each._replace(roughness=c) for each, c in zip(offers, roughness, strict=True)]
    if not legacy:
        offers = _as_products(table, lines, offers, sizes, mark, units)
    notes = [*filter(None, [table.sheet.guess and f"{table.sheet.guess}."]), *table.notes]
    offers = _once_each(table, lines, offers)
    notes += _price_falls(offers, units)
    named = tuple(f"{name}: {note}" for note in dict.fromkeys(notes))
    return PriceList(tuple(offers), numbers.currency_of(table, entries["price"]), named)


def _sizes(
    table: Table, entries: dict[str, list[numbers.Entry]], mark: str | None, units: Units
) -> dict[str, tuple[list[float], list[str]]]:
    """Each column of sizes, with its units. One that names none has those of another."""
    roles = [role for role in _SIZES if role in entries]
    named = (labels.size_unit(labels.plain(table.headings[role])) for role in roles)
    like = next(filter(None, named), "")
    return {r: numbers.diameters_of(table, r, entries[r], mark, units, like) for r in roles}


class _Row:
    """One offer's cells, and what its words, the headings and the title say of it."""

    def __init__(self, table: Table, line: Line, mark: str | None) -> None:
        self.table, self.line, self._mark = table, line, mark
        own = [self.cell(r) for r in ("material", "description", "ratio", "class", *_SIZES)]
        shared = [table.headings["diameter"], table.headings["price"], table.title]
        self.texts = [labels.plain(text) for text in (*own, *shared)]
        self.text = " | ".join(self.texts)
        found = [products.material(" ".join(self.texts[:-3])), products.material(self.text)]
        self.plastic = next(filter(None, found), None)
        ratios = filter(None, map(products.dimension_ratio, self.texts))
        self.ratio = self.number("ratio") or next(ratios, None)
        if self.ratio is not None and self.ratio <= 4:
            raise table.sheet.refusal(line, f"no pipe has an SDR of {self.ratio:g}.")
        heading = labels.plain(table.headings.get("class", ""))
        self.rating = products.class_in_column(labels.plain(self.cell("class")), heading) or next(
            filter(None, map(products.named_rating, self.texts)), None
        )

    def cell(self, role: str) -> str:
        return self.line.cell(self.table.columns[role]) if role in self.table.columns else ""

    def number(self, role: str) -> float | None:
        values = readings(self.cell(role)) or labels.size(labels.plain(self.cell(role)))
        return settle(values, self._mark or ".") if values else None


def _as_products(
    table: Table,
    lines: list[Line],
    offers: list[Product],
    sizes: dict[str, tuple[list[float], list[str]]],
    mark: str | None,
    units: Units,
) -> list[Product]:
    """The offers with their bores, nominal sizes, ratings and names."""
    rows = [_Row(table, line, mark) for line in lines]
    found, spelt = [], []
    for at, (row, offer) in enumerate(zip(rows, offers, strict=True)):
        own = {role: (values[at], written[at]) for role, (values, written) in sizes.items()}
        bore, outside = _bore(row, own, units)
        nominal, unit = own.get("nominal") or own["diameter"]
        if (
            "nominal" not in own
            and "outside" in own
            and not labels.is_nominal(table.headings["diameter"])
        ):
            nominal, unit = own["outside"]
        rating = row.rating or _implied_rating(row, bore, outside)
        limit = units.rating(f"{rating.amount} {rating.unit}") if rating else math.inf
        found.append(
            offer._replace(diameter=bore, nominal=nominal * (nominal != bore), rating=limit)
        )
        size = f"{nominal / units.convert(f'1 {unit}', 'diameter'):.6g}" + '"' * (unit == "in")
        ratio = f"{'DR' if unit == 'in' else 'SDR'}{row.ratio:g}" if row.ratio else ""
        strength = str(row.rating or "") or ratio or row.cell("class")
        wall = f"x {row.number('wall'):g}" if row.number("wall") and not strength else ""
        spelt.append([size, wall, row.cell("material"), strength])
    _check_ratings(table, rows, found)
    names = _names(rows, spelt, found)
    return [each._replace(name=name) for each, name in zip(found, names, strict=True)]


def _bore(row: _Row, sizes: dict[str, tuple[float, str]], units: Units) -> tuple[float, float]:
    """The bore, and the outside diameter if that is known, or else 0."""
    table, (size, unit) = row.table, sizes["diameter"]
    heading = labels.plain(table.headings["diameter"])
    outside = sizes.get("outside", (0.0,))[0]
    is_outside = labels.OUTSIDE.search(heading + " " + labels.plain(row.cell("diameter")))
    if heading == "id" or (labels.column_role(heading) or ("", 1))[1] == 0:
        return size, outside
    if not (is_outside or labels.is_nominal(heading)) and sizes.keys() > {"diameter"}:
        return size, outside  # a plain "diameter" beside a nominal or an outside one
    by_wall = next(filter(None, map(products.size_by_wall, row.texts[:-3])), None)
    one = units.convert(f"1 {unit}", "diameter")
    if is_outside or by_wall or (unit != "in" and (row.plastic or row.ratio)):
        outside = outside or size
    elif unit == "in":
        outside = outside or one * (products.outside_inches(size / one, row.text) or 0)
    wall_unit = labels.size_unit(
        labels.plain(f"{table.headings.get('wall', '')} {row.cell('wall')}")
    )
    wall = (row.number("wall") or 0) * units.convert(f"1 {wall_unit or unit}", "diameter")
    wall, basis = wall or (by_wall[1] * one if by_wall else 0), "the wall"
    if not wall and row.ratio:
        wall, basis = outside / row.ratio, "the SDR"
    elif not wall and (ratio := products.ratio_by_rating(row.plastic, row.rating)):
        grade = "PE80, which has the thicker wall" if row.plastic == "PE" else row.plastic
        wall, basis = outside / ratio, f"the pressure class, for {grade}"
    if outside and wall:
        if 4 * wall >= outside:
            raise table.sheet.refusal(row.line, "the wall is too thick for the outside diameter.")
        table.notes.append(f"The bores are worked out from the outside diameter and {basis}.")
        return float(f"{outside - 2 * wall:.5g}"), outside
    if outside == size:
        table.notes.append(
            "These are outside diameters, and are used as the bore. Give internal ones, the wall "
            "or the SDR."
        )
    elif row.ratio:
        table.notes.append("Nominal sizes are used as the bore. Give internal or outside ones.")
    return size, outside


def _implied_rating(row: _Row, bore: float, outside: float) -> products.Rating | None:
    ratio = row.ratio or (2 * outside / (outside - bore) if outside > bore else None)
    rating = products.rating_by_ratio(row.plastic, ratio)
    if rating is not None:
        grade = "PE80, the weaker grade" if row.plastic == "PE" else row.plastic
        row.table.notes.append(
            f"The pressure ratings are worked out from the dimension ratio, for {grade}."
        )
    return rating


def _check_ratings(table: Table, rows: list[_Row], found: list[Product]) -> None:
    unrated = [row for row, each in zip(rows, found, strict=True) if each.rating == math.inf]
    if len(unrated) == len(rows):
        if "class" in table.columns or any(row.ratio for row in rows):
            table.notes.append(
                "No pressure rating can be read, so none is checked. Give a column of PN or psi."
            )
    elif unrated and "class" in table.columns:
        cell = unrated[0].cell("class")
        fault = f'"{cell}" is no pressure class' if cell else "the pressure class is missing"
        raise table.sheet.refusal(unrated[0].line, f'{fault}. Write it like "PN10" or "150 psi".')
    elif unrated:
        place = table.sheet.place(unrated[0].line)
        table.notes.append(f"Some pipes name no pressure class and are held to none ({place}).")


def _names(rows: list[_Row], spelt: list[list[str]], found: list[Product]) -> list[str]:
    """A description that tells its row apart, with whatever of the size and class it lacks."""
    if not any(
        row.cell("description") or any(parts[1:]) for row, parts in zip(rows, spelt, strict=True)
    ):
        return [parts[0] * bool(each.nominal) for parts, each in zip(spelt, found, strict=True)]
    counts = Counter(row.cell("description") for row in rows)
    names = []
    for row, parts in zip(rows, spelt, strict=True):
        described = " ".join(row.cell("description").split())
        if (
            not described
            or counts[row.cell("description")] > 1
            or not any(map(str.isdigit, described))
        ):
            squeezed = labels.plain(described).replace(" ", "")
            lacking = [
                part for part in parts if labels.plain(part).replace(" ", "") not in squeezed
            ]
            described = " ".join(filter(None, [described, *lacking]))
        names.append(described)
    return names


def _once_each(table: Table, lines: list[Line], offers: list[Product]) -> list[Product]:
    seen: dict[tuple[float, str], tuple[Line, Product]] = {}
    for line, offer in zip(lines, offers, strict=True):
        earlier_line, earlier = seen.setdefault((offer.diameter, offer.name), (line, offer))
        if earlier != offer:
            raise table.sheet.refusal(
                line,
                f"size {line.cell(table.columns['diameter'])} is also on "
                f"{table.sheet.place(earlier_line)}, with other figures. Keep one row for each "
                "size, or tell them apart by a column of material, class or description.",
            )
    return sorted((offer for _, offer in seen.values()), key=lambda offer: offer[:2])


def _price_falls(offers: list[Product], units: Units) -> Iterator[str]:
    """Only among sizes that are all of one kind is that likely to be a slip."""
    if len({each.rating for each in offers}) == 1 == len({each.roughness for each in offers}):
        for smaller, larger in pairwise(offers):
            if larger.unit_cost < smaller.unit_cost:
                size = larger.name or f"{larger.diameter:g} {units.diameter}"
                yield f"{size} costs less than the size below it."
                return
