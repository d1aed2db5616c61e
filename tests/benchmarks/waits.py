"""What `optimize --time` finds on problems with a day or with many cases, and the wait for it.

    python -m tests.benchmarks.waits [PROBLEM ...]

Run it from the checkout on a quiet machine, with warm caches. The wait is the whole command's.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tests.hydraulics.problems import street_grid
from tests.support import SHARED

#: The network, the seconds and the seeds.
PROBLEMS = {
    "net3_growth": ("networks/Net3.inp", 5, range(11, 21)),
    "modena_fire": ("benchmarks/modena.inp", 60, range(11, 14)),
    "streets": (None, 20, [11]),
}
STREETS = """objectives = ["cost", "network_resilience"]
limits = { min_pressure = 20 }
[catalog.default]
diameters = [80, 100, 150, 200, 250, 300, 400, 500]
unit_costs = [20, 28, 40, 55, 75, 92, 140, 190]
"""


def inputs(name, folder):
    if network := PROBLEMS[name][0]:
        return SHARED / network, "--spec", SHARED / "systems" / f"{name}.toml"
    (folder / "streets.inp").write_text(street_grid(89, kept=0.27).source.text, encoding="utf-8")
    (folder / "streets.toml").write_text(STREETS, encoding="utf-8")
    return (folder / "streets.inp",)


def run(name, seed, folder):
    """The cheapest cost, the designs, the seconds, and the MB of memory and of checkpoints."""
    flags = (*inputs(name, folder), "--time", PROBLEMS[name][1], "--seed", seed)
    command = [sys.executable, "-m", "pipeopt", "optimize", *flags, "--out", folder / "run"]
    started = time.perf_counter()
    with subprocess.Popen(
        map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        memory = os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    wait = time.perf_counter() - started
    costs = pd.read_csv(folder / "run" / "front.csv", usecols=["cost"])["cost"]
    stored = sum(path.stat().st_size for path in folder.glob("run/*.npz")) / 1e6
    return costs.min(), len(costs), wait, memory, stored


if __name__ == "__main__":
    print("| Problem | Cheapest, median | Worst | Fewest designs | Longest wait | MB | Stored MB |")
    for name in sys.argv[1:] or PROBLEMS:
        rows = []
        for seed in PROBLEMS[name][2]:
            with tempfile.TemporaryDirectory() as folder:
                rows.append(run(name, seed, Path(folder)))
        costs, designs, *spent = zip(*rows, strict=True)
        figures = [f"{statistics.median(costs):,.0f}", f"{max(costs):,.0f}", min(designs)]
        print(
            "", name, *figures, *(f"{max(each):.1f}" for each in spent), "", sep=" | ", flush=True
        )
