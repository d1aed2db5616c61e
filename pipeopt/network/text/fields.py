"""The words of each row: IDs that EPANET can hold, and numbers that it reads as they were meant."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from pipeopt.network.text.document import LINK_SECTIONS, NODE_SECTIONS, Document, Row
from pipeopt.network.text.numerals import evident_mark, readings
from pipeopt.network.text.sections import FREE_TEXT, MAX_WORDS

MAX_ID_BYTES = 31
PIPE_STATUSES = ("OPEN", "CLOSED", "CV")
MAP_SECTIONS = ("COORDINATES", "VERTICES")

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_UNSIZED = "0.0001"  # EPANET refuses a diameter of 0
_MAX_WORD = 60  # characters; EPANET overruns a buffer when it reports a much longer one
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-"))
_WORDY_OPTIONS = ("UNIT", "HEADL", "PATT", "QUAL", "MAP", "HYDR")
_PASSIVE_SECTIONS = ("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY", "REPORT")
_PASSIVE_SETTINGS = {
    "OPTIONS": ("QUAL", "DIFF", "TOLER", "MAP", "SEGM", "VERI"),
    "TIMES": ("QUAL", "STATI", "MINI"),
}
#: The names of the columns that hold numbers, by position.
_COLUMNS = {
    "JUNCTIONS": {1: "elevation", 2: "demand"},
    "RESERVOIRS": {1: "head"},
    "TANKS": {
        1: "elevation", 2: "initial level", 3: "minimum level", 4: "maximum level", 5: "diameter",
        6: "minimum volume",
    },
    "PIPES": {3: "length", 4: "diameter", 5: "roughness", 6: "minor loss"},
    "VALVES": {3: "diameter", 5: "setting", 6: "minor loss"},
    "DEMANDS": {1: "demand"},
    "EMITTERS": {1: "coefficient"},
    "LEAKAGE": {1: "area", 2: "expansion"},
    "CURVES": {1: "x value", 2: "y value"},
    "COORDINATES": {1: "x", 2: "y"},
    "VERTICES": {1: "x", 2: "y"},
}  # fmt: skip


class _Field(NamedTuple):
    row: Row
    position: int
    name: str  # "" where the word may be something other than a number

    @property
    def word(self) -> str:
        return self.row.words[self.position]


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None and math.isfinite(float(word))


def numbered_ids(stem: str, suffix: str, encoding: str) -> Iterator[str]:
    """As in "P1_dup", "P1_dup2" and so on, with the stem cut short to fit EPANET's limit."""
    for number in count(1):
        ending = suffix + str(number) * (number > 1)
        start = stem.encode(encoding, "replace")[: MAX_ID_BYTES - len(ending)]
        yield start.decode(encoding, "ignore") + ending


def is_passive(row: Row) -> bool:
    """Whether a row is about the map, water quality, energy or reporting, and moves no water."""
    if row.section in _PASSIVE_SETTINGS:
        return row.keyword().startswith(_PASSIVE_SETTINGS[row.section])
    return row.section in _PASSIVE_SECTIONS or row.section in MAP_SECTIONS


def _names_a_file(row: Row) -> bool:
    is_setting = row.section in ("OPTIONS", "REPORT")
    return is_setting and row.keyword().startswith(("HYDR", "MAP", "FILE"))


def set_aside(document: Document, row: Row) -> None:
    """Drop a faulty passive row."""
    if row.section == "ENERGY":
        document.energy_faults.append(f'line {row.index + 1}: "{" ".join(row.words)[:120]}"')
    document.drop(row)
    document.repaired(
        f"Faulty rows in [{row.section}], which do not affect the hydraulics, are ignored",
        row.index,
    )


def mend_fields(document: Document) -> None:
    """Make every ID and number fit for EPANET, or refuse the file at the first that cannot be."""
    rows = list(document.rows(*(name for name in document.sections if name not in FREE_TEXT)))
    for row in rows:
        line = document.lines[row.index]
        if '"' in line:
            _unquote(document, row)
        if len(line) > MAX_ID_BYTES // 4:
            _check_lengths(document, row)
    for row in document.rows("PIPES"):
        if len(row.words) > 8:
            _trim_pipe(document, row)
    for row in document.rows("RULES"):
        if len(row.words) == 1 and row.keyword() != "DISABLED":  # which would crash EPANET
            raise document.refusal(row.index, f'the clause "{row.words[0]}" is incomplete.')
    _mend_numbers(document, [field for row in rows if row.words for field in _numeric_fields(row)])
    for row in document.rows("PIPES"):
        if len(row.words) > 4 and is_number(row.words[4]) and float(row.words[4]) == 0:
            document.set_word(row, 4, _UNSIZED)
            document.repaired(
                f"A pipe's diameter of 0 became {_UNSIZED}: still to be sized", row.index
            )
    _check_map(document)


def _unquote(document: Document, row: Row) -> None:
    """EPANET 2.2 loses its place in a line after a quoted word."""
    for position, word in enumerate(row.words):
        if not word.startswith('"'):
            continue
        if len(word) > 2 and word.endswith('"') and not _names_a_file(row):
            document.set_word(row, position, word.strip('"'))
            document.repaired("Quotation marks around words were removed", row.index)
        elif is_passive(row) or _names_a_file(row):
            row.words[position] = word.strip('"') or "*"
        elif '"' not in "".join(row.words[position:])[2:]:
            raise document.refusal(row.index, "there is a stray quotation mark.")
        else:
            name = " ".join(row.words[position:])[1:].partition('"')[0]
            raise document.refusal(
                row.index,
                f'the ID "{name}" has a space in it, which EPANET 2.2 cannot read reliably. '
                f"Rename it everywhere, for example to {name.replace(' ', '_')}.",
            )


def _check_lengths(document: Document, row: Row) -> None:
    name = row.words[0]
    if row.section in (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES") and len(name) > 7:
        size = len(name.encode(document.encoding, "surrogateescape"))
        if size > MAX_ID_BYTES:
            raise document.refusal(
                row.index,
                f'the ID "{name[:200]}" takes {size} bytes, and EPANET allows {MAX_ID_BYTES}. '
                "Shorten it everywhere.",
            )
    longest = max(row.words, key=len)
    if len(longest) <= _MAX_WORD and (len(row.words) < MAX_WORDS or row.section == "PATTERNS"):
        return
    if is_passive(row) or _names_a_file(row):
        row.words = [word[:_MAX_WORD] for word in row.words[:8]]  # a path, or a list to report on
    else:
        raise document.refusal(
            row.index, f'"{" ".join(row.words)[:80]}..." is too long to be data.'
        )


def _trim_pipe(document: Document, row: Row) -> None:
    """EPANET 2.2 silently forgets the minor loss and the status of a row with too many words."""
    if not row.keyword(7).startswith(PIPE_STATUSES):
        raise document.refusal(
            row.index,
            f"pipe {row.words[0]} has {len(row.words)} values, where a pipe has at most 8. "
            "Look for a space inside an ID or a number, or a comment without its semicolon.",
        )
    document.set_word(row, 8, f";{row.words[8]}")
    del row.words[8:]
    document.repaired("Words after a pipe's status were made a comment", row.index)


def _numeric_fields(row: Row) -> Iterable[_Field]:
    """The words of a row that stand where a number may, and are not plainly one."""
    count, section = len(row.words), row.section
    if section in ("RESERVOIRS", "TANKS"):
        section = "RESERVOIRS" if count <= 3 else "TANKS"
    columns = _COLUMNS.get(section, {})
    if section == "PIPES" and count == 7 and row.keyword(6).startswith(PIPE_STATUSES):
        count = 6
    elif section == "VALVES" and row.keyword(4).startswith("GPV"):
        columns = {3: "diameter", 6: "minor loss"}
    elif section == "PATTERNS":
        columns = dict.fromkeys(range(1, count), "multiplier")
    elif not columns:
        columns = dict.fromkeys(_possible_numbers(row), "")
    return [_Field(row, at, name) for at, name in columns.items() if at < count]


def _possible_numbers(row: Row) -> Iterable[int]:
    last = len(row.words) - 1
    if row.section == "PUMPS":
        return (at for at in range(3, last + 1) if row.keyword(at - 1)[:4] not in ("HEAD", "PATT"))
    if row.section == "CONTROLS":
        return (2, 7 if row.keyword(3) == "IF" else 5)
    if row.section == "RULES":
        return () if row.keyword() == "RULE" else (last - (row.keyword(last) in ("AM", "PM")),)
    if row.section == "OPTIONS" and row.keyword().startswith(_WORDY_OPTIONS):
        return ()
    return range(1, last + 1) if row.section in _PASSIVE_SETTINGS else (last,)


def _mend_numbers(document: Document, fields: list[_Field]) -> None:
    """Respell decimal commas and the like. 1,250 is a decimal only where others prove it."""
    odd = {word for word in {field.word for field in fields} if not is_number(word)}
    spelt = {word: unicodedata.normalize("NFKC", word).translate(_DASHES) for word in odd}
    has_commas = any("," in word and readings(word) for word in spelt.values())
    suspects = fields if has_commas else [field for field in fields if field.word in odd]
    values = [readings(spelt.get(field.word, field.word)) for field in suspects]
    columns = defaultdict(list)
    for field, value in zip(suspects, values, strict=True):
        columns[field.row.section, field.position].append(value)
    marks = {place: evident_mark(column) for place, column in columns.items()}
    usual = evident_mark(values)
    for field, value in zip(suspects, values, strict=True):
        if field.row.words:
            mark = marks[field.row.section, field.position] or usual
            _mend_number(document, field, spelt.get(field.word), value, mark)


def _mend_number(
    document: Document, field: _Field, spelt: str | None, value: dict[str, float], mark: str | None
) -> None:
    """`spelt` is None for a word that EPANET takes for a number as it stands."""
    row, word = field.row, field.word
    if len(set(value.values())) > 1:
        if ("," in (spelt or word)) != (mark == ","):
            small, large = sorted(value.values())
            fault = f'"{word}" could be {small:g} or {large:.0f}. Write it in one of those ways.'
            _reject(document, row, fault)
            return
        value = {mark: value[mark]} if mark == "," else {".": value["."]}
    if spelt is None:
        return
    if value:
        decimal = "." if "." in value else ","
        number = spelt.replace("," if decimal == "." else ".", "").replace(",", ".")
        document.set_word(row, field.position, re.sub(r"[\s'’]", "", number))
        what = "Decimal commas" if decimal == "," else "Numbers with unusual signs or separators"
        document.repaired(f"{what} were respelled", row.index)
    elif field.name:
        _reject(document, row, f'the {field.name} of {row.words[0]}, "{word}", is not a number.')
    elif re.fullmatch(r"[-+]?(nan|inf).*|[-+\d.]+e[+\d]+|(.*:){3}.*", word, re.I) or (
        not word.isascii() and not is_passive(row)
    ):
        _reject(document, row, f'"{word}" is not a number or a time.')


def _reject(document: Document, row: Row, fault: str) -> None:
    if not is_passive(row):
        raise document.refusal(row.index, fault)
    set_aside(document, row)


def _check_map(document: Document) -> None:
    for section, owners in zip(MAP_SECTIONS, (NODE_SECTIONS, LINK_SECTIONS), strict=True):
        names = {row.words[0] for row in document.rows(*owners)}
        for row in document.rows(section):
            if len(row.words) < 3 or row.words[0] not in names:
                set_aside(document, row)
