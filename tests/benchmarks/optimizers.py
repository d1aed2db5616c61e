"""Each optimizer's own front in a default run, and what it adds to the starts.

    python -m tests.benchmarks.optimizers DATA [PROBLEM ...] [--seeds 31 32 33] [--time 60]

DATA is as for `fronts`, whose hypervolume this is: a ratio to the best-known front's. `two_loop` is
the bundled problem with its default budget, against its exact front. A path to a spec shows costs.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import pipeopt
from tests.benchmarks.fronts import points_of, redrawn, score
from tests.support import DATA, NETWORKS


def figures(name, options, seed, scratch):
    out = scratch / f"{Path(name).stem}-{seed}"
    if name == "two_loop":
        run = pipeopt.optimize(NETWORKS / "two_loop.inp", seed=seed, out=out, refine=False)
        best = pd.read_csv(DATA / "two_loop.exact.csv").iloc[:, :2].to_numpy()
        fronts = pipeopt.open_run(run).compared.items()
        return {n: score(own.iloc[:, 1:3].to_numpy(), best)["hypervolume"] for n, own in fronts}
    is_spec = name.endswith(".toml")
    network = options.network if is_spec else redrawn(options.data / f"{name}.inp", scratch)
    front = pipeopt.optimize(
        network, name if is_spec else None, time=options.time, seed=seed, out=out
    )
    run = pipeopt.open_run(front)
    if is_spec:
        found = {n: own["cost"].min() for n, own in (run.compared | {"final": front}).items()}
    else:
        best = points_of(options.data / f"{name}.best.csv")
        files = {n: out / "fronts" / f"{n}.csv" for n in run.fronts}
        files |= {"starts": out / "starts.csv", "final": out / "front.csv"}
        found = {n: score(points_of(file), best)["hypervolume"] for n, file in files.items()}
    own = run.comparison[:-1]
    return found | {"least gain": own["gain"].min(), "seconds each": own["seconds"].median()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("problems", nargs="*", default=["fossolo", "modena", "balerma"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[31, 32, 33])
    parser.add_argument("--time", type=float, default=60)
    parser.add_argument("--network", type=Path, help="that a spec among the problems is for")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.problems:
            table = pd.DataFrame(figures(name, options, s, Path(scratch)) for s in options.seeds)
            print(
                name, table.agg(["min", "median", "max"]).round(4).to_string(), sep="\n", flush=True
            )


if __name__ == "__main__":
    main()
