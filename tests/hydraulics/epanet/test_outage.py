import numpy as np
import pytest

from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.epanet.outage import OutageTest
from pipeopt.network.reading import read_network
from tests.hydraulics.problems import (
    PEAK,
    limits_of,
    network_of,
    random_designs,
    sizing_of,
    street_grid,
)
from tests.support import NETWORKS


def outage_test(network, sizing, cases=PEAK, limits=None, threads=1):
    return OutageTest(network, sizing, cases, limits or limits_of(network, cases), threads)


@pytest.mark.filterwarnings("ignore")
def test_the_worst_outage_is_the_one_that_wntr_finds_by_closing_every_pipe(tmp_path):
    import wntr

    inches = np.array([20, 14, 16, 8, 14, 8, 12, 10])
    model = wntr.network.WaterNetworkModel(str(NETWORKS / "two_loop.inp"))
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.required_pressure = "PDA", 30
    for (_, pipe), size in zip(model.pipes(), inches, strict=True):
        pipe.diameter = size * 0.0254
    shares = {}
    for index, (_, pipe) in list(enumerate(model.pipes()))[1:]:
        pipe.initial_status = "Closed"
        demand = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["demand"]
        shares[index] = demand[model.junction_name_list].iloc[0].sum() * 3600 / 1120
        pipe.initial_status = "Open"
    network = read_network(NETWORKS / "two_loop.inp")
    test = outage_test(
        network, sizing_of(network, inches * 25.4), PEAK, limits_of(network, head=30)
    )
    found = test.worst(np.arange(8)[None])
    assert found.supply[0] == pytest.approx(min(shares.values()), abs=1e-3)
    assert found.critical[0] == min(shares, key=shares.get)
    assert found.complete[0]
    assert list(test.cutting_pipes(np.arange(8))) == [0]


def twin_mains(main="1 R A 1000 300 120", **sections):
    pipes = f"{main}|2 R A 1000 300 120|3 A B 1 500 120"
    return network_of(junctions="A 0 30|B 0 30", reservoirs="R 40", pipes=pipes, **sections)


def share_through_150_mm(required):
    """Where the loss in the pipe and the square-root law meet, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(40):
        share = (low + high) / 2
        loss = 4727 * (60 * share / 28.317 / 120) ** 1.852 / (150 / 304.8) ** 4.871
        low, high = (share, high) if 40 - loss > required * share**2 else (low, share)
    return share


@pytest.mark.parametrize(
    "changes",
    [{}, {"main": "1 R A 1000 300 120 0 CV"}, {"controls": "LINK 1 OPEN AT TIME 0"}],
    ids=["plain", "check valve", "control"],
)
def test_a_burst_main_leaves_what_the_other_can_carry(changes):
    network = twin_mains(**changes)
    found = outage_test(network, sizing_of(network, [150], ["2"])).worst(np.array([[0]]))
    assert found.supply[0] == pytest.approx(share_through_150_mm(20), abs=1e-3)
    assert found.critical[0] == 0


def test_an_unbuilt_twin_makes_the_main_a_cutting_pipe():
    network = twin_mains()
    test = outage_test(network, sizing_of(network, [0, 300], ["2"]))
    found = test.worst(np.array([[0], [1]]))
    assert found.supply == pytest.approx([np.nan, 1], nan_ok=True)
    assert found.critical[0] == -1
    assert list(test.cutting_pipes(np.array([0]))) == [0, 2]
    assert list(test.cutting_pipes(np.array([1]))) == [2]


def test_a_junction_needs_its_own_minimum_pressure_for_its_whole_demand():
    network = twin_mains()
    limits = limits_of(network, head=10)
    limits.required_head[0, 1] = 39
    found = outage_test(network, sizing_of(network, [300]), PEAK, limits).worst(np.array([[0] * 3]))
    assert 0.97 < found.supply[0] < 0.999


def test_a_burst_is_not_combined_with_a_fire():
    network, design = twin_mains(), np.array([[0]])
    sizing, fire = sizing_of(network, [150], ["2"]), Case("fire", fire_flows={0: 90})
    usual = outage_test(network, sizing).worst(design).supply
    assert outage_test(network, sizing, [fire, *PEAK]).worst(design).supply == usual
    assert outage_test(network, sizing, [fire]).worst(design).supply < usual


def test_results_repeat_on_any_threads_and_a_cap_on_solves_is_reported():
    network = street_grid(5, kept=0.7, minor=3)
    sizing = sizing_of(network, [100, 150, 250])
    designs = random_designs(sizing, 12)
    whole = outage_test(network, sizing).worst(designs)
    again = outage_test(network, sizing, threads=2).worst(designs[::-1])
    assert np.array_equal(whole.supply, again.supply[::-1])
    capped = outage_test(network, sizing).worst(designs, most_solves=1)
    assert whole.complete.all()
    assert not capped.complete.all()
    assert (capped.supply >= whole.supply).all()
    assert np.array_equal(capped.supply[capped.complete], whole.supply[capped.complete])
