"""The cells of a CSV file or an Excel workbook, however it was saved."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from pipeopt.errors import InputError
from pipeopt.network.input_files import MEGABYTE, ZIP, binary_kind
from pipeopt.network.text.decoding import BYTE_ORDER_MARK, decode
from pipeopt.network.text.numerals import Stored

MAX_UNPACKED_BYTES = 200 * MEGABYTE
UNCALCULATED = "a formula with no saved result"

_DELIMITERS = ("\t", ";", "|", ",")  # a comma may be a decimal mark, so it comes last
_SNIFFED_LINES = 60
_INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_SPREADSHEET_TEXT = re.compile(r'="(.*)"')


class Line(NamedTuple):
    """A row with something in it, and its number in the user's file."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A table of trimmed text. `delimiter` is "" for a workbook's sheet."""

    name: str
    lines: list[Line]
    delimiter: str = ""
    turned: bool = False  # the file's columns are the lines
    guess: str = ""  # a sentence on its code page, if that had to be guessed

    def refusal(self, line: Line, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(line)}: {message}")

    def place(self, line: Line) -> str:
        word = "column" if self.turned else "line" if self.delimiter else "row"
        return f"{word} {line.number}"


def read_sheets(data: bytes, name: str, max_rows: int) -> list[Sheet]:
    """A CSV file's one table, or a workbook's visible sheets. The content decides which."""
    if data.startswith(ZIP):
        return _read_workbook(data, name, max_rows)
    if kind := binary_kind(data):
        raise InputError(f"{name} is {kind}. Save the table as .xlsx or CSV.")
    return [_read_text(data, name, max_rows)]


def _lines(rows: Iterable[tuple[int, list[str]]], name: str, max_rows: int) -> list[Line]:
    lines = list(islice((Line(*row) for row in rows if any(row[1])), max_rows + 1))
    if len(lines) > max_rows:
        raise InputError(f"{name} has more than the limit of {max_rows:,} rows.")
    return lines


def _trim(cell: str) -> str:
    cell = (cell if cell.isprintable() else _INVISIBLE.sub("", cell)).strip()
    quoted = _SPREADSHEET_TEXT.fullmatch(cell) if cell.startswith("=") else None
    return quoted[1] if quoted else cell


def _read_text(data: bytes, name: str, max_rows: int) -> Sheet:
    decoded = decode(data)
    text = decoded.text.encode("utf-8", "replace").decode("utf-8").lstrip(BYTE_ORDER_MARK)
    text = re.sub(r"\r{0,2}\n|\r", "\n", text.replace("\0", ""))
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    elif not (delimiter := _delimiter(text)):
        gap = " {2,}" if re.search(r"\d {2,}\S", text) else " +"
        delimiter, text = "\t", re.sub(rf"(?<=\S){gap}(?=\S)", "\t", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    trim = cache(_trim)  # a front holds the same few diameters a million times
    rows = ((reader.line_num, list(map(trim, row))) for row in reader)
    try:
        return Sheet(name, _lines(rows, name, max_rows), delimiter, guess=decoded.guess)
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: not a CSV table ({error}).") from error


def _delimiter(text: str) -> str:
    """The first of the usual delimiters that splits most of the lines, or ""."""
    sample = list(islice(filter(str.strip, io.StringIO(text)), _SNIFFED_LINES))

    def lines_split(delimiter: str) -> int:
        unquoted = (re.sub(r'(?<![\w½¼¾])"[^"]*"', "x", line[:2000]).strip() for line in sample)
        return sum(delimiter in line for line in unquoted)

    best = max(_DELIMITERS, key=lines_split)
    for delimiter in _DELIMITERS:
        if lines_split(delimiter) >= max(1, 0.6 * lines_split(best)):
            return delimiter
    return ""


def _read_workbook(data: bytes, name: str, max_rows: int) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise InputError(f"{name} unpacks to more than the limit of {limit} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=results).worksheets
                for results in (True, False)
            )
            return [
                _read_worksheet(sheet, written, name, max_rows)
                for sheet, written in zip(values, formulas, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in many ways
        raise InputError(
            f"{name} cannot be read as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error


def _read_worksheet(sheet: Any, written: Any, name: str, max_rows: int) -> Sheet:
    for view in (sheet, written):
        view.reset_dimensions()  # some programs record a wrong size
    rows = (
        (number, [_cell_text(*pair) for pair in zip(cells, entries, strict=True)])
        for number, (cells, entries) in enumerate(zip(sheet.rows, written.rows, strict=True), 1)
    )
    name = f'{name}, sheet "{sheet.title}"'
    return Sheet(name, _lines(rows, name, max_rows))


def _cell_text(cell: Any, entry: Any) -> str:
    if cell.value is None:
        is_uncalculated = entry.data_type == "f" and cell.data_type == "n"
        return UNCALCULATED if is_uncalculated else ""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return _trim(str(cell.value))
    number = Stored(repr(cell.value))
    shown = re.sub(r"[_*].", "", (cell.number_format or "").split(";")[0])
    labels = re.findall(r'\[\$([^-\]]*)[^\]]*\]|\\(.)|"([^"]*)"|([$€£¥])', shown)
    number.label = "".join(map("".join, labels)).strip()
    return number
