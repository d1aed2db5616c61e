import math
import tomllib

import numpy as np
import pytest

from pipeopt.hydraulics.engine import FIGURES, UNSOLVED, Case
from pipeopt.network.reading import read_network
from tests.hydraulics.problems import (
    PEAK,
    assessor_of,
    figure,
    limits_of,
    network_of,
    random_designs,
    sizing_of,
)
from tests.support import NETWORKS, shared

pytestmark = pytest.mark.parametrize("engine", ["epanet", "batch"])


def hazen_williams(litres, metres, millimetres, roughness=120):
    """Metres of head lost, by the formula in EPANET's manual."""
    return 4.727 * metres * (litres / 28.317 / roughness) ** 1.852 / (millimetres / 304.8) ** 4.871


def chain(demands=(20, 10)):
    return network_of(
        junctions=f"A 10 {demands[0]}|B 15 {demands[1]}",
        reservoirs="R 60",
        pipes="1 R A 1000 200 120|2 A B 500 100 120",
    )


def assess_chain(engine, network=None, cases=PEAK, **limits):
    network = network or chain()
    sizing = sizing_of(network, [100, 200])
    assessor = assessor_of(network, sizing, cases, limits_of(network, cases, **limits), engine)
    return assessor.assess(np.array([[1, 0]]), detail=True)


HEAD_A = 60 - hazen_williams(30, 1000, 200)
HEAD_B = HEAD_A - hazen_williams(10, 500, 100)
VELOCITY_2 = 0.010 / (math.pi * 0.05**2)


def test_every_figure_of_two_pipes_in_series_matches_a_hand_calculation(engine):
    a, b = HEAD_A - 30, HEAD_B - 35
    spare = 30 * 60 - 20 * 30 - 10 * 35
    expected = {
        "cost": 250_000,
        "surplus_head_variance": ((a - b) / 2) ** 2,
        "todini_index": (20 * a + 10 * b) / spare,
        "network_resilience": (20 * a * 150 / 200 + 10 * b) / spare,
        "min_surplus_head": b,
        "min_pressure": HEAD_B - 15,
        "max_velocity": VELOCITY_2,
        "min_pressure_anywhere": HEAD_B - 15,
        "unmet_demand": 0,
    } | dict.fromkeys(["energy", "energy_cost", "pump_starts"], 0)
    result = assess_chain(engine)
    assert dict(zip(FIGURES, result.figures[0], strict=True)) == pytest.approx(expected, rel=2e-5)
    assert result.violation[0] == 0


@pytest.mark.parametrize(
    ("limits", "excess"),
    [
        ({"head": 45}, (55 - HEAD_A) + (60 - HEAD_B)),
        ({"max_head": 40}, HEAD_A - 50),
        ({"velocity": 1.0}, 10 * (VELOCITY_2 - 1)),
        ({"gradient": 10}, HEAD_A - HEAD_B - 5),
    ],
)
def test_the_violation_is_the_excess_over_each_limit_in_metres(engine, limits, excess):
    assert assess_chain(engine, **limits).violation[0] == pytest.approx(excess, abs=1e-3)


def test_figures_are_the_worst_of_the_cases_and_the_detail_is_the_tightest(engine):
    cases = [Case("night", demand_multiplier=0.1), Case("peak"), Case("none", demand_multiplier=0)]
    result = assess_chain(engine, cases=cases)
    assert result.figures == pytest.approx(assess_chain(engine).figures)
    assert result.case[0] == 1
    assert result.heads[0] == pytest.approx([HEAD_A, HEAD_B, 60], abs=1e-4)
    assert result.flows[0] == pytest.approx([30, 10])


def test_with_no_demand_the_indices_are_zero(engine):
    result = assess_chain(engine, chain((0, 0)))
    assert figure(result, "todini_index") == figure(result, "network_resilience") == 0
    assert figure(result, "min_surplus_head") == pytest.approx(25)


def test_an_index_stays_negative_where_the_sources_cannot_give_the_required_head(engine):
    assert figure(assess_chain(engine, head=80), "todini_index") < -1


def test_a_gross_violation_is_graded_and_below_that_of_an_unsolved_design(engine):
    network = chain((2000, 1000))
    assessor = assessor_of(network, sizing_of(network, [5, 10, 50]), engine=engine)
    violation = assessor.assess(np.array([[0, 0], [1, 1], [2, 2]])).violation
    assert UNSOLVED > violation[0] > violation[1] > violation[2] > 1e6


def test_pumps_filling_tanks_and_inflows_count_in_the_power(engine):
    network = network_of(
        junctions="A 0 0|B 5 12|W 0 -3",
        reservoirs="R 10",
        tanks="T 30 5 0 10 20 0",
        pipes="1 A B 300 200 120|2 B T 900 100 120|3 W B 100 100 120",
        pumps="P R A HEAD c",
        curves="c 20 40",
    )
    assessor = assessor_of(network, sizing_of(network, [150]), engine=engine)
    result = assessor.assess(np.zeros((1, 3), dtype=np.uint8), detail=True)
    (a, b, well, *_), (_, filling, _, pumped) = result.heads[0], result.flows[0]
    assert filling > 1
    power = pumped * 10 + pumped * (a - 10) + 3 * well - filling * 35
    assert figure(result, "todini_index") == pytest.approx(12 * (b - 25) / (power - 12 * 25))


def test_the_two_loop_optimum_has_its_published_pressures(engine):
    network = read_network(NETWORKS / "two_loop.inp")
    sizing = sizing_of(network, 25.4 * np.array([18, 10, 16, 4, 16, 10, 10, 1]))
    assessor = assessor_of(network, sizing, limits=limits_of(network, head=30), engine=engine)
    result = assessor.assess(np.arange(8)[None], detail=True)
    pressures = (result.heads[0] - network.elevation)[:6]
    assert pressures == pytest.approx([53.25, 30.46, 43.45, 33.80, 30.44, 30.55], abs=0.006)
    assert figure(result, "network_resilience") == pytest.approx(0.1535, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "resilience"), [("two_loop", 0.903805), ("hanoi", 0.353786), ("fossolo", 0.999793)]
)
def test_the_largest_pipes_give_the_published_resilience(engine, name, resilience):
    network = read_network(shared(f"benchmarks/{name}.inp"))
    spec = tomllib.loads(shared(f"benchmarks/{name}.toml").read_text())
    sizing = sizing_of(network, spec["catalog"]["default"]["diameters"][-1:])
    limits = limits_of(network, head=spec["limits"]["min_pressure"])
    result = assessor_of(network, sizing, limits=limits, engine=engine).assess(
        random_designs(sizing, 1)
    )
    assert figure(result, "network_resilience") == pytest.approx(resilience, abs=1e-6)
