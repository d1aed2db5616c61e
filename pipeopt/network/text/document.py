"""An EPANET file as lines that can be changed one word at a time, leaving all else as it was."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from pipeopt.errors import InputError

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
WORD = re.compile(r"[^ \t\r\n\0]+")

#: Starts a comment by which an exported file says what its numbers cannot.
MARK = ";pipeopt:"

_LONGEST_MARK = 80
_LINE_END = re.compile(r"(\r{0,2}\n|\r)")
_LINES_NAMED = 3


@dataclass(slots=True, eq=False)
class Row:
    """A line that holds data, as the words before its comment."""

    index: int
    section: str
    words: list[str]

    def keyword(self, position: int = 0) -> str:
        """The word at `position` in capitals, or "" where the row is shorter."""
        return self.words[position].upper() if position < len(self.words) else ""


class Document:
    """`lines[i]` is line i + 1 of the user's file, and holds "\\n" where lines were added to it."""

    def __init__(self, name: str, text: str, encoding: str) -> None:
        self.name = name
        self.encoding = encoding
        pieces = _LINE_END.split(text)
        self.lines: list[str] = pieces[::2]
        self.ends: list[str] = [*pieces[1::2], ""]
        self.headings: list[tuple[int, str]] = []  # the index of the line, and the section
        self.sections: dict[str, list[Row]] = defaultdict(list)
        self.energy_faults: list[str] = []
        self._added: dict[tuple[str, int], list[str]] = {}
        self._repairs: dict[str, list[int]] = {}
        self._remarks: dict[str, list[int]] = {}

    def rows(self, *sections: str) -> Iterator[Row]:
        """The rows of these sections that have not been dropped."""
        return (row for name in sections for row in self.sections.get(name, ()) if row.words)

    def has_link(self, name: str) -> bool:
        """Among the rows, or the lines that were added after them."""
        lines = (
            line for row in self.rows(*LINK_SECTIONS) for line in self.lines[row.index].split("\n")
        )
        return any(line.split()[:1] == [name] for line in lines)

    def option(self, *keywords: str) -> Row | None:
        """The last row of [OPTIONS] whose words begin with these, which is the one that counts."""
        found = None
        for row in self.rows("OPTIONS"):
            if all(row.keyword(at).startswith(word) for at, word in enumerate(keywords)):
                found = row
        return found

    def set_word(self, row: Row, position: int, word: str) -> None:
        """Replace a word, or add one after the last. Spacing and the comment stay; "" removes."""
        line = self.lines[row.index]
        spans = [found.span() for found in WORD.finditer(line.partition(";")[0])]
        if position < len(spans):
            start, end = spans[position]
            self.lines[row.index] = line[:start] + word + line[end:]
        else:
            end = spans[-1][1]
            gap = "\t" if "\t" in line[:end] else " "
            self.lines[row.index] = line[:end] + gap + word + line[end:]
        row.words[position : position + 1] = [word] if word else []

    def mark(self, row: Row) -> str:
        """What pipeopt has noted in a row's comment."""
        note = self.lines[row.index].partition("\n")[0].partition(MARK)[2]
        return " ".join(note.replace("\0", " ").split())

    def set_mark(self, row: Row, text: str) -> None:
        """Note something after a row's own comment, in place of any earlier note."""
        line, end, added = self.lines[row.index].partition("\n")
        if MARK in line:
            line = line.partition(MARK)[0].removesuffix(" ")
        self.lines[row.index] = line + self.marked(text) + end + added

    def marked(self, text: str) -> str:
        """A note as it ends a line, in the letters that the file's encoding has."""
        letters = " ".join(text.split())[:_LONGEST_MARK].encode(self.encoding, "replace")
        return f" {MARK} {letters.decode(self.encoding)}" if text else ""

    def drop(self, row: Row) -> None:
        """Turn a row into a comment."""
        self.lines[row.index] = ";" + self.lines[row.index].replace("\n", "\n;")
        row.words = []

    def add(self, section: str, lines: list[str]) -> None:
        """Add lines at the end of a section, which is made if there is none. They are no rows."""
        if section not in (name for _, name in self.headings):
            at = next((index for index, name in self.headings if name == "END"), len(self.lines))
            self.ends[at - 1] = self.ends[at - 1] or self.ends[0] or "\n"
            self.lines[at:at], self.ends[at:at] = [f"[{section}]", ""], self.ends[:1] * 2
            later = [(index + 2, name) for index, name in self.headings if index >= at]
            self.headings[len(self.headings) - len(later) :] = [(at, section), *later]
        heading = max(index for index, name in self.headings if name == section)
        last = max([heading, *(row.index for row in self.sections.get(section, ()))])
        self._added.setdefault((section, last), []).extend(lines)

    def added_ids(self, section: str) -> set[str]:
        lines = (line for (name, _), own in self._added.items() if name == section for line in own)
        return {line.partition(" ")[0] for line in lines}

    def insert_added(self) -> None:
        """Do it after every edit, since dropping a row would take the lines after it along."""
        for (_, index), lines in self._added.items():
            self.lines[index] += "".join(f"\n {line}" for line in lines)
        self._added.clear()

    def repaired(self, what: str, index: int | None = None) -> None:
        """Record a change without which EPANET 2.2 would refuse or misread the file."""
        self._repairs.setdefault(what, []).extend([] if index is None else [index])

    def remark(self, what: str, index: int | None = None) -> None:
        """Record something that the user should know, though the file needs no change."""
        self._remarks.setdefault(what, []).extend([] if index is None else [index])

    @property
    def repairs(self) -> list[str]:
        return [_with_lines(what, indices) for what, indices in self._repairs.items()]

    @property
    def remarks(self) -> list[str]:
        return [_with_lines(what, indices) for what, indices in self._remarks.items()]

    def refusal(self, index: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {index + 1}: {message}")

    def to_bytes(self) -> bytes:
        usual_end = self.ends[0] or "\n"
        text = "".join(
            line.replace("\n", end or usual_end) + end
            for line, end in zip(self.lines, self.ends, strict=True)
        )
        return text.encode(self.encoding, "surrogateescape")


def reading_order(section: str) -> int:
    """EPANET must meet a node or a link before anything refers to it."""
    tiers = (("TITLE",), NODE_SECTIONS, LINK_SECTIONS)
    return next((at for at, tier in enumerate(tiers) if section in tier), 3 + (section == "END"))


def rule_clauses(document: Document) -> Iterator[tuple[Row, bool]]:
    """The conditions and the actions of every rule, each with whether it is an action."""
    acts = False
    for row in document.rows("RULES"):
        acts = row.keyword() in ("THEN", "ELSE") or (acts and row.keyword() == "AND")
        if row.keyword() in ("IF", "AND", "OR", "THEN", "ELSE") and len(row.words) > 3:
            yield row, acts


def _with_lines(what: str, indices: list[int]) -> str:
    numbers = [str(index + 1) for index in sorted(set(indices))]
    if not numbers:
        return f"{what}."
    more = len(numbers) - _LINES_NAMED
    listed = ", ".join(numbers[:_LINES_NAMED]) + (f" and {more:,} more" if more > 0 else "")
    return f"{what} (line{'s' * (len(numbers) > 1)} {listed})."
