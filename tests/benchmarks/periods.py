"""Extended periods in the kernel: speed beside a compiled EPANET loop, agreement, and growth.

    python -m tests.benchmarks.periods [days] [search] [growth]

Run it from the checkout on a quiet machine. Designs are the drawn network with one pipe in twenty
a size up or down. The loop sets the diameters, and reads the heads at each step of a run at the
file's own accuracy; unlike the kernel, it works out no measure.
"""

import json
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numba
import numpy as np

import pipeopt
from pipeopt.brief.defaults import illustrative_catalog
from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.epanet.steps import toolkit
from pipeopt.hydraulics.lanes import LANES
from pipeopt.hydraulics.loading import DAY
from pipeopt.network.codes import TimeValue
from pipeopt.network.toolkit import COLD_START, Project
from tests.benchmarks.throughput import DIAMETER, HEAD, microseconds, table
from tests.hydraulics.problems import plain_period
from tests.support import SHARED

NETWORKS = (
    "networks/Net3", "networks/CTOWN", "networks/ky4", "systems/van_zyl",
    "systems/anytown_modified", "networks/CA1", "networks/L-TOWN",
    "networks/MICROPOLIS_v1",
)  # fmt: skip
LIMITS = {
    "min_pressure": 0, "nodes": "demand", "pressure_floor": -np.inf, "tank_refill": False,
    "min_tank_level": 0,
}  # fmt: skip


def spec_of(path, *scenarios):
    catalog = illustrative_catalog(load_brief(path, {}).network, with_drawn=True).given()
    return {"catalog": catalog, "limits": LIMITS, "scenario": list(scenarios), "energy": {}}


def problem_of(path, *scenarios):
    return DesignProblem(load_brief(path, spec_of(path, *scenarios)), "batch")


def near_drawn(problem, count):
    rng, shape = np.random.default_rng(0), (count, len(problem.largest))
    steps = (rng.random(shape) < 0.05) * rng.choice([-1, 1], shape)
    return np.clip(problem.as_drawn + steps, 0, problem.largest).astype(np.uint8)


@numba.njit
def epanet_days(en, handle, links, diameters, junctions):
    heads, clock = np.empty(junctions), np.ones(1, np.int64)
    for design in diameters:
        for row in range(len(links)):
            en.setlinkvalue(handle, links[row], DIAMETER, design[row])
        en.initH(handle, COLD_START)
        clock[0] = 1
        while clock[0]:
            en.runH(handle, clock.ctypes.data)
            for node in range(junctions):
                en.getnodevalue(handle, node + 1, HEAD, heads[node:].ctypes.data)
            en.nextH(handle, clock.ctypes.data)


def loop_time(problem, designs):
    sizing, network = problem.sizing, problem.network
    diameters = sizing.diameter[np.arange(len(sizing.link)), designs[:, sizing.decision]]
    with Project(network.source) as project:
        project.set_time_value(TimeValue.DURATION, DAY)
        project.open_hydraulics()
        given = (toolkit(), project.handle, sizing.link + 1, diameters, network.n_junctions)
        return microseconds(lambda: epanet_days(*given), len(designs), 2)


def differences(problem, designs):
    """In the tanks' last levels, in metres, and in energy, as a share."""
    network, rows = problem.network, []
    for first in range(0, len(designs), LANES):
        block = designs[first : first + LANES]
        found = zip(block, *problem.assessor.kernel.run_periods(block, 0), strict=True)
        for design, heads, energy, handed_over in found:
            if not handed_over:
                own_heads, own_energy = plain_period(network, problem.sizing, design, DAY)
                level = np.abs(heads - own_heads).max() / network.units.metre
                rows.append((level, abs(energy - own_energy) / max(own_energy, 1e-9)))
    return np.array(rows)


def running(path, folder):
    """Anytown is drawn with its pumps off, to be scheduled: one runs all day, and one by night."""
    if path.stem != "anytown_modified":
        return path
    text = (
        path.read_text(encoding="utf-8").replace("N PMP222", "N all").replace("N PMP111", "N night")
    )
    added = f"[PATTERNS]\nnight {' 1' * 7}{' 0' * 17}\nall 1\n[END]"
    copy = Path(folder, path.name)
    copy.write_text(text.replace("[END]", added), encoding="utf-8")
    return copy


def days():
    print("A day of feasible designs: microseconds each on one core, and the worst differences")
    table("network", "designs", "loop", "kernel", "ratio", "level m", "energy %", "% beyond",
          "% handed")  # fmt: skip
    for name in NETWORKS:
        with tempfile.TemporaryDirectory() as folder:
            problem = problem_of(running(SHARED / f"{name}.inp", folder), {"duration": "24:00"})
        assessor, designs = problem.assessor, near_drawn(problem, 256)
        feasible = designs[assessor.confirm(designs).violation == 0]
        designs = np.resize(feasible, (128, designs.shape[1]))
        before = assessor.kernel.handed_over
        assessor.assess(designs)
        handed = 100 * (assessor.kernel.handed_over - before) / len(designs)
        kernel = microseconds(lambda a=assessor, d=designs: a.assess(d), len(designs))
        loop, found = loop_time(problem, designs[:32]), differences(problem, feasible[:128])
        level, energy = found.max(axis=0)
        beyond = 100 * (found > [0.01, 0.001]).any(axis=1).mean()
        table(name.split("/")[1][:10], len(found), loop, kernel, loop / kernel, level, 100 * energy,
              beyond, handed)  # fmt: skip


def search():
    print("\nA whole search of Net3's reinforcement without refinement: designs a second")
    rates = []
    for engine in ("epanet", "batch"):
        with tempfile.TemporaryDirectory() as folder:
            pipeopt.optimize(
                SHARED / "networks/Net3.inp", spec=SHARED / "systems/net3_growth.toml", time=20,
                refine=False, engine=engine, seed=1, out=folder,
            )  # fmt: skip
            searched = json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))["search"]
            rates.append(searched["evaluations"] / searched["seconds"])
    table("", "EPANET", "kernel", "ratio")
    table("Net3", *rates, rates[1] / rates[0])


def growth():
    print("\nCTOWN with ten times the steps and the cases: microseconds a design, and MB")
    day = {"duration": "24:00"}
    many = [day | {"name": str(k), "demand_multiplier": 1 - k / 100} for k in range(10)]
    for name, scenarios in (("a day", [day]), ("ten days", [{"duration": "240:00"}]),
                            ("ten cases", many)):  # fmt: skip
        tracemalloc.start()
        problem = problem_of(SHARED / "networks/CTOWN.inp", *scenarios)
        designs = near_drawn(problem, LANES)
        problem.assess(designs)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        table(name, microseconds(lambda p=problem, d=designs: p.assess(d), LANES), peak)


if __name__ == "__main__":
    parts = {"days": days, "search": search, "growth": growth}
    for part in sys.argv[1:] or parts:
        parts[part]()
