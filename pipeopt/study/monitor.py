"""How a study tells its caller what is happening, and how it is asked to stop."""

import logging
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

_log = logging.getLogger("pipeopt")


class Status(NamedTuple):
    """How far an algorithm, or the refinement, has come."""

    name: str
    fraction: float
    evaluations: int
    designs: int  # on its front; 0 until one is feasible
    cheapest: float | None


class Monitor:
    """Sends a study's messages to the logger "pipeopt". The command line shows them instead."""

    def understood(self, lines: Sequence[str]) -> None:
        """The problem, as it was read."""
        for line in lines:
            _log.info(line)

    def note(self, text: str) -> None:
        """Something tidied, assumed or recovered, which the user should know of."""
        _log.warning(text)

    def remark(self, text: str) -> None:
        """Something that explains a wait or a choice."""
        _log.info(text)

    def stage(self, text: str) -> None:
        """The next step of the study begins."""
        _log.info(text)

    def progress(self, statuses: Sequence[Status]) -> None:
        """News of the current stage, a few times a second at most."""

    def count(self, done: int, total: int) -> None:
        """The same, from a stage that goes through a number of designs."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a study, which then saved what it had in `folder`."""

    def __init__(self, folder: Path, designs: int) -> None:
        found = f"{designs:,} checked designs are in front.csv" if designs else "no design yet"
        super().__init__(f"Interrupted: {found}. The run is saved in {folder}.")
        self.folder = folder


class StopSignal:
    """Whether Ctrl-C was pressed. Long steps ask, and end at the next safe point."""

    def __init__(self) -> None:
        self._since: float | None = None

    def is_set(self) -> bool:
        return self._since is not None

    def overdue(self, grace: float) -> bool:
        """Whether Ctrl-C was pressed more than `grace` seconds ago."""
        return self._since is not None and time.monotonic() - self._since > grace

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over Ctrl-C. A second press raises KeyboardInterrupt as usual."""
        previous = signal.getsignal(signal.SIGINT)
        if previous is None or threading.current_thread() is not threading.main_thread():
            yield
            return
        signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def _on_interrupt(self, *_: object) -> None:
        # One press can arrive twice: from the terminal, and passed on by a launcher.
        if self.overdue(0.2):
            raise KeyboardInterrupt
        self._since = self._since or time.monotonic()
