"""Where in a spec a value stands, so that a message can give the file, the line and the key."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pipeopt.errors import InputError, suggestion
from pipeopt.network.units import Kind, Units
from pipeopt.wording import listed

Keys = tuple[str | int, ...]

_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


@dataclass(frozen=True)
class Place:
    """A key of a spec; `place / "key"` is one further in."""

    file: str
    text: str = ""
    keys: Keys = ()
    show_keys: bool = True  # False for a flag, whose name says it all

    def __truediv__(self, key: str | int) -> "Place":
        return replace(self, keys=(*self.keys, key))

    def error(self, message: str, word: str | None = None) -> InputError:
        """An error at this key, or at the line on which `word` stands in its value."""
        line = self._line(word)
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        parts = [self.file, f"line {line}" if line else "", path[1:] if self.show_keys else ""]
        where = ", ".join(filter(None, parts))
        return InputError(f"{where}: {message}{'' if message.endswith(('.', '?')) else '.'}")

    def convert(
        self, value: float | str, kind: Kind | Literal["rating", "volume"], units: Units
    ) -> float:
        """The quantity written here, in the network's units."""
        try:
            return units.rating(value) if kind == "rating" else units.convert(value, kind)
        except ValueError as error:
            raise self.error(str(error), str(value)) from None

    def unknown(self, what: str, name: str, known: Sequence[str]) -> InputError:
        """The error for an ID that the network lacks."""
        nearest = suggestion(name, known) or f" Its {what}s include {listed(known, 5)}"
        return self.error(f'the network has no {what} "{name}".{nearest}', name)

    def _line(self, word: str | None) -> int | None:
        lines = self.text.split("\n")
        statements = list(_statements(lines))
        shared = [_shared_start(keys, self.keys) for _, keys in statements]
        if not any(shared):
            return None
        best = shared.index(max(shared))
        first = statements[best][0]
        end = statements[best + 1][0] if best + 1 < len(statements) else len(lines)
        if word is not None:
            whole = re.compile(rf"(?<![\w.-]){re.escape(word)}(?![\w.-])")
            first = next((n for n in range(first, end) if whole.search(lines[n])), first)
        return first + 1


def _shared_start(written: Keys, wanted: Keys) -> int:
    pairs = list(zip(written, wanted, strict=False))
    return next((n for n, (one, other) in enumerate(pairs) if one != other), len(pairs))


def _split(dotted: str) -> Keys:
    return tuple(part.strip("\"'") for part in re.findall(_PART, dotted))


def _statements(lines: list[str]) -> Iterator[tuple[int, Keys]]:
    """The line and full key of each table header and assignment."""
    table: Keys = ()
    repeats: Counter[str | int] = Counter()
    for number, line in enumerate(lines):
        if header := _HEADER.match(line):
            first, *rest = _split(header[2])
            repeats[first] += header[1] == "[[" and not rest
            table = (first, repeats[first] - 1, *rest) if repeats[first] else (first, *rest)
            yield number, table
        elif assignment := _ASSIGNMENT.match(line):
            yield number, table + _split(assignment[1])
