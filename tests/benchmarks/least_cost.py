"""The least cost that `--objectives cost` reaches in a given time.

    python -m tests.benchmarks.least_cost DATA [PROBLEM ...] [--time 20] [--seeds 11 12 13]

DATA holds NAME.inp and NAME.toml for each problem. Run it on a quiet machine.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import pipeopt


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("problems", nargs="*", default=["hanoi", "modena", "balerma"])
    parser.add_argument("--time", type=float, default=20)
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    options = parser.parse_args()
    print("| Problem | Best | Median | Worst |\n|---|---|---|---|")
    for name in options.problems:
        costs = []
        for seed in options.seeds:
            with tempfile.TemporaryDirectory() as out:
                search = {"objectives": ["cost"], "time": options.time, "seed": seed, "out": out}
                costs.append(pipeopt.optimize(options.data / f"{name}.inp", **search)["cost"][0])
        figures = (f"{pick(costs):,.0f}" for pick in (min, statistics.median, max))
        print(f"| {name} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
