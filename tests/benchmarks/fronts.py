"""Front quality: pipeopt beside pymoo's NSGA-II, against the 2015 best-known fronts.

    python -m tests.benchmarks.fronts DATA [PROBLEM ...] [--seeds 1 2 3] [--baseline] [--out DIR]

DATA holds NAME.inp, NAME.toml and NAME.best.csv for each problem. Run it on a quiet machine.
Each network is first redrawn with every new pipe at its largest size, so that the file gives no
hint. The worst and the median of each figure are shown. Finished runs in --out are scored again.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import moocore
import numpy as np
import pandas as pd

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem

SECONDS = {
    "two_loop": 5, "two_reservoir": 5, "bakryan": 5, "new_york": 5, "hanoi": 5,
    "fossolo": 10, "modena": 30, "balerma": 30, "exeter": 180,
}  # fmt: skip


def points_of(*paths):
    """Cost and negated resilience of the designs in these files that no other dominates."""
    table = pd.concat(pd.read_csv(path, usecols=["cost", "network_resilience"]) for path in paths)
    points = table[["cost", "network_resilience"]].to_numpy(float) * [1, -1]
    return moocore.filter_dominated(points) if len(points) else points


def score(points, best):
    if not len(points):
        return {"hypervolume": 0.0, "matched": 0.0, "cheapest": np.inf}
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    ours, theirs = (moocore.hypervolume((p - low) / span, ref=[1.1, 1.1]) for p in (points, best))
    allowed = np.column_stack([best[:, 0] * (1 + 1e-5), best[:, 1] + 1e-4])
    matched = np.mean([(points <= point).all(axis=1).any() for point in allowed])
    return {"hypervolume": ours / theirs, "matched": matched, "cheapest": points[:, 0].min()}


def redrawn(network, folder):
    problem = DesignProblem(load_brief(network))
    sizing, lines = problem.sizing, network.read_text(encoding="latin-1").splitlines()
    largest = {
        problem.network.link_ids[link]: sizes.max()
        for link, sizes in zip(sizing.link, sizing.diameter, strict=True)
        if sizes.min() > 0 and np.ptp(sizes)
    }
    section = ""
    for row, line in enumerate(lines):
        words = line.partition(";")[0].split()
        section = words[0].upper() if line.lstrip().startswith("[") else section
        if section == "[PIPES]" and words and words[0] in largest:
            lines[row] = " ".join([*words[:4], str(largest[words[0]]), *words[5:]])
    shutil.copy(network.with_suffix(".toml"), folder)
    (folder / network.name).write_text("\n".join(lines), encoding="latin-1")
    return folder / network.name


def run_pipeopt(network, seconds, seed, folder):
    """The points of the whole run, and of the five optimizers before refinement."""
    if not (folder / "front.csv").exists():
        flags = ["--time", seconds, "--seed", seed, "--out", folder]
        command = [sys.executable, "-m", "pipeopt", "optimize", network, *map(str, flags)]
        subprocess.run(command, check=True, capture_output=True)
    return points_of(folder / "front.csv"), points_of(*(folder / "fronts").glob("*.csv"))


def run_baseline(network, seconds, seed, path):
    if not path.exists():
        problem = DesignProblem(load_brief(network), engine="epanet")
        table = problem.confirm(nsga2(problem, seconds, seed))
        table[table["violation"] == 0].to_csv(path, index=False)
    return points_of(path)


def nsga2(problem, seconds, seed):
    """The usual script: pymoo's NSGA-II on integers, over in-memory EPANET on one core.

    Python calls EPANET once a generation, not once a pipe, which favours the baseline.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    found = []

    class Sizing(Problem):
        def _evaluate(self, x, out, *_, **__):
            designs = x.astype(np.uint8)
            objectives, violation = problem.assess(designs)[0]
            out["F"], out["G"] = objectives, violation[:, None]
            found.append((designs[violation == 0], objectives[violation == 0]))

    whole = {"eta": 15, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(100, IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole))
    sizing = Sizing(len(problem.largest), 2, 1, xl=0, xu=problem.largest.astype(int), vtype=int)
    minimize(sizing, algorithm, TimeBasedTermination(seconds), seed=seed)
    designs, objectives = map(np.vstack, zip(*found, strict=True))
    return designs[moocore.is_nondominated(objectives)] if len(designs) else problem.largest[None]


def measure(name, options, out):
    network = redrawn(options.data / f"{name}.inp", out)
    best = points_of(options.data / f"{name}.best.csv")
    seconds, rows = SECONDS[name] * options.scale, []
    for seed in options.seeds:
        whole, optimizers = run_pipeopt(network, seconds, seed, out / f"{name}-{seed}")
        rows.append({"search": "pipeopt", **score(whole, best)})
        rows.append({"search": "before refinement", **score(optimizers, best)})
        print(name, "seed", seed, rows[-2], file=sys.stderr, flush=True)
    for seed in options.seeds[: options.baseline]:
        points = run_baseline(network, seconds, seed, out / f"{name}-nsga2-{seed}.csv")
        rows.append({"search": "NSGA-II", **score(points, best)})
    return pd.DataFrame(rows).groupby("search", sort=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("problems", nargs="*", default=list(SECONDS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--baseline", action="store_true", help="NSGA-II too, on the first seed")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every time limit")
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    print(f"{'problem':14}{'search':26}{'hypervolume':>12}{'matched':>9}{'cheapest':>13}")
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        for name in options.problems:
            searches = measure(name, options, out)
            worst = searches.agg({"hypervolume": "min", "matched": "min", "cheapest": "max"})
            for label, figures in (("worst", worst), ("median", searches.median())):
                for search, (volume, matched, cheapest) in figures.iterrows():
                    row = f"{name:14}{f'{search}, {label}':26}"
                    print(f"{row}{volume:12.4f}{matched:9.1%}{cheapest:13,.0f}")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
