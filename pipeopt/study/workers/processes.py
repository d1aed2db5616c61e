"""Worker processes on this machine.

Each is a fresh interpreter that talks through its standard streams. Unlike `multiprocessing`,
this never imports the caller's script again, so that needs no `__main__` guard; it leaves no
semaphores or helper process behind; and a worker ends the moment its parent does, however it dies.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import LifoQueue, SimpleQueue
from typing import IO, Any, cast

import cloudpickle

from pipeopt.errors import PipeoptError
from pipeopt.study.workers.inline import Workers

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Processes(Workers):
    """Up to `count` processes, each started when a task finds the others busy."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._messengers = ThreadPoolExecutor(count, thread_name_prefix="pipeopt-worker")
        self._started: list[subprocess.Popen] = []
        self._idle: LifoQueue[subprocess.Popen] = LifoQueue()
        self._unfinished: list[Future] = []

    @property
    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        task = cloudpickle.dumps((function, arguments))
        self._unfinished = [future for future in self._unfinished if not future.done()]
        if len(self._unfinished) >= len(self._started) < self._count:
            self._started.append(_start_process())
            self._idle.put(self._started[-1])
        self._unfinished.append(self._messengers.submit(self._deliver, task))
        return self._unfinished[-1]

    def _deliver(self, task: bytes) -> Any:
        process = self._idle.get()
        try:
            _send(cast(IO[bytes], process.stdin), task)
            reply = _receive(cast(IO[bytes], process.stdout))
        except (OSError, EOFError):
            raise PipeoptError(
                f"A worker process stopped unexpectedly (exit status {process.wait()}). "
                "If the machine ran out of memory, use fewer --workers."
            ) from None
        finally:
            self._idle.put(process)
        result, error = pickle.loads(reply)
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        for process in self._started:
            process.kill()
        self._messengers.shutdown(cancel_futures=True)
        for process in self._started:
            with suppress(OSError), process:  # closes its pipes and waits for it
                pass
        self._started = []


def _start_process() -> subprocess.Popen:
    """A worker outside the terminal's process group, so that Ctrl-C reaches only its parent."""
    return subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8))
    stream.write(message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    size = int.from_bytes(stream.read(8))
    message = stream.read(size)
    if not message or len(message) < size:
        raise EOFError
    return message


def serve() -> None:
    """A worker's life: answer the parent's tasks until the parent's end of the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a task prints must not reach the reply stream
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError):
            while True:
                tasks.put(_receive(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        while True:
            _send(replies, _answer(tasks.get()))
    os._exit(0)


def _answer(task: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(task)
        return cloudpickle.dumps((function(*arguments), None))
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return cloudpickle.dumps((None, error))
