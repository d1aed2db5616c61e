"""Small networks and specs for the tests of this package."""

import numpy as np

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from tests.support import NETWORKS

TWO_LOOP = NETWORKS / "two_loop.inp"
PUBLIC_MODELS = ["2PRVs.inp", "5fcvs.inp", "Anytown.inp", "FFCL-1.INP", "L-TOWN.inp", "Net3.inp"]
PUBLIC_MODELS += ["MICROPOLIS_v1.inp", "RuralNetwork.inp", "ky4.inp"]
INCHES = [1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24]
PRICES = [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]
CATALOG = {"default": {"diameters": [f"{size} in" for size in INCHES], "unit_costs": PRICES}}


def in_inches(*sizes):
    return np.array([INCHES.index(size) for size in sizes], dtype=np.uint8)


#: The least-cost two-loop design.
CHEAPEST = in_inches(18, 10, 16, 4, 16, 10, 10, 1)


def problem_of(network=TWO_LOOP, **tables):
    """The two-loop catalog and limit, unless `tables` has others."""
    spec = {"catalog": CATALOG, "limits": {"min_pressure": 30}} | tables
    return DesignProblem(load_brief(network, spec), engine="epanet")


def write_network(folder, text, name="net.inp"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def edited_two_loop(folder, *replacements, extra=""):
    text = TWO_LOOP.read_text(encoding="utf-8").replace("[END]", extra)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return write_network(folder, text)


def hazen_williams_loss(flow_lps, length_m, diameter_mm, roughness):
    """The EPANET manual's formula, in metres."""
    return (
        10.667 * length_m * (flow_lps / 1000 / roughness) ** 1.852 / (diameter_mm / 1000) ** 4.871
    )
