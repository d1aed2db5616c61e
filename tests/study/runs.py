"""Small studies, and ways to break into them."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

from pipeopt.study.conduct import conduct
from pipeopt.study.monitor import Monitor
from pipeopt.study.request import Request
from tests.support import NETWORKS

TWO_LOOP = NETWORKS / "two_loop.inp"
SMALL = {"evaluations": 1500, "seed": 3, "skip_validation": True}
SMALL_FLAGS = ("--evaluations", 1500, "--seed", 3, "--skip-validation")


class Listener(Monitor):
    """Keeps what a study says, and calls `act(stage, statuses)` on each piece of news."""

    def __init__(self, act=lambda stage, statuses: None):
        self.notes, self.stages, self.act = [], [], act

    def note(self, text):
        self.notes.append(text)

    def stage(self, text):
        self.stages.append(text)
        self.act(text, [])

    def progress(self, statuses):
        self.act(self.stages[-1], statuses)


def study(out, network=TWO_LOOP, monitor=None, **options):
    """A study on one core, without its pictures."""
    request = Request(network, out=out, **{"workers": 1, "skip_validation": True, **options})
    return conduct(request, monitor or Listener(), illustrate=lambda run: None)


def front_bytes(folder):
    """Every file that must not depend on where, or in how many pieces, a study ran."""
    folder = Path(folder)
    files = [folder / "front.csv", folder / "shortlist.csv", *sorted(folder.glob("fronts/*.csv"))]
    return {file.name: file.read_bytes() for file in files}


def own_two_loop(folder):
    """A copy of the network and its spec that a test may edit."""
    shutil.copy(TWO_LOOP.with_suffix(".toml"), folder)
    return Path(shutil.copy(TWO_LOOP, folder))


def start_pipeopt(*arguments, **options):
    command = [sys.executable, "-m", "pipeopt", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, **pipes, **options)


def wait_until(condition, patience=300):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.02)
