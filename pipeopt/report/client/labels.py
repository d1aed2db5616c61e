"""Placing labels in a picture, none over another."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

HEIGHT = 12.0
_LETTER_WIDTH = 6.1
_LONGEST = 32


class Label(NamedTuple):
    """`x` is its left end, and `y` its middle. `kind` is its class in the style sheet."""

    text: str
    x: float
    y: float
    kind: str


class Labels:
    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        self._taken: list[tuple[float, float, float]] = []
        self.placed: list[Label] = []

    def keep_clear(self, x: float, y: float, radius: float) -> None:
        self._taken.append((x - radius, x + radius, y))

    def place(self, text: str, kind: str, at: Iterable[float], gap: float = 7.0) -> bool:
        """Beside a point, or with no `gap` over it, if there is room."""
        x, y = at
        text = text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"
        width = _LETTER_WIDTH * sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
        places = [(x - width / 2, y + up) for up in (0, -HEIGHT, HEIGHT) if not gap]
        for up in (-0.75, 0.75, 0, -1.75, 1.75):
            places += [
                (x + max(gap, 6), y + up * HEIGHT),
                (x - max(gap, 6) - width, y + up * HEIGHT),
            ]
        for left, middle in places:
            if self._is_free(left, left + width, middle):
                self._taken.append((left - 2, left + width + 2, middle))
                self.placed.append(Label(text, round(left, 1), round(middle, 1), kind))
                return True
        return False

    def _is_free(self, left: float, right: float, middle: float) -> bool:
        is_inside = (
            left > 0 and right < self._width and HEIGHT < 2 * middle < 2 * self._height - HEIGHT
        )
        return is_inside and not any(
            abs(y - middle) < HEIGHT and left < end and right > start
            for start, end, y in self._taken
        )
