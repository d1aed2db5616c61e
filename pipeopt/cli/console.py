"""The two output streams, and tables that fit them. No markup is read: users' text stays text."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table

results = Console(markup=False, emoji=False, highlight=False)
messages = Console(stderr=True, markup=False, emoji=False, highlight=False)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
Columns = dict[str, list[str]]

_TEXT_HEADINGS = ("Algorithm", "Design", "Run", "Scenario", "Limits", "Tightest case", "")


def printable(text: str) -> str:
    """`text` with the control characters that could drive a terminal replaced."""
    return _CONTROL.sub("\ufffd", text)


def say(text: str, style: str | None = None) -> None:
    """Write a message to standard error, unwrapped so that paths can be copied."""
    messages.print(printable(text), style=style, soft_wrap=True)


def show(text: str, style: str | None = None) -> None:
    """Write a result to standard output."""
    results.print(printable(text), style=style, soft_wrap=True)


def stacked(heading: str, width: int = 13) -> str:
    return textwrap.fill(heading, width, break_long_words=False)


def show_table(title: str, columns: Columns, spare: Iterable[str]) -> None:
    """Leave out the `spare` columns, in turn, until the table fits the screen."""
    for heading in spare:
        if _width(_table(columns)) > results.width:
            del columns[heading]
    table = _table(columns)
    table.width = _width(table)  # too wide, it runs over the edge rather than cut figures short
    show("")
    show(title, "bold")
    results.print(table, crop=False)


def _width(table: Table) -> int:
    return Measurement.get(results, results.options.update_width(10_000), table).maximum


def _table(columns: Mapping[str, list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), header_style="")
    for heading in columns:
        side = "left" if heading in _TEXT_HEADINGS else "right"
        table.add_column(printable(heading), justify=side, no_wrap=True)  # type: ignore[arg-type]
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(printable, row))
    return table


def show_footnote(text: str) -> None:
    show(textwrap.fill(text, results.width - 1, initial_indent=" ", subsequent_indent=" "), "dim")


def show_cautions(cautions: Sequence[str]) -> None:
    if cautions:
        show("\nCautions", "bold yellow")
    for text in cautions:
        width = max(results.width - 5, 40) if results.is_terminal else len(text)
        show("  - " + "\n    ".join(textwrap.wrap(text, width, break_on_hyphens=False)), "yellow")
