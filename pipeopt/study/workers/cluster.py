"""The workers of a `dask.distributed` scheduler. They need pipeopt, but no shared disk."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from pipeopt.errors import InputError, PipeoptError
from pipeopt.study.workers.inline import Workers
from pipeopt.version import __version__

try:
    import distributed
except ImportError:
    raise InputError('--scheduler needs Dask: pip install "pipeopt[cluster]"') from None

CONNECT_SECONDS = 5.0
#: How long a scheduler may be without any worker, which gives a lost one time to come back.
PATIENCE_SECONDS = 30.0
_CENSUS_SECONDS = 2.0
#: These print a traceback for every failed call, where the user gets one message.
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")


class Cluster(Workers):
    """Dask runs the tasks of a lost worker again on another."""

    remote = True

    def __init__(self, address: str) -> None:
        self._address = address
        self._levels = {logger: logger.level for logger in map(logging.getLogger, _DASK_LOGGERS)}
        for logger in self._levels:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            self._restore_logging()
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                '"dask scheduler" and give the address that it prints, or leave out --scheduler.'
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._threads = 0
        self._counted = self._staffed = time.monotonic()
        try:
            self._take_census()
            self._check_version()
        except BaseException:
            self.close()
            raise

    @property
    def count(self) -> int:
        return max(self._threads, 1)

    def share(self, value: Any) -> Any:
        # The result of a task, unlike scattered data, outlives the worker that holds it.
        return self._client.submit(partial(_identity, value), pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        if self._client.status != "running":
            raise self._lost()
        return self._executor.submit(function, *arguments)

    def collect(self, pending: set[Future]) -> list[Any]:
        try:
            if time.monotonic() - self._counted > _CENSUS_SECONDS:
                self._take_census()
            return super().collect(pending)
        except distributed.KilledWorker:
            raise PipeoptError(
                f"One task stopped several workers of {self._address} in turn. "
                "Their logs say why; they may need more memory."
            ) from None
        except (CancelledError, OSError):
            raise self._lost() from None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=1)
        self._restore_logging()

    def _restore_logging(self) -> None:
        for logger, level in self._levels.items():
            logger.setLevel(level)

    def _take_census(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        self._threads = sum(self._client.nthreads().values())
        self._counted = time.monotonic()
        if self._threads:
            self._staffed = self._counted
        elif self._counted - self._staffed > PATIENCE_SECONDS:
            raise PipeoptError(
                f"The scheduler at {self._address} has had no worker for {PATIENCE_SECONDS:g} s. "
                f'Start some with "dask worker {self._address}".'
            )

    def _check_version(self) -> None:
        def installed_version() -> str:  # a closure travels as code, so it runs without pipeopt
            try:
                return f"pipeopt {import_module('pipeopt.version').__version__}"
            except ImportError:
                return "no pipeopt"

        for worker, found in self._client.run(installed_version).items():
            if found != f"pipeopt {__version__}":
                raise InputError(
                    f"The Dask worker {worker} has {found}. "
                    f"Install pipeopt {__version__} on every worker."
                )

    def _lost(self) -> PipeoptError:
        return PipeoptError(f"The connection to the scheduler at {self._address} was lost.")


def _identity(value: Any) -> Any:
    return value
