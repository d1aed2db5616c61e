"""A study's result does not depend on where it ran."""

import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from pipeopt.errors import InputError, PipeoptError
from pipeopt.study import study as study_module
from pipeopt.study.monitor import Interrupted
from pipeopt.study.stages import optimizers, refining
from pipeopt.study.workers import batches
from tests.design.decisions.plants import scheme, spec
from tests.study.runs import SMALL, Listener, front_bytes, study, wait_until

LOOPBACK = "127.0.0.1"


@pytest.fixture
def short_slices(monkeypatch):
    monkeypatch.setattr(optimizers, "WORTH_PROCESSES_SECONDS", 0)
    monkeypatch.setattr(optimizers, "SLICE_SECONDS", 0.002)


def once_under_way(action):
    """A monitor that acts once, when every optimizer has begun and some have not ended."""

    def act(stage, statuses):
        fractions = [status.fraction for status in statuses if stage.startswith("Searching")]
        if fractions and 0 < min(fractions) < 1 and not monitor.acted:
            monitor.acted = True
            action()

    monitor = Listener(act)
    monitor.acted = False
    return monitor


def test_two_workers_even_after_one_crashed(unbroken, tmp_path, short_slices):
    others = set(psutil.Process().children())
    crash = once_under_way(lambda: (set(psutil.Process().children()) - others).pop().kill())
    with pytest.raises(PipeoptError, match=r"(?s)worker process stopped.*--resume"):
        study(tmp_path, monitor=crash, workers=2, **SMALL)
    assert set(psutil.Process().children()) == others
    assert front_bytes(study(tmp_path, workers=2, resume=True).path) == front_bytes(unbroken.path)


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


class Cluster:
    """A scheduler and two worker processes on loopback, in a folder that holds no inputs."""

    def __init__(self, folder, stack):
        self.folder, self.stack, port = folder, stack, free_port()
        self.address = f"tcp://{LOOPBACK}:{port}"
        self.scheduler = self.start("scheduler", "--port", port, "--scheduler-file", "up.json")
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", folder)
        self.workers = [self.start("worker", self.address, *options) for _ in range(2)]

    def start(self, *arguments):
        local = ("--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0")
        command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
        process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        started = Cluster(tmp_path_factory.mktemp("cluster"), stack)
        wait_until((started.folder / "up.json").exists)
        with distributed.Client(started.address, timeout=120) as client:
            client.wait_for_workers(2, timeout=300)
        yield started


def test_a_cluster_whole_then_losing_a_worker_then_its_scheduler(
    unbroken, cluster, tmp_path, short_slices, monkeypatch, caplog, capfd
):
    expected, options = front_bytes(unbroken.path), {"scheduler": cluster.address, **SMALL}
    assert front_bytes(study(tmp_path / "whole", **options).path) == expected

    with monkeypatch.context() as patch:  # as if evaluations were dear enough to send in batches
        sent = []
        join = batches._joined
        patch.setattr(study_module, "SPREAD_EFFORT", 0)
        patch.setattr(batches, "_LEAST_SPREAD_SECONDS", 0)
        patch.setattr(batches, "_joined", lambda parts: sent.append(len(parts)) or join(parts))
        alone = {"algorithms": ["amopso-da"], "evaluations": 200}
        spread = study(tmp_path / "spread", **options | alone)
        assert 2 in sent
    assert front_bytes(spread.path) == front_bytes(study(tmp_path / "here", **SMALL | alone).path)

    lose_worker = once_under_way(cluster.workers[0].kill)
    assert front_bytes(study(tmp_path / "less", monitor=lose_worker, **options).path) == expected
    assert lose_worker.acted

    with pytest.raises(PipeoptError, match=r"(?s)scheduler.*was lost.*--resume"):
        study(tmp_path / "lost", monitor=once_under_way(cluster.scheduler.kill), **options)
    assert "Traceback" not in caplog.text + capfd.readouterr().err
    assert front_bytes(study(tmp_path / "lost", resume=True).path) == expected


def test_pumps_tanks_and_schedules_on_a_cluster_in_processes_and_after_a_stop(
    cluster, tmp_path, short_slices
):
    given = {"network": scheme(tmp_path), "spec": spec(("Assist",)), "evaluations": 300, "seed": 3}
    expected = front_bytes(study(tmp_path / "here", **given).path)
    assert front_bytes(study(tmp_path / "far", scheduler=cluster.address, **given).path) == expected
    assert front_bytes(study(tmp_path / "two", workers=2, **given).path) == expected

    def stop(stage, statuses):
        if stage.startswith("Refining") and statuses and statuses[0].fraction > 0.3:
            signal.raise_signal(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(refining, "SNAPSHOT_SECONDS", 0)
        patch.setattr(refining, "_LARGEST_SHARE_OF_CLOCK", 1e9)
        study(tmp_path / "stopped", monitor=Listener(stop), **given)
    assert front_bytes(study(tmp_path / "stopped", resume=True, **given).path) == expected


def test_an_unreachable_scheduler_is_named_and_nothing_is_left(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("pipeopt.study.workers.cluster.CONNECT_SECONDS", 0.3)
    address = f"tcp://{LOOPBACK}:{free_port()}"
    with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
        study(tmp_path / "run", scheduler=address, **SMALL)
    assert not (tmp_path / "run").exists()
