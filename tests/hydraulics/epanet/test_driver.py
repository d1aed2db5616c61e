import numpy as np
import pytest

from pipeopt.hydraulics.engine import UNSOLVED, Case
from pipeopt.hydraulics.epanet import driver
from pipeopt.network.reading import network_from_wntr
from tests.hydraulics.problems import (
    assessor_of,
    figure,
    limits_of,
    network_of,
    random_designs,
    sizing_of,
    street_grid,
)

DAY = Case("day", extended=True)


def ring(third="3 R B 800 200 120", options="", **sections):
    return network_of(
        options,
        **{
            "junctions": "A 0 10|B 0 10",
            "reservoirs": "R 50",
            "pipes": f"1 R A 500 200 120|2 A B 500 200 120|{third}",
        }
        | sections,
    )


@pytest.mark.filterwarnings("ignore")
def test_steady_and_extended_solves_match_the_wntr_simulator(tmp_path):
    import wntr

    model = wntr.network.WaterNetworkModel("Net1")
    network = network_from_wntr(model)
    sizing = sizing_of(network, [10, 14, 20])
    design = random_designs(sizing, 1)[0]
    assessor = assessor_of(network, sizing, [DAY, Case("morning", time=6 * 3600)])
    for link, option in zip(sizing.link, design, strict=True):
        model.get_link(network.link_ids[link]).diameter = sizing.diameter[0, option] * 0.0254
    model.options.hydraulic.accuracy = 1e-5

    def simulated_feet():
        heads = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["head"]
        return heads[list(network.node_ids)] / 0.3048

    solution, expected = assessor.solve(design, 0), simulated_feet()
    reported = np.isin(solution.times, expected.index)
    assert solution.heads[reported] == pytest.approx(expected.to_numpy(), abs=0.01)
    model.options.time.pattern_start, model.options.time.duration = 6 * 3600, 0
    assert assessor.solve(design, 1).heads == pytest.approx(simulated_feet().to_numpy(), abs=0.01)


def test_an_extended_case_takes_its_worst_step_however_often_the_loop_pauses(monkeypatch):
    network = ring(
        junctions="A 0 10 p|B 0 10 p", patterns="p 1 4 0 2", times="Duration 3:00"
    )  # fmt: skip
    sizing = sizing_of(network, [100, 150, 200])
    designs = random_designs(sizing, 5)
    steps = [Case("", time=3600)]
    expected = assessor_of(network, sizing, steps).assess(designs, detail=True)
    monkeypatch.setattr(driver, "_MICROSECONDS_PER_CALL", 9)
    result = assessor_of(network, sizing, [DAY]).confirm(designs, detail=True)
    assert result.heads == pytest.approx(expected.heads, abs=1e-3)
    assert result.violation == pytest.approx(expected.violation, abs=1e-3)
    assert figure(result, "todini_index") == pytest.approx(figure(expected, "todini_index"), 1e-4)


def test_a_result_does_not_depend_on_what_was_solved_before():
    network = street_grid(4, twins=2, minor=5.0, headloss="D-W")
    cases = [Case("a", demands={2: 7.7}), Case("b", fire_flows={5: 9}), Case("c", closed=(1,))]
    sizing = sizing_of(network, [0, 77.7, 133.3, 211.1, 290.9, 333.3, 401.7, 555.5])
    designs = random_designs(sizing, 60)
    forward = assessor_of(network, sizing, cases).assess(designs)
    backward = assessor_of(network, sizing, cases, threads=2).assess(designs[::-1])
    assert (forward.violation < UNSOLVED).sum() > 5
    assert np.array_equal(forward.figures, backward.figures[::-1])
    assert np.array_equal(forward.violation, backward.violation[::-1])


OPENERS = {
    "control": {"controls": "LINK 3 OPEN AT TIME 0|LINK 3 OPEN AT TIME 1"},
    "pressure control": {"controls": "LINK 3 OPEN IF NODE B BELOW 100"},
    "rule": {"rules": "RULE 1|IF SYSTEM TIME > 0|THEN PIPE 3 STATUS IS OPEN"},
    "else": {
        "rules": "RULE 1|IF SYSTEM TIME > 9|THEN PIPE 1 STATUS IS OPEN|ELSE PIPE 3 STATUS IS OPEN"
    },
    "check valve": {"third": "3 R B 800 200 120 0 CV"},
}


@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize("unbuilt", [True, False])
def test_closed_and_unbuilt_pipes_stay_so_whatever_would_open_them(opener, unbuilt):
    network = ring(times="Duration 2:00", **OPENERS[opener])
    case = Case("", extended=True, closed=() if unbuilt else (2,))
    assessor = assessor_of(network, sizing_of(network, [0, 200], ["3"]), [case])
    solution = assessor.solve(np.array([0 if unbuilt else 1]), 0)
    assert len(solution.times) >= 3
    assert solution.flows == pytest.approx(np.tile([20, 10, 0], (len(solution.times), 1)), abs=1e-3)
    assert not solution.flows[:, 2].any()


def test_a_closed_pump_ignores_its_speed_pattern():
    network = ring("", pumps="3 R B HEAD c PATTERN p", curves="c 20 40", patterns="p 0.9")
    assessor = assessor_of(network, sizing_of(network, [200]), [Case(""), Case("", closed=(2,))])
    assert assessor.solve(None, 0).flows[0, 2] > 10
    assert assessor.solve(None, 1).flows[0, 2] == 0


@pytest.mark.parametrize("engine", ["epanet", "batch"])
@pytest.mark.parametrize(("sizes", "carries"), [([0, 200], True), ([100, 200], False)])
def test_a_pipe_drawn_closed_opens_only_if_it_is_optional(engine, sizes, carries):
    network = ring("3 R B 800 200 120 0 Closed")
    assessor = assessor_of(network, sizing_of(network, sizes, ["3"]), engine=engine)
    assert (assessor.assess(np.array([[1]]), detail=True).flows[0, 2] > 0) == carries


@pytest.mark.parametrize("engine", ["epanet", "batch"])
def test_demand_that_is_cut_off_is_unsolved_however_small(engine):
    network = ring(junctions="A 0 10|B 0 0.000001")
    assessor = assessor_of(network, sizing_of(network, [0, 200]), engine=engine)
    designs = np.array([[1, 0, 0], [1, 1, 0], [0, 0, 0], [0, 1, 1]])
    result = assessor.assess(designs)
    assert list(result.violation) == [UNSOLVED, 0, UNSOLVED, 0]
    assert not result.figures[0, 1:].any()
    assert not result.warm[0].any()
    solution = assessor.solve(designs[0], 0)
    assert list(solution.cut_off) == [1]
    assert solution.fault == "no open path joins junction B to a source"


@pytest.mark.parametrize("engine", ["epanet", "batch"])
def test_a_check_valve_that_faces_the_wrong_way_cuts_demand_off(engine):
    network = ring(pipes="1 R A 500 200 120|2 B A 500 200 120 0 CV")
    assessor = assessor_of(network, sizing_of(network, [200]), engine=engine)
    assert assessor.assess(np.zeros((1, 2), dtype=np.uint8)).violation[0] == UNSOLVED


def test_a_tank_that_runs_dry_is_a_fault_with_its_time():
    network = network_of(
        junctions="A 0 10",
        tanks="T 40 1 0 5 10 0",
        pipes="1 T A 100 200 120",
        times="Duration 6:00",
    )
    assessor = assessor_of(network, sizing_of(network, [200]), [DAY])
    assert assessor.assess(np.array([[0]])).violation[0] == UNSOLVED
    # 78.5 cubic metres at 10 litres a second
    fault = "no open path joins junction A to a source at 2:10, when tank T is empty"
    assert assessor.solve(None, 0).fault == fault


@pytest.mark.parametrize("unbalanced", ["Stop", "Continue"])
def test_too_few_trials_leave_a_design_unsolved(unbalanced):
    network = ring(options=f"Trials 1|Unbalanced {unbalanced}", emitters="A 0.00001")
    assessor = assessor_of(network, sizing_of(network, [5, 20]), engine="auto")
    assert assessor.assess(np.array([[1, 0, 1]])).violation[0] == UNSOLVED
    assert "EPANET" in assessor.solve(np.array([1, 0, 1]), 0).fault


def test_warnings_about_true_states_do_not_make_a_design_infeasible():
    network = ring(
        junctions="A 0 10|B 0 10|Hill 90 0|C 0 0|D 0 1",
        reservoirs="R 50|Low 0",
        pipes="1 R A 500 200 120|2 A B 500 200 120|3 B Hill 10 200 120|4 B C 10 200 120",
        pumps="weak Low B HEAD c",
        curves="c 10 10",
        valves="starved C D 100 FCV 50 0",
    )
    limits = limits_of(network)
    limits.min_head[0, 2] = -np.inf
    assessor = assessor_of(network, sizing_of(network, [200]), limits=limits)
    assert assessor.assess(np.zeros((1, 4), dtype=np.uint8)).violation[0] == 0


def test_emitters_and_pressure_driven_demand_change_what_junctions_draw():
    leaking = ring(emitters="A 2")
    solution = assessor_of(leaking, sizing_of(leaking, [200])).solve(None, 0)
    assert solution.demands[0, 0] == pytest.approx(10 + 2 * solution.heads[0, 0] ** 0.5, rel=1e-4)
    starved = ring(options="Demand Model PDA|Required Pressure 100")
    solution = assessor_of(starved, sizing_of(starved, [200])).solve(None, 0)
    assert solution.demands[0, 0] == pytest.approx(solution.heads[0, 0] ** 0.5, rel=1e-4)


def test_growth_scales_ordinary_demand_but_not_a_fire_flow_nor_the_next_solve():
    network = ring()
    assessor = assessor_of(network, sizing_of(network, [200]), [Case("", fire_flows={0: 5})])
    assert assessor.solve(None, 0, growth=1.5).demands[0, :2] == pytest.approx([20, 15])
    assert assessor.solve(None, 0).demands[0, :2] == pytest.approx([15, 10])
