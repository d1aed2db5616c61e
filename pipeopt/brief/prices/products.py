"""What a price list's row says of its product: material, wall, pressure class, and so its bore."""

import math
import re
from typing import NamedTuple

from pipeopt.brief.prices.labels import words
from pipeopt.network.text.numerals import readings, settle

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MATERIALS = {
    "PE100": r"pe[ -]?100(?:[ -]?rc)?|пэ ?100",
    "PE80": r"pe[ -]?80|mdpe|пэ ?80",
    "PE4710": r"pe[ -]?4710",
    "PE": r"(?:hd)?pe(?:[ -]?hd|ad)?|polyeth[a-z]*|polietileno|пнд|пэ",
    "C900": r"c-?90[05]",
    "PVC": r"[um]?pvc(?:-?[um])?|пвх",
}
_RATIO = re.compile(rf"(?<![a-z])s?dr[ -]?{_NUMBER}")
_BY_WALL = re.compile(rf"(?<![\d.,]){_NUMBER} ?[x×*] ?{_NUMBER}(?![\d.,]| ?(?:m|ft)(?![a-z]))")
_CLASS = re.compile(rf"(?<![a-z])(pn|pfa|pc|class|cl|c)[ .-]?{_NUMBER}(?![\d/])")
_PRESSURE = re.compile(rf"{_NUMBER} ?(bar|psi|mpa|kpa|kgf?/cm2|m(?![a-z]))")
_LETTER_CLASSES = {"b": 6, "c": 9, "d": 12, "e": 15}  # bar, of imperial PVC (BS 3506)
_IRON_CLASSES = (20, 25, 30, 40, 50, 64, 100)  # bar, as in C40 (ISO 2531)

#: Twice the design stress: over SDR - 1, it is the rating (ISO 4427, ISO 1452, AWWA C900, C906).
_STRENGTHS = {
    "PE100": (160, "bar"), "PE80": (126, "bar"), "PE": (126, "bar"), "PVC": (200, "bar"),
    "PE4710": (2000, "psi"), "C900": (4000, "psi"),
}  # fmt: skip
#: Outside diameters in inches by nominal size: iron pipe size, and ductile iron pipe size.
_IPS = {
    0.5: 0.84, 0.75: 1.05, 1: 1.315, 1.25: 1.66, 1.5: 1.9, 2: 2.375, 2.5: 2.875, 3: 3.5, 4: 4.5,
    5: 5.563, 6: 6.625, 8: 8.625, 10: 10.75, 12: 12.75,
} | {size: float(size) for size in range(14, 66, 2)}  # fmt: skip
_DIPS = {
    3: 3.96, 4: 4.8, 6: 6.9, 8: 9.05, 10: 11.1, 12: 13.2, 14: 15.3, 16: 17.4, 18: 19.5, 20: 21.6,
    24: 25.8, 30: 32.0, 36: 38.3, 42: 44.5, 48: 50.8,
}  # fmt: skip


class Rating(NamedTuple):
    """A pressure class."""

    amount: float
    unit: str

    def __str__(self) -> str:
        return f"PN{self.amount:g}" if self.unit == "bar" else f"{self.amount:g} {self.unit}"


def _number(text: str) -> float:
    return settle(readings(text), "." if "." in text else ",") or 0.0


def material(text: str) -> str | None:
    """The plastic that a text names, if any."""
    return next((name for name, form in _MATERIALS.items() if re.search(words(form), text)), None)


def dimension_ratio(text: str) -> float | None:
    """Outside diameter over wall, from "SDR 11" or "DR18"."""
    return _number(found[1]) if (found := _RATIO.search(text)) else None


def size_by_wall(text: str) -> tuple[float, float] | None:
    """The outside diameter and the wall of "110 x 6.6"."""
    found = _BY_WALL.search(text)
    pair = found and (_number(found[1]), _number(found[2]))
    return pair if pair and 0 < 4 * pair[1] < pair[0] else None


def named_rating(text: str, in_class_column: bool = False) -> Rating | None:
    """From "PN10", "16 bar", "Class 150" or "C40". A lone "6 m" is a length, except as a class."""
    for found in _CLASS.finditer(text):
        kind, amount = found[1], _number(found[2])
        if kind in ("pn", "pfa") or (kind == "c" and amount in _IRON_CLASSES[:-1]):
            return Rating(amount, "bar")
        if kind != "c" and 80 <= amount <= 500:
            return Rating(amount, "psi")
    for found in _PRESSURE.finditer(text):
        if found[2].startswith("kg"):
            return Rating(round(10 * _number(found[1]), 6), "m")
        if found[2] != "m" or in_class_column:
            return Rating(_number(found[1]), {"mpa": "MPa", "kpa": "kPa"}.get(found[2], found[2]))
    letter = re.search(r"(?:^|class )([b-e])$" if in_class_column else r"class ([b-e])\b", text)
    return Rating(_LETTER_CLASSES[letter[1]], "bar") if letter else None


def class_in_column(cell: str, heading: str) -> Rating | None:
    """A plain number takes its unit from the heading, or else from its size."""
    if not readings(cell):
        return named_rating(cell, in_class_column=True)
    amount = _number(cell)
    if unit := re.search(words(r"bar|psi|mpa|kpa|kgf?/cm2|m"), heading):
        return named_rating(f"{amount:g} {unit[0]}", in_class_column=True)
    if re.search(words("pn|pfa"), heading) or ("class" not in heading and amount <= 40):
        return Rating(amount, "bar")
    if 80 <= amount <= 500:
        return Rating(amount, "psi")
    return Rating(amount, "bar") if 6 <= amount <= 40 else None  # else a class of wall thickness


def rating_by_ratio(plastic: str | None, ratio: float | None) -> Rating | None:
    """For water at 20 °C. PE of no stated grade counts as PE80, the weaker."""
    if plastic is None or ratio is None:
        return None
    strength, unit = _STRENGTHS[plastic]
    step = 0.5 if unit == "bar" else 5
    return Rating(math.floor(strength / (ratio - 1) / step + 1e-9) * step, unit)


def ratio_by_rating(plastic: str | None, rating: Rating | None) -> float | None:
    if plastic is None or rating is None or rating.unit != _STRENGTHS[plastic][1]:
        return None
    return _STRENGTHS[plastic][0] / rating.amount + 1


def outside_inches(nominal: float, text: str) -> float | None:
    """The outside diameter of a size in inches, where the text names its series."""
    if re.search(words(r"dips|ciod|c-?90[05]"), text):
        return _DIPS.get(round(nominal, 2))  # type: ignore[call-overload]
    return _IPS.get(round(nominal, 2)) if re.search(words("ips"), text) else None
