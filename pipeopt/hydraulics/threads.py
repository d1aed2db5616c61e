"""Sharing a batch among threads, in chunks short enough for Ctrl-C to be seen between them."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event

_LONGEST_CHUNK = 20_000  # estimated microseconds; cold starts can take five times as long
_SHORTEST_SHARE = 300  # microseconds; less is not worth waking a thread for


class SharedThreads:
    """The calling thread and its helpers. Any number of threads may call at once."""

    def __init__(self, threads: int) -> None:
        self._threads = max(1, threads)
        self._helpers = self._new_helpers()

    def _new_helpers(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(max(1, self._threads - 1), "pipeopt-hydraulics")

    def share(
        self,
        task: Callable[[slice, Event], None],
        count: int,
        effort: float,
        multiple: int = 1,
        spread: bool = True,
    ) -> None:
        """Call `task` on slices, of a `multiple` of rows, that cover `count` rows.

        `effort` is in microseconds a row. The event is set when the work is given up.
        """
        work = count * effort
        threads = max(1, min(self._threads if spread else 1, int(work / _SHORTEST_SHARE)))
        chunks = threads * max(1, math.ceil(work / threads / _LONGEST_CHUNK))
        size = multiple * max(1, math.ceil(count / chunks / multiple))
        firsts, stop = iter(range(0, count, size)), Event()

        def work_through() -> None:
            for first in firsts:  # shared among the threads
                if not stop.is_set():
                    task(slice(first, first + size), stop)

        if threads == 1:
            work_through()
            return
        try:
            helpers = [self._helpers.submit(work_through) for _ in range(threads - 1)]
            work_through()
            started = [helper for helper in helpers if not helper.cancel()]
            while wait(started, timeout=0.1).not_done:  # Windows sees Ctrl-C only between waits
                pass
        finally:
            stop.set()
        for helper in started:
            helper.result()

    def close(self) -> None:
        """End the helpers' threads. New ones start if more work comes."""
        helpers, self._helpers = self._helpers, self._new_helpers()
        helpers.shutdown(cancel_futures=True)
