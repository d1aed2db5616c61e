"""How quickly the engines evaluate designs, beside plain in-memory EPANET.

    python -m tests.benchmarks.throughput [ratios] [scaling] [grids]

Run it from the checkout on a quiet machine. Each time is the best of several repeats, by the clock.
The baselines set every diameter, solve cold at the file's own accuracy and read the heads; unlike
the engines, they work out no measure.
"""

import sys
import time
import tracemalloc
from ctypes import byref, c_double, c_long, c_void_p

import numba
import numpy as np

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.epanet.steps import toolkit
from pipeopt.network.codes import LinkValue, NodeValue
from pipeopt.network.toolkit import COLD_START, Project, library
from tests.hydraulics.problems import assessor_of, sizing_of, street_grid, tangle
from tests.support import NETWORKS, SHARED

PROBLEMS = ("two_loop", "hanoi", "fossolo", "modena", "balerma", "exeter")
SIZES = (80, 100, 150, 200, 250, 300, 400, 500)
DIAMETER, HEAD = int(LinkValue.DIAMETER), int(NodeValue.HEAD)


def microseconds(function, designs, repeats=5):
    """For each design."""
    times = []
    for _ in range(repeats + 1):  # the first may compile
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times[1:]) / designs * 1e6


def parents_and_children(assessor, sizing, count):
    """Parents from dear to cheap that meet the limits where they can, and one move from each."""
    rng = np.random.default_rng(0)
    largest = np.zeros(sizing.decision.max() + 1, dtype=np.uint8)
    np.maximum.at(largest, sizing.decision, sizing.diameter.argmax(axis=1).astype(np.uint8))
    parents = np.tile(largest, (64, 1))
    violation = assessor.assess(parents).violation
    pace = np.geomspace(0.003, 0.1, len(parents))[:, None]
    for _ in range(150):
        trial = parents - ((rng.random(parents.shape) < pace) & (parents > 0))
        reached = assessor.assess(trial).violation
        keep = reached <= violation
        parents[keep], violation[keep] = trial[keep], reached[keep]
    chosen = rng.integers(len(parents), size=count)
    children, moved = parents[chosen], rng.integers(len(largest), size=count)
    before = children[np.arange(count), moved]
    up = (before == 0) | ((before < largest[moved]) & (rng.random(count) < 0.5))
    children[np.arange(count), moved] = np.where(up, before + 1, before - 1)
    return children, assessor.assess(parents).warm[chosen]


def epanet_from_python(project, links, diameters, junctions):
    en, handle, value, clock = library(), c_void_p(project.handle), c_double(), c_long()
    target = byref(value)
    for design in diameters:
        for link, diameter in zip(links, design, strict=True):
            en.EN_setlinkvalue(handle, link, DIAMETER, c_double(diameter))
        en.EN_initH(handle, COLD_START)
        en.EN_runH(handle, byref(clock))
        heads = []
        for node in range(1, junctions + 1):
            en.EN_getnodevalue(handle, node, HEAD, target)
            heads.append(value.value)


@numba.njit
def epanet_compiled(en, handle, links, diameters, junctions):
    heads, clock = np.empty(junctions), np.zeros(1, np.int64)
    for design in diameters:
        for row in range(len(links)):
            en.setlinkvalue(handle, links[row], DIAMETER, design[row])
        en.initH(handle, COLD_START)
        en.runH(handle, clock.ctypes.data)
        for node in range(junctions):
            en.getnodevalue(handle, node + 1, HEAD, heads[node:].ctypes.data)
    return heads


def baselines(network, sizing, designs):
    """Microseconds a design from Python and from a compiled loop. Unbuilt pipes are hair-thin."""
    designs = designs[: max(8, 30_000 // len(network.link_ids))]
    diameters = sizing.diameter[np.arange(len(sizing.link)), designs[:, sizing.decision]]
    diameters, links = np.maximum(diameters, 0.01), sizing.link + 1
    with Project(network.source) as project:
        for link in sizing.optional_links:
            project.set_link_value(link, LinkValue.INITIAL_STATUS, 1)
        project.open_hydraulics()
        plain = (project, links.tolist(), diameters.tolist(), network.n_junctions)
        compiled = (toolkit(), project.handle, links, diameters, network.n_junctions)
        return (
            microseconds(lambda: epanet_from_python(*plain), len(designs)),
            microseconds(lambda: epanet_compiled(*compiled), len(designs)),
        )


def compare(problem):
    assessor, links = problem.assessor, len(problem.network.link_ids)
    designs, warm = parents_and_children(assessor, problem.sizing, 4096 if links < 1000 else 512)
    from_python, compiled = baselines(problem.network, problem.sizing, designs)
    cold = microseconds(lambda: assessor.assess(designs, spread=False), len(designs))
    one = microseconds(lambda: assessor.assess(designs, warm, spread=False), len(designs), 15)
    copies = max(1, round(100_000 / (one * len(designs))))  # a tenth of a second's work
    many, starts = np.tile(designs, (copies, 1)), np.tile(warm, (copies, 1))
    alone = microseconds(lambda: assessor.assess(many, starts, spread=False), len(many))
    two = microseconds(lambda: assessor.assess(many, starts), len(many))
    return from_python, compiled, cold, one, from_python / one, compiled / one, alone / two


def ratios():
    print("Microseconds a design, one move from a solved parent, on one core")
    table(
        "problem",
        "EPANET py",
        "EPANET loop",
        "kernel cold",
        "kernel warm",
        "x py",
        "x loop",
        "2 cores",
    )
    for name in PROBLEMS:
        paths = [folder / f"{name}.inp" for folder in (SHARED / "benchmarks", NETWORKS)]
        if path := next((path for path in paths if path.exists()), None):
            table(name, *compare(DesignProblem(load_brief(path), "batch", threads=2)))


def generated(title, networks):
    print(f"\n{title}: microseconds a design; the kernel's set-up, and its arrays for one thread")
    table("network", "pipes", "kernel cold", "kernel warm", "estimate", "EPANET", "estimate",
          "EPANET x2", "set-up s", "MB", "auto")  # fmt: skip
    for name, network in networks:
        sizing, pipes = sizing_of(network, SIZES), len(network.link_ids)
        start = time.perf_counter()
        kernel = assessor_of(network, sizing, engine="batch")
        set_up = time.perf_counter() - start
        rng = np.random.default_rng(0)
        parents = rng.integers(1, len(SIZES), (64, pipes), dtype=np.uint8)
        designs, warm = parents.copy(), kernel.assess(parents).warm
        designs[np.arange(64), rng.integers(pipes, size=64)] -= 1
        one, two = (assessor_of(network, sizing, threads=count) for count in (1, 2))
        few = designs[: 2 * max(2, 10_000 // pipes)]
        epanet = microseconds(lambda e=one, d=few: e.assess(d), len(few), 2)
        table(
            name,
            pipes,
            microseconds(lambda e=kernel, d=designs: e.assess(d), 64, 2),
            microseconds(lambda e=kernel, d=designs, w=warm: e.assess(d, w), 64, 2),
            kernel.effort,
            epanet,
            kernel.confirm_effort,
            epanet / microseconds(lambda e=two, d=few: e.assess(d), len(few), 2),
            set_up,
            megabytes(network, sizing, designs[:1]),
            assessor_of(network, sizing, engine="auto").engine,
        )


def megabytes(network, sizing, design):
    tracemalloc.start()
    assessor = assessor_of(network, sizing, engine="batch")
    assessor.assess(design)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held / 1e6


def scaling():
    generated("Street plans", [(f"{n} x {n}", street_grid(n, kept=0.27)) for n in (20, 63)])


def grids():
    networks = [(f"{n} x {n}", street_grid(n, kept=1)) for n in (16, 50)]
    networks += [("tangle", tangle(*shape)) for shape in ((300, 500), (200, 600), (100, 600))]
    generated("Full grids, and pipes at random", networks)


def table(name, *cells):
    texts = (f"{c:.3g}" if isinstance(c, float) and c < 100 else c for c in cells)
    print(
        f"{name:10}", *(f"{c if isinstance(c, str) else round(c):>11}" for c in texts), flush=True
    )


if __name__ == "__main__":
    parts = {"ratios": ratios, "scaling": scaling, "grids": grids}
    for part in sys.argv[1:] or parts:
        parts[part]()
