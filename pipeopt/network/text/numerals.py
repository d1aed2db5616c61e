"""Numbers as people write them in any country: 1,234.5 and 1.234,5 and 1 234,5."""

import math
import re
from collections.abc import Iterable

MARKS = frozenset(".,")

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


class Stored(str):
    """A number that a workbook held as a number, so that its point is a decimal point.

    `label` is the text that its cell format shows beside it, such as a currency or a unit.
    """

    label = ""


def _form(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark with which it is a well-formed number."""
    if isinstance(text, Stored):
        return dict.fromkeys(MARKS, float(text))
    plain = _SPACED_THOUSANDS.sub("", text).replace("−", "-")
    values = {
        mark: float(plain.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(plain)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def evident_mark(numbers: Iterable[dict[str, float]]) -> str | None:
    """The decimal mark that these readings prove, or None where they prove neither or both."""
    proven = {mark for number in numbers if len(number) == 1 for mark in number}
    return proven.pop() if len(proven) == 1 else None


def settle(number: dict[str, float], mark: str | None) -> float | None:
    """A number's value: the only one it can have, or else the one under `mark`."""
    values = set(number.values())
    return values.pop() if len(values) == 1 else number.get(mark or "")
