"""What more workers gain: one against two on an extended-period study, and a cluster's overhead.

    python tests/benchmarks/workers.py [NETWORK.inp]

Without an argument it uses the first day of the Net3 that comes with WNTR. Use a quiet machine.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import pipeopt
from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.study.monitor import StopSignal
from pipeopt.study.workers.batches import ProblemLoader, SpreadBatches
from pipeopt.study.workers.places import open_workers

SPEC = {
    "objectives": ["cost", "network_resilience"],
    "limits": {"min_pressure": 20, "nodes": "demand"},
    "scenario": [{"name": "whole duration", "extended": True}],
}


def timed_study(network, evaluations, workers, out, **options):
    started = time.perf_counter()
    pipeopt.optimize(network, SPEC, out=out, evaluations=evaluations, workers=workers, **options)
    whole = time.perf_counter() - started
    return pipeopt.open_run(out).record["search"]["seconds"], whole


def one_against_two(network, evaluations, folder):
    timed_study(network, 10, 2, folder / "warm-up", refine=False)
    print(f"{'workers':>8} {'search, s':>10} {'in all, s':>10}")
    times = {}
    for workers in (1, 2):
        times[workers] = timed_study(network, evaluations, workers, folder / str(workers))
        print(f"{workers:>8} {times[workers][0]:>10.1f} {times[workers][1]:>10.1f}", flush=True)
    search, whole = np.divide(times[1], times[2])
    print(f"{'ratio':>8} {search:>10.2f} {whole:>10.2f}")
    same = (folder / "1/front.csv").read_bytes() == (folder / "2/front.csv").read_bytes()
    print(f"The two fronts are {'the same' if same else 'DIFFERENT'}.")
    return same


def median_seconds(function, designs, repeats=5):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function(designs)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def cluster_overhead(network, folder):
    """One batch on one Dask worker, against the same batch here."""
    from distributed import LocalCluster

    brief = load_brief(network, SPEC)
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, local_directory=folder, **loopback
        ) as cluster,
        open_workers(scheduler=cluster.scheduler_address) as workers,
        closing(DesignProblem(brief)) as problem,
    ):
        spread = SpreadBatches(
            problem, workers, workers.share(ProblemLoader(brief, "auto")), StopSignal()
        )
        spread.send(problem.as_drawn[None])
        print(f"\n{'designs':>8} {'here, ms':>10} {'sent, ms':>10} {'overhead, ms':>13}")
        for count in (1, 10, 50):
            designs = np.tile(problem.as_drawn, (count, 1))
            here, sent = (1e3 * median_seconds(f, designs) for f in (problem.assess, spread.send))
            print(f"{count:>8} {here:>10.1f} {sent:>10.1f} {sent - here:>13.1f}")


def one_day_of_net3(folder):
    week = Path(find_spec("wntr").origin).parent / "library" / "networks" / "Net3.inp"
    (folder / week.name).write_bytes(week.read_bytes().replace(b"\t168:00", b"\t24:00"))
    return folder / week.name


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", nargs="?", type=Path)
    parser.add_argument("--evaluations", type=int, default=900, help="for each algorithm")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        network = arguments.network or one_day_of_net3(Path(folder))
        same = one_against_two(network, arguments.evaluations, Path(folder))
        cluster_overhead(network, folder)
    raise SystemExit(not same)


if __name__ == "__main__":
    main()
