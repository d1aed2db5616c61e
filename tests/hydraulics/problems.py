"""Networks made up for the engines' tests and benchmarks, and assessors for them."""

import numpy as np

from pipeopt.hydraulics.assessor import Assessor
from pipeopt.hydraulics.engine import FIGURES, Case, Limits, Sizing
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.network.codes import LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.model import LinkKind
from pipeopt.network.reading import parse_network
from pipeopt.network.toolkit import Project

ROUGHNESS = {"H-W": 120, "D-W": 0.1, "C-M": 0.011}
PEAK = (Case("peak"),)


def network_of(options="", **sections):
    """A network in litres a second from its sections, with "|" between rows."""
    text = "".join(f"[{name.upper()}]\n{rows}\n" for name, rows in sections.items())
    text += f"[OPTIONS]\nUnits LPS\n{options}\n"
    return parse_network(text.replace("|", "\n").encode(), "made.inp")


def street_grid(side, seed=0, kept=0.3, sources=2, headloss="H-W", twins=0, dry=0.2, minor=0.0):
    """A random spanning tree of a square grid, and the share `kept` of the other streets.

    A share `dry` of the junctions draw nothing, and `twins` pipes have a parallel one.
    """
    rng = np.random.default_rng(seed)
    count = side * side
    streets = [(k, k + 1) for k in range(count) if (k + 1) % side]
    streets += [(k, k + side) for k in range(count - side)]
    part, ends = np.arange(count), []
    for a, b in rng.permutation(streets):
        if part[a] != part[b] or rng.random() < kept:
            part[part == part[a]] = part[b]
            ends.append((f"J{a}", f"J{b}")[:: rng.choice([1, -1])])
    ends += [ends[k] for k in rng.integers(len(ends), size=twins)]
    ends += [(f"R{k}", f"J{node}") for k, node in enumerate(rng.permutation(count)[:sources])]
    demands = rng.uniform(0, 200 / count, count) * (rng.random(count) >= dry)
    return network_of(
        f"Headloss {headloss}",
        junctions="|".join(f"J{k} {rng.uniform(0, 15):.2f} {demands[k]:.5f}" for k in range(count)),
        reservoirs="|".join(f"R{k} {rng.uniform(70, 75):.2f}" for k in range(sources)),
        pipes="|".join(
            f"P{k} {a} {b} {rng.uniform(50, 400):.1f} 300 {ROUGHNESS[headloss]} "
            f"{minor * rng.random():.2f}"
            for k, (a, b) in enumerate(ends)
        ),
    )


def tangle(junctions, pipes, seed=0):
    """Pipes between junctions picked at random, as no street plan has them."""
    rng = np.random.default_rng(seed)
    ends = [(k, rng.integers(k)) for k in range(1, junctions)]
    ends += [rng.choice(junctions, 2, replace=False) for _ in range(pipes - junctions)]
    rows = [f"P{k} J{a} J{b} {rng.uniform(50, 400):.1f} 300 120" for k, (a, b) in enumerate(ends)]
    return network_of(
        junctions="|".join(f"J{k} 0 {100 / junctions}" for k in range(junctions)),
        reservoirs="R 70",
        pipes="|".join([*rows, "main R J0 100 300 120"]),
    )


def sizing_of(network, diameters, pipes=None):
    """Each of the pipes, or of all, as a decision among the same diameters."""
    links = [network.link_index[name] for name in pipes or ()] or np.flatnonzero(network.is_pipe)
    table = np.tile(np.asarray(diameters, dtype=float), (len(links), 1))
    roughness = np.ones_like(table) * network.roughness[links, None]
    return Sizing(np.array(links), np.arange(len(links)), table, roughness)


def limits_of(network, cases=PEAK, head=20.0, max_head=np.inf, velocity=np.inf, gradient=np.inf):
    """The same limits in every case; heads are above the ground."""
    ground = np.tile(network.elevation[: network.n_junctions], (len(cases), 1))
    links = np.ones((len(cases), len(network.link_ids)))
    written = (ground + head, ground + head, ground + max_head, links * velocity, links * gradient)
    lifted = (ground - np.inf, ground + np.inf, ground - np.inf, ground - np.inf)
    tanks = np.full((4, len(cases), len(network.node_ids) - network.n_junctions), -np.inf)
    tanks[1] = np.inf
    valves = np.full((len(cases), len(network.pressure_valves)), np.inf)
    return Limits(*written, *lifted, *tanks, links * -np.inf, valves)


def assessor_of(network, sizing, cases=PEAK, limits=None, engine="epanet", threads=1):
    """A pipe costs its diameter times its length."""
    costs = sizing.diameter * network.length[sizing.link, None]
    limits = limits or limits_of(network, cases)
    return Assessor(Simulator(network, sizing, cases), costs, limits, engine, threads)


def random_designs(sizing, count, seed=0, smallest=0):
    shape = (count, sizing.decision.max() + 1)
    options = sizing.diameter.shape[1]
    return np.random.default_rng(seed).integers(smallest, options, shape, dtype=np.uint8)


def figure(assessment, name):
    return assessment.figures[:, FIGURES.index(name)]


def plain_period(network, sizing, design, duration):
    """EPANET alone, at an accuracy of 1e-5: the sources' heads at the end, and the pumps' kWh."""
    pumps, energy = np.flatnonzero(network.link_kind == LinkKind.PUMP).tolist(), 0.0
    with Project(network.source) as project:
        for link, sizes, option in zip(
            sizing.link.tolist(), sizing.diameter, design[sizing.decision], strict=True
        ):
            project.set_link_value(link, LinkValue.DIAMETER, sizes[option])
        project.set_option(Option.ACCURACY, 1e-5)
        project.set_option(Option.TRIALS, 500)
        project.set_time_value(TimeValue.DURATION, duration)
        project.open_hydraulics()
        project.start_hydraulics()
        while True:
            project.run_hydraulics()
            power = sum(project.link_value(pump, LinkValue.ENERGY) for pump in pumps)
            if not (step := project.next_step()):
                return project.node_values(NodeValue.HEAD)[network.n_junctions :], energy
            energy += power * step / 3600
