"""Pumps, tanks and schedules: what `optimize --time` finds, with each export run in EPANET 2.3.

    python -m tests.benchmarks.systems [PROBLEM ...] [--seeds 11 12 ...] [--keep DIR]

Run it from the checkout on a quiet machine, with warm caches.
"""

import argparse
import shutil
import statistics
import tempfile
import tomllib
from pathlib import Path

import moocore
import numpy as np

import pipeopt
from pipeopt.checks.starter import write_starter_spec
from tests import judge
from tests.support import NETWORKS, SHARED

#: The network, the seconds, the number of seeds, the starts, and whether tanks may fill.
LONE = {
    "pumped": (NETWORKS / "pumped.inp", 10, 10, None, True),
    "van_zyl": (SHARED / "systems/van_zyl.inp", 20, 5, None, True),
} | {
    f"anytown_{starts}{'' if fills else '_capped'}": (
        SHARED / "systems/anytown_modified.inp", 20, 5, starts, fills,
    )
    for fills in (True, False)
    for starts in (1, 2, 3)
}  # fmt: skip
JUST_BELOW_FULL = 71.529

#: C-Town's stations with their duty flows and heads, and its tanks with their volumes.
STATIONS = {
    ("PU1", "PU2", "PU3"): (90, 36), ("PU4", "PU5", "PU8", "PU9"): (32, 66),
    ("PU6", "PU7"): (48, 84), ("PU10", "PU11"): (29, 52),
}  # fmt: skip
TANKS = {"T1": 5000, "T2": 2000, "T3": 1000, "T4": 500, "T5": 500, "T6": 300, "T7": 200}


def read(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def replayed(front, export, **choice):
    """The share by which EPANET 2.3's energy cost differs from the design's."""
    picked = pipeopt.pick(front, export=export, **choice)
    return abs(judge.energy_cost(export) / picked.figures["energy_cost"] - 1)


def lone(name, seeds, folder):
    network, seconds, count, starts, fills = LONE[name]
    spec, bests, gaps = read(network.with_suffix(".toml")), [], []
    if starts:
        spec["pumps"][0]["max_starts"] = starts
    if not fills:
        spec["limits"]["max_tank_level"] = JUST_BELOW_FULL
    for seed in seeds or range(11, 11 + count):
        front = pipeopt.optimize(
            network, spec, time=seconds, seed=seed, out=folder / f"{name}{seed}"
        )
        bests.append(front[spec["objectives"][0]][0])
        gaps.append(replayed(front, folder / f"{name}{seed}.inp"))
    figures = " | ".join(f"{pick(bests):,.2f}" for pick in (min, statistics.median, max))
    print(f"| {name} | {len(bests)} seeds | {figures} | {max(gaps):.4%} |", flush=True)


def ctown_equipment():
    """At made-up prices. The new pumps are more efficient than the drawn ones' 70%."""
    pumps = [
        {"ids": list(ids), "keep": True, "optional": True, "options": [
            {"name": name, "curve": [[q * flow, h * head]], "efficiency": 82,
             "cost": round(8000 + 12 * q * flow * h * head)}
            for name, q, h in (("small", 0.75, 0.95), ("same", 1, 1), ("large", 1.25, 1.05))
        ]}
        for ids, (flow, head) in STATIONS.items()
    ]  # fmt: skip
    tanks = [
        {"ids": [name], "keep": True, "optional": True, "volumes": [1.5 * volume, 2 * volume],
         "costs": [round(2500 * (times * volume) ** 0.65) for times in (1.5, 2)]}
        for name, volume in TANKS.items()
    ]  # fmt: skip
    return {"pumps": pumps, "tanks": tanks}


def ctown(seeds, folder, seconds):
    network = Path(shutil.copy(SHARED / "networks/CTOWN.inp", folder))
    spec = read(write_starter_spec(network)) | {"pipes": [{"ids": "all", "works": ["duplicate"]}]}
    spec["energy"]["price"], spec["catalog"]["default"]["roughness"] = 0.15, 130
    drawn = judge.replay(network)
    for seed in seeds or [11]:
        points = {}
        for name, more in (("pipes", {}), ("whole", ctown_equipment())):
            run = folder / f"ctown-{name}{seed}"
            front = pipeopt.optimize(network, spec | more, time=seconds, seed=seed, out=run)
            points[name] = front[["cost", "network_resilience"]].to_numpy() * [1, -1]
            gaps, faults = [], []
            for row in np.unique(np.linspace(0, len(front) - 1, 5).astype(int)):
                export = run / f"{row}.inp"
                gaps.append(replayed(front, export, design=front["design"][row]))
                faults += judge.faults(judge.replay(export), drawn)
            (low, best), (high, worst) = points[name].min(axis=0), points[name].max(axis=0)
            print(
                f"| ctown, {name}, seed {seed} | {len(front)} designs | {low:,.0f} to {high:,.0f} "
                f"| {-worst:.4f} to {-best:.4f} | {max(gaps):.4%} | {faults or 'sound'} |",
                flush=True,
            )
        both = np.vstack(list(points.values()))
        scaled = [(own - both.min(axis=0)) / np.ptp(both, axis=0) for own in points.values()]
        pipes, whole = (moocore.hypervolume(own, ref=[1.1, 1.1]) for own in scaled)
        beaten = np.mean(
            [(points["whole"] <= point).all(axis=1).any() for point in points["pipes"]]
        )
        print(f"Hypervolume {whole:.3f} against {pipes:.3f}; {beaten:.0%} of pipes alone is beaten")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("problems", nargs="*", default=[*LONE, "ctown"])
    parser.add_argument("--seeds", type=int, nargs="+")
    parser.add_argument("--ctown-time", type=float, default=300)
    parser.add_argument("--keep", type=Path, help="a new folder for the runs and exports")
    options = parser.parse_args()
    print("| Problem | Runs | Best | Median | Worst | Energy cost in EPANET 2.3 differs by |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for name in options.problems:
            if name == "ctown":
                ctown(options.seeds, folder, options.ctown_time)
            else:
                lone(name, options.seeds, folder)


if __name__ == "__main__":
    main()
