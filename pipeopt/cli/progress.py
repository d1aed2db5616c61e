"""A study's progress on standard error: live bars on a terminal, plain lines elsewhere."""

import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from pipeopt.cli.console import messages, printable, say
from pipeopt.study.monitor import Monitor, Status
from pipeopt.wording import counted

_PLAIN_INTERVAL_SECONDS = 10.0


@contextmanager
def open_monitor() -> Iterator[Monitor]:
    if not messages.is_terminal or messages.is_dumb_terminal:
        yield _PlainMonitor()
        return
    with Live(console=messages, transient=True, refresh_per_second=6) as live:
        monitor = _LiveMonitor(live)
        try:
            yield monitor
        finally:
            monitor.keep_bars()


def money(cost: float) -> str:
    return f"{cost:,.0f}" if abs(cost) >= 1000 else f"{cost:,.2f}"


class _PlainMonitor(Monitor):
    def __init__(self) -> None:
        self._due = 0.0

    def understood(self, lines: Sequence[str]) -> None:
        for line in lines:
            _say_wrapped(line)
        say("")

    def note(self, text: str) -> None:
        _say_wrapped(f"Note: {text}", "yellow")

    def remark(self, text: str) -> None:
        _say_wrapped(text, "dim")

    def stage(self, text: str) -> None:
        say(text)
        self._due = time.monotonic() + _PLAIN_INTERVAL_SECONDS

    def progress(self, statuses: Sequence[Status]) -> None:
        fraction = sum(status.fraction for status in statuses) / len(statuses)
        if time.monotonic() < self._due and fraction < 1:
            return
        self._due = time.monotonic() + _PLAIN_INTERVAL_SECONDS
        costs = [status.cheapest for status in statuses if status.cheapest is not None]
        designs = max(status.designs for status in statuses)
        evaluations = sum(status.evaluations for status in statuses)
        found = _found(designs, min(costs, default=None))
        say(f"  {fraction:4.0%}  {counted(evaluations, 'evaluation')}, {found}")

    def count(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _PLAIN_INTERVAL_SECONDS
            say(f"  {done:,} of {counted(total, 'design')}")


class _LiveMonitor(_PlainMonitor):
    """A stage with progress leaves its last bars on the screen; one without leaves nothing."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self._heading = ""
        self._bars: Table | None = None

    def stage(self, text: str) -> None:
        self.keep_bars()
        self._heading = text
        self._live.update(Spinner("line", Text(printable(text))), refresh=True)

    def progress(self, statuses: Sequence[Status]) -> None:
        if self._bars is None:
            say(self._heading, "bold")
        self._bars = _bars(statuses)
        self._live.update(self._bars)

    def count(self, done: int, total: int) -> None:
        self._live.update(Spinner("line", Text(f"{self._heading}: {done:,} of {total:,}")))

    def keep_bars(self) -> None:
        self._live.update("")
        if self._bars is not None:
            messages.print(self._bars)
            self._bars = None


def _bars(statuses: Sequence[Status]) -> Table:
    table = Table.grid(padding=(0, 1))
    table.add_column(min_width=13, no_wrap=True)
    table.add_column()
    table.add_column(justify="right", width=4)
    table.add_column(justify="right", min_width=11, style="dim", no_wrap=True)
    table.add_column(no_wrap=True)
    for status in statuses:
        table.add_row(
            f"  {status.name}",
            ProgressBar(1.0, status.fraction, width=14, complete_style="cyan"),
            f"{status.fraction:.0%}",
            f"{status.evaluations:,}",
            f" {_found(status.designs, status.cheapest) if status.evaluations else ''}",
        )
    return table


def _found(designs: int, cheapest: float | None) -> str:
    if not designs:
        return "nothing feasible yet"
    return counted(designs, "design") + ("" if cheapest is None else f" from {money(cheapest)}")


def _say_wrapped(text: str, style: str | None = None) -> None:
    """Wrap for a terminal only: in a log, a message stays one line that can be searched for."""
    if messages.is_terminal:
        text = textwrap.fill(
            text,
            messages.width,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    say(text, style)
