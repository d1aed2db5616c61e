"""A duplicate and its pipe, solved as one, held against EPANET, which solves them as two."""

import numpy as np
import pytest

from pipeopt.hydraulics.engine import Sizing
from tests.hydraulics.problems import ROUGHNESS, assessor_of, network_of, random_designs

PIPES = (
    "main R A 900 250 {0}|twin R A 700 250 {0}|AB A B 500 150 {0}|back B A 500 150 {0}|"
    "BC B C 400 100 {0} 3|lossy B C 400 100 {0}|CA C A 800 100 {0}|valved A C 800 100 {0} 0 CV"
)


@pytest.mark.parametrize("headloss, merged", [("H-W", 2), ("C-M", 2), ("D-W", 0)])
def test_heads_and_each_pipes_flow_are_epanets(headloss, merged):
    network = network_of(
        f"Headloss {headloss}",
        junctions="A 0 20|B 5 15|C 3 9",
        reservoirs="R 70",
        pipes=PIPES.format(ROUGHNESS[headloss]),
    )
    links = np.array([network.link_index[name] for name in ("twin", "back", "lossy", "valved")])
    sizes = np.tile([0.0, 100, 200], (4, 1))
    sizing = Sizing(links, np.arange(4), sizes, np.full_like(sizes, ROUGHNESS[headloss]))
    assessor, designs = assessor_of(network, sizing, engine="batch"), random_designs(sizing, 40)
    assert len(assessor.kernel._laws.duplicates.links) == merged
    found, expected = assessor.assess(designs, detail=True), assessor.confirm(designs, detail=True)
    assert found.heads == pytest.approx(expected.heads, abs=0.001)
    assert found.flows == pytest.approx(expected.flows, abs=0.002)
