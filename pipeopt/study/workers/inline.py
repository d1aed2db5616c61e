"""The interface of a set of workers, and its simplest form: the calling process itself."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

#: Nothing waits longer than this without giving its caller the chance to react to Ctrl-C.
POLL_SECONDS = 0.1


class Workers:
    """Runs each task when it is submitted. Subclasses run them elsewhere."""

    #: Whether the tasks travel over a network.
    remote = False

    @property
    def count(self) -> int:
        """How many tasks can run at once."""
        return 1

    def share(self, value: Any) -> Any:
        """A stand-in for `value` as a task's argument, for a value that many tasks need."""
        return value

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        future: Future = Future()
        future.set_result(function(*arguments))
        return future

    def collect(self, pending: set[Future]) -> list[Any]:
        """Wait a moment, take the finished tasks out of `pending`, and return their results."""
        finished, _ = wait(pending, POLL_SECONDS, FIRST_COMPLETED)
        pending -= finished
        return [future.result() for future in finished]

    def map_unordered(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """`function` of each item, in the order of finishing."""
        waiting = iter(items)
        pending: set[Future] = set()
        while True:
            room = max(2 * self.count - 1 - len(pending), 0)
            pending.update(self.submit(function, item) for item in islice(waiting, room))
            if not pending:
                return
            yield from self.collect(pending)

    def close(self) -> None:
        """Stop at once, abandoning any task that is still running."""
