"""A clock that stands still while numba compiles, so that a first run gets its whole budget."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


class _Pauses(event.Listener):
    """Adds up the time for which any thread is compiling, or loading compiled code."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = self._total = 0.0

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._since
            self._depth = max(self._depth - 1, 0)

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, started: event.Event) -> None:
        if self._announce and started.data["dispatcher"].py_func.__module__.startswith("pipeopt"):
            self._announce()
            self._announce = None

    def on_end(self, _: event.Event) -> None:
        pass


_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)


def now() -> float:
    """Seconds since an arbitrary moment, less those spent compiling."""
    return _pauses.now()


def on_first_compilation(announce: Callable[[], None]) -> AbstractContextManager:
    """Within this context, call `announce` when code that is not in the cache is first needed."""
    return event.install_listener("numba:compile", _FirstCompilation(announce))
