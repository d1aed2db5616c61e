import os
import subprocess
import sys
import time

import psutil
import pytest

from pipeopt.errors import InputError, PipeoptError
from pipeopt.study.workers.places import open_workers
from tests.study.runs import wait_until


@pytest.mark.parametrize("count", [1, 2])
def test_every_item_is_mapped_once(count):
    with open_workers(count) as workers:
        squares = sorted(workers.map_unordered(lambda x: x * x, iter(range(9))))
    assert squares == [0, 1, 4, 9, 16, 25, 36, 49, 64]


def test_processes_start_when_needed_and_end_on_leaving():
    before = set(psutil.Process().children())
    with open_workers(2) as workers:
        assert set(psutil.Process().children()) == before
        pids = set(workers.map_unordered(lambda _: time.sleep(0.05) or os.getpid(), range(6)))
        workers.submit(time.sleep, 600)
    assert len(pids) == 2 and os.getpid() not in pids
    assert set(psutil.Process().children()) == before


def test_printing_in_a_task_does_not_spoil_its_result():
    with open_workers(2) as workers:
        assert list(workers.map_unordered(lambda x: print("noise", flush=True) or x, [7])) == [7]


def test_a_tasks_error_reaches_the_caller():
    def refuse(_):
        raise InputError("no such pipe")

    with open_workers(2) as workers, pytest.raises(InputError, match="no such pipe"):
        list(workers.map_unordered(refuse, [1]))


def test_a_crashed_worker_is_named_as_such():
    with open_workers(2) as workers, pytest.raises(PipeoptError, match=r"worker.*exit status 9"):
        list(workers.map_unordered(os._exit, [9]))


def test_a_busy_worker_ends_with_its_killed_parent():
    script = (
        "import os, time\n"
        "from pipeopt.study.workers.places import open_workers\n"
        "with open_workers(2) as workers:\n"
        "    pid = workers.submit(os.getpid).result()\n"
        "    task = workers.submit(time.sleep, 600)\n"
        "    print(pid, flush=True)\n"
        "    task.result()\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)
