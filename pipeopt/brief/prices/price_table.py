"""Finding the price table in a file: its headings, its columns and its rows."""

import re
from collections import defaultdict
from typing import NamedTuple

from pipeopt.brief.prices import labels
from pipeopt.brief.prices.labels import column_role, described_size, plain, price, size
from pipeopt.brief.prices.sheets import Line, Sheet
from pipeopt.errors import InputError
from pipeopt.wording import named

_HEADER_SEARCH_LINES = 100
_OUTSIDE = 3  # the rank of an outside diameter among the columns of sizes
_WITHOUT_HEADINGS = ("diameter", "price", "roughness")


class Table(NamedTuple):
    """Where a price list stands in a sheet. `columns` and `headings` go by role.

    The "diameter" is the column nearest to the bore. Any others are "nominal" and "outside".
    """

    sheet: Sheet
    title: str
    columns: dict[str, int]
    headings: dict[str, str]
    lines: list[Line]
    notes: list[str]


def find_table(sheets: list[Sheet], name: str, with_products: bool = True) -> Table:
    """The one price table among `sheets`."""
    for finder in (_under_headings, _beside_headings, _by_description, _by_position):
        tables = [table for sheet in sheets if (table := finder(sheet, with_products))]
        if len(tables) > 1:
            places = " and ".join(table.sheet.name for table in tables[:2])
            raise InputError(f"There are price lists in both {places}. Keep one in the file.")
        if tables:
            return tables[0]
    seen = next(
        (line for sheet in sheets for line in sheet.lines if sum(map(bool, line.cells)) > 1), None
    )
    first = f" Its first row is: {' | '.join(seen.cells)[:200]}" if seen else ""
    raise InputError(
        f'{name} has no price table. It needs a column headed "diameter" and one headed "price" '
        f'or "cost", with a row for each size.{first}'
    )


def _is_data(line: Line) -> bool:
    return any(price(plain(cell)) for cell in line.cells)


def _is_header(cells: list[str]) -> bool:
    return {"diameter", "price"} <= _roles(cells).keys()


def _under_headings(sheet: Sheet, with_products: bool) -> Table | None:
    for at, line in enumerate(sheet.lines[:_HEADER_SEARCH_LINES]):
        if _is_data(line) or not _is_header(line.cells):
            continue
        headings, below = line.cells, sheet.lines[at + 1 :]
        if below and not _is_data(below[0]):
            if _is_header(below[0].cells):
                continue  # that was a title, such as "Pipe sizes, with prices"
            if with_units := _with_units(headings, below[0]):
                headings, below = with_units, below[1:]
        _check_widths(sheet, line, below)
        notes: list[str] = []
        columns = _product_columns(headings) if with_products else {}
        others = ["" if at in columns.values() else text for at, text in enumerate(headings)]
        columns |= _choose_columns(sheet, line, others, notes, with_products)
        if not {"diameter", "price"} <= columns.keys():
            continue
        unused = [text for at, text in enumerate(headings) if text and at not in columns.values()]
        if unused and with_products:
            quoted = [f'"{text}"' for text in unused]
            notes.append(f"Not used: {named('column', quoted)}.")
        title = " ".join(cell for above in sheet.lines[:at] for cell in above.cells)
        by_role = {role: headings[column] for role, column in columns.items()}
        rows = [row for row in below if row.cells != line.cells]
        return Table(sheet, title, columns, by_role, rows, notes)
    return None


def _with_units(headings: list[str], below: Line) -> list[str] | None:
    """The headings joined to the row beneath, if that holds their units and not a size."""
    joined = [f"{text} {below.cell(at)}".strip() for at, text in enumerate(headings)]
    has_size = any(size(plain(cell)) for cell in below.cells)
    return joined if _is_header(joined) and not has_size else None


def _beside_headings(sheet: Sheet, with_products: bool) -> Table | None:
    """A list that runs across the sheet, with its headings in the first column."""
    lines = [line for line in sheet.lines if _is_data(line)]
    if not _is_header([next(filter(None, line.cells)) for line in lines]):
        return None
    turned = [
        Line(column + 1, [line.cell(column) for line in lines])
        for column in range(max(len(line.cells) for line in lines))
    ]
    kept = [line for line in turned if any(line.cells)]
    return _under_headings(sheet._replace(lines=kept, turned=True), with_products)


def _by_description(sheet: Sheet, with_products: bool) -> Table | None:
    """A list whose sizes stand only in a column of descriptions, such as "PVC pipe 110 mm"."""
    first = next((at for at, line in enumerate(sheet.lines) if _is_data(line)), 0)
    if not first:
        return None
    header, cells = sheet.lines[first - 1], sheet.lines[first].cells
    sized = [
        at for at, cell in enumerate(cells[: len(header.cells)]) if described_size(plain(cell))
    ]
    if len(sized) != 1:
        return None
    lines = list(sheet.lines)
    renamed = ["diameter" if at in sized else cell for at, cell in enumerate(header.cells)]
    lines[first - 1] = header._replace(cells=renamed)
    table = _under_headings(sheet._replace(lines=lines), with_products)
    if table and with_products:
        table.columns["description"], table.headings["description"] = sized[0], ""
    return table


def _by_position(sheet: Sheet, _: bool) -> Table | None:
    """Two columns under no headings, or under ones in a language that is not known here."""
    first = next((at for at, line in enumerate(sheet.lines) if _is_data(line)), None)
    if first is None:
        return None
    lines = sheet.lines[first:]
    used = sorted({at for line in lines for at, cell in enumerate(line.cells) if cell})
    if len(used) != 2 or not all(lines[0].cell(at) for at in used):
        return None
    header = sheet.lines[first - 1] if first else Line(0, [])
    columns = dict(zip(_WITHOUT_HEADINGS, used, strict=False))
    headings = {role: header.cell(column) for role, column in columns.items()}
    found = {role: (column_role(heading) or (role,))[0] for role, heading in headings.items()}
    if found["diameter"] == "price" or found["price"] == "diameter":
        return None
    if all(headings.values()) and any(map(column_role, headings.values())):
        return None  # a known heading beside an unknown one, such as diameter and weight
    note = "The first column was taken as the diameter and the second as the price."
    return Table(sheet, "", columns, headings, lines, [note])


def _roles(headings: list[str]) -> dict[str, list[tuple[int, int]]]:
    """For each role, the rank and the column of every heading that names it, the surest first."""
    roles = defaultdict(list)
    has_outside = any(labels.OUTSIDE.search(plain(heading)) for heading in headings)
    for column, heading in enumerate(headings):
        is_bore = has_outside and plain(heading) == "id"  # and not an item's identifier
        if found := ("diameter", 0) if is_bore else column_role(heading):
            roles[found[0]].append((found[1], column))
    return {role: sorted(candidates) for role, candidates in roles.items()}


def _product_columns(headings: list[str]) -> dict[str, int]:
    """The first column of each role, unless it is the only one that can be the size."""
    columns: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if role := labels.product_role(heading):
            columns.setdefault(role, column)
    sizes = {column for _, column in _roles(headings)["diameter"]}
    return (
        columns
        if sizes - set(columns.values())
        else {r: c for r, c in columns.items() if c not in sizes}
    )


def _other_sizes(headings: list[str], sizes: list[tuple[int, int]]) -> dict[str, int]:
    """Take out of `sizes` the nominal and the outside diameter, if a better one is left."""
    columns = {}
    for role in ("outside", "nominal"):
        for rank, column in reversed(sizes):
            is_role = rank == _OUTSIDE if role == "outside" else labels.is_nominal(headings[column])
            if is_role and rank and len(sizes) > 1 and role not in columns:
                columns[role] = column
                sizes.remove((rank, column))
    if len(sizes) > 1 and "nominal" not in columns and sizes[0][0] < sizes[1][0]:
        columns["nominal"] = sizes.pop(1)[1]
    return columns


def _choose_columns(
    sheet: Sheet, header: Line, headings: list[str], notes: list[str], with_products: bool
) -> dict[str, int]:
    roles = _roles(headings)
    columns = _other_sizes(headings, roles.get("diameter", [])) if with_products else {}
    for role, ((rank, column), *others) in roles.items():
        if others and others[0][0] == rank:
            raise sheet.refusal(
                header,
                f'both "{headings[column]}" and "{headings[others[0][1]]}" could be the {role}. '
                "Remove or rename the column that is not to be used.",
            )
        if others:
            notes.append(
                f'The {role} is from "{headings[column]}", not "{headings[others[0][1]]}".'
            )
        columns[role] = column
    return columns


def _check_widths(sheet: Sheet, header: Line, lines: list[Line]) -> None:
    """In 100,27,7 the commas between cells cannot be told from those inside numbers."""
    width = max(at for at, cell in enumerate(header.cells) if cell) + 1
    for line in lines if sheet.delimiter == "," else ():
        if re.match(r"\d", line.cell(width)) and re.search(r"\d$", line.cell(width - 1)):
            raise sheet.refusal(
                line,
                f'"{",".join(line.cells)}" has more cells than there are headings. If its numbers '
                "hold commas, put them in quotes or use semicolons between the cells.",
            )
