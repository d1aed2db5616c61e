"""Tables that open correctly in Excel, and fronts read back after Excel has saved them again."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import cache, partial
from itertools import zip_longest
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.brief.prices.labels import bare_price, plain
from pipeopt.brief.prices.sheets import Line, Sheet, read_sheets
from pipeopt.errors import InputError
from pipeopt.network.input_files import read_file
from pipeopt.network.text.numerals import evident_mark, readings, settle

#: How the name of a decision's column starts, whatever its kind: "pipe:7".
DECISION = re.compile(r"[a-zA-Z]+:(?=\S)")
MAX_FRONT_ROWS = 1_000_000

_TEXT_COLUMNS = ("design", "found_by", "role", "critical_pipe", "algorithm", "rank_sum")
_NOT_FINITE = {"": math.nan, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}
_FORMULA = re.compile(r"'*\s*[-=+@＝＋－＠]|'*[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+\.?\d*")
_FIXED_TIME = datetime(2000, 1, 1)  # a workbook must carry one, and one table must give one file


def table_bytes(frame: pd.DataFrame) -> bytes:
    """A table as CSV, without the index. The same table always gives the same bytes.

    It is UTF-8, with the byte-order mark that Excel needs only where it is not all ASCII. Text
    that a spreadsheet would run as a formula gets an apostrophe, which `read_front` takes off.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_text, frame.columns))
    writer.writerows(_csv_cells(frame))
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def _csv_cells(frame: pd.DataFrame) -> list[list[str]]:
    """Columns of one type go together, since a front can have thousands of them."""
    cells = np.empty(frame.shape, dtype=object)
    types = frame.dtypes.to_numpy()
    for dtype in set(types):
        columns = [at for at, own in enumerate(types) if own == dtype]
        values = frame.iloc[:, columns].to_numpy()
        places, distinct = pd.factorize(values.ravel(), use_na_sentinel=False)
        texts = np.array([_csv_text(value) for value in distinct], dtype=object)
        cells[:, columns] = texts[places].reshape(values.shape)
    return cells.tolist()


def _csv_text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value) + 0.0).removesuffix(".0")
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _restored(text: str) -> str:
    is_marked = text.startswith("'") and _FORMULA.match(text)
    return text[1:] if is_marked else str(text)


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file with a sheet for each table, under frozen headings.

    Text is stored as text, never as a formula. A row with something under "breach" is red.
    """
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    workbook = Workbook(write_only=True)
    workbook.properties.creator = "pipeopt"
    workbook.properties.created = workbook.properties.modified = _FIXED_TIME
    for title, frame in tables.items():
        _fill(workbook.create_sheet(title), frame)
    packed = io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(packed, "w")).save()
    return _without_times(packed)


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    def cell_of(value: Any, **style: Any) -> Any:
        is_text = isinstance(value, str)
        if not is_text and (pd.isna(value) or not style):
            return None if pd.isna(value) else value
        cell = WriteOnlyCell(
            sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) if is_text else value
        )
        cell.data_type = "s" if is_text else cell.data_type
        for name, look in style.items():
            setattr(cell, name, look)
        return cell

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1] or 1)}{len(frame) + 1}"
    for at, (heading, column) in enumerate(frame.items(), 1):
        widest = max(len(str(value)) for value in (f"{heading}  ", *column.unique()[:1000]))
        width = min(widest, 40 if frame.shape[1] > 2 else 160) + 3
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.append([cell_of(heading, font=Font(bold=True)) for heading in frame.columns])
    red = {"font": Font(color="9C0006"), "fill": PatternFill("solid", start_color="FFC7CE")}
    breaches = frame["breach"] if "breach" in frame else [""] * len(frame)
    for row, breach in zip(frame.to_numpy(dtype=object).tolist(), breaches, strict=True):
        sheet.append([cell_of(value, **(red if breach else {})) for value in row])


def _without_times(packed: io.BytesIO) -> bytes:
    repacked = io.BytesIO()
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(repacked, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return repacked.getvalue()


def read_front(path: str | PathLike[str]) -> pd.DataFrame:
    """A front file, as written or as a spreadsheet in any country saved it again."""
    return read_table(path, "front file", "design", "cost")


def read_table(path: str | PathLike[str], kind: str, key: str, figure: str) -> pd.DataFrame:
    """The same for any table of a run, whose rows each have a `key` and a number under `figure`."""
    data = read_file(path, kind, limit=2_000_000_000)
    for sheet in read_sheets(data, str(path), MAX_FRONT_ROWS):
        for at, line in enumerate(sheet.lines):
            if {key, figure} <= {cell.casefold() for cell in line.cells}:
                return _table(sheet, line, sheet.lines[at + 1 :], key, figure)
    raise InputError(f'{path} is not a {kind}: no row has the headings "{key}" and "{figure}".')


def _table(sheet: Sheet, header: Line, below: list[Line], key: str, figure: str) -> pd.DataFrame:
    names = [_column_name(cell) for cell in header.cells]
    lines = [line for line in below if _is_entry(line, header, names.index(key))]
    for line in lines:
        if any(line.cells[len(names) :]):
            raise sheet.refusal(line, "this row has more cells than there are headings.")
        if not _readings(value := line.cell(names.index(figure))):
            raise sheet.refusal(line, f'the {figure} "{value}" is not a number.')
    cells = zip_longest(header.cells, *(line.cells for line in lines), fillvalue="")
    columns = {at: column[1:] for at, column in enumerate(cells) if column[0]}
    texts = set().union(*(columns[at] for at in columns if not is_text(names[at])))
    numbers = {text: _readings(text) for text in texts}
    mark = evident_mark(numbers.values()) or ("," if sheet.delimiter == ";" else ".")
    values_of = cache(partial(_values, numbers, mark))  # most columns hold the same few sizes
    frame = pd.DataFrame({at: _typed(names[at], columns[at], values_of) for at in columns})
    return frame.set_axis([names[at] for at in columns], axis=1)


def is_text(column: str) -> bool:
    return column in _TEXT_COLUMNS or column.startswith(("product:", "pump:", "schedule:"))


def _is_entry(line: Line, header: Line, identifier: int) -> bool:
    """As against a footnote, a total or the headings again."""
    name = line.cell(identifier)
    if not name or re.match(r"(?i)(total|sum)(s|me|ma|a|e)?\b", name) or line.cells == header.cells:
        return False
    return len(line.cells) - line.cells.count("") > 1


def _column_name(heading: str) -> str:
    name = _restored(heading)
    if kind := DECISION.match(name):
        return kind[0].casefold() + name[kind.end() :]
    return name.casefold().replace(" ", "_")


def _readings(text: str) -> dict[str, float]:
    """A cell formatted as money is saved with its currency, and a negative one in brackets."""
    return readings(text) or readings(re.sub(r"^\((.*)\)$", r"-\1", bare_price(plain(text))))


def _values(
    numbers: Mapping[str, dict[str, float]], usual_mark: str, texts: frozenset[str]
) -> dict[str, float | None]:
    mark = evident_mark(numbers[text] for text in texts) or usual_mark
    return {text: _NOT_FINITE.get(text, settle(numbers[text], mark)) for text in texts}


def _typed(
    name: str, cells: Sequence[str], values_of: Callable[[frozenset[str]], dict[str, float | None]]
) -> pd.Series | np.ndarray:
    """Numbers where every cell is one; numbers and words for a decision; else text."""
    if not is_text(name):
        values = values_of(frozenset(cells))
        if None not in values.values():
            return np.fromiter(map(values.get, cells), np.float64)  # a Series each is slow
        if DECISION.match(name):
            mixed = [cell.casefold() if values[cell] is None else values[cell] for cell in cells]
            return pd.Series(mixed, dtype=object)
    return pd.Series([_restored(cell) for cell in cells], dtype=str)
