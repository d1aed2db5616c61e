"""Choosing where tasks run: in this process, in processes of their own, or on a Dask cluster."""

import os
from contextlib import AbstractContextManager, closing

from pipeopt.errors import InputError
from pipeopt.study.workers.inline import Workers
from pipeopt.study.workers.processes import Processes


def count_cores(wanted: int | None = None) -> int:
    """The number of cores to use: `wanted`, or else all that this process may run on."""
    if wanted is not None:
        if wanted < 1:
            raise InputError(f"The number of workers must be 1 or more, not {wanted}.")
        return wanted
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def open_workers(
    count: int | None = None, scheduler: str | None = None
) -> AbstractContextManager[Workers]:
    """`count` local workers, which start when first needed, or the workers of a scheduler."""
    cores = count_cores(count)
    if scheduler is not None:
        from pipeopt.study.workers.cluster import Cluster

        return closing(Cluster(scheduler))
    return closing(Workers() if cores == 1 else Processes(cores))
