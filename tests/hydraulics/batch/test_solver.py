import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.batch import solver
from pipeopt.hydraulics.engine import UNSOLVED, Case
from pipeopt.network.reading import parse_network
from tests.hydraulics.problems import (
    assessor_of,
    network_of,
    random_designs,
    sizing_of,
    street_grid,
)
from tests.support import shared

SIZES = [80, 150, 200, 300, 500]


def assert_matches_epanet(assessor, designs, metre=1.0, handed_over=0):
    """Cold, and warm from quite another design. Heads far below ground may differ in proportion."""
    expected = assessor.confirm(designs, detail=True)
    solved = expected.violation < UNSOLVED
    cold = assessor.assess(designs, detail=True)
    warm = assessor.assess(designs, np.roll(cold.warm, 1, axis=0), detail=True)
    for result in (cold, warm):
        assert (result.violation[~solved] > 1e5).all()  # EPANET may give up on a hopeless design
        allowed = np.maximum(1e-3 * metre, 1e-4 * expected.violation)
        same_case = solved & (result.case == expected.case)
        assert (np.abs(result.heads - expected.heads).max(axis=1) <= allowed)[same_case].all()
        assert result.violation[solved] == pytest.approx(
            expected.violation[solved], rel=1e-3, abs=0.01
        )
        feasible = expected.violation == 0
        assert result.figures[feasible] == pytest.approx(expected.figures[feasible], 1e-3, 1e-3)
    assert assessor.kernel.handed_over <= handed_over
    return expected


@given(
    seed=st.integers(0, 10_000),
    side=st.integers(2, 7),
    kept=st.sampled_from([0, 0.3, 1]),
    sources=st.integers(1, 4),
    headloss=st.sampled_from(["H-W", "D-W", "C-M"]),
    twins=st.integers(0, 5),
    dry=st.sampled_from([0, 0.3, 0.9]),
    minor=st.sampled_from([0, 10]),
)
def test_generated_networks_match_epanet(**shape):
    network = street_grid(**shape)
    sizing = sizing_of(network, SIZES)
    cases = [Case("peak"), Case("fire", demand_multiplier=0.5, fire_flows={1: 30})]
    assessor = assessor_of(network, sizing, cases, engine="batch")
    assert_matches_epanet(assessor, random_designs(sizing, 19, shape["seed"]))


@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
@pytest.mark.parametrize("seed", range(4))
def test_unbuilt_closed_tiny_and_huge_pipes_match_epanet(headloss, seed):
    network = street_grid(5, seed, kept=1, headloss=headloss, twins=4, dry=0)
    sizing = sizing_of(network, [0, 16, 25, 100, 200, 300, 400, 600, 1000])
    assessor = assessor_of(network, sizing, [Case(""), Case("", closed=(3, 7))], engine="batch")
    expected = assert_matches_epanet(assessor, random_designs(sizing, 64, seed))
    assert (expected.violation == 0).any()


def test_a_reducing_valve_holds_a_dead_end_into_which_a_closed_pipe_leaks():
    network = network_of(
        junctions="A 0 5|B 0 0",
        reservoirs="R 80",
        pipes="1 R A 100 200 120|2 A B 100 200 120 0 Closed",
        valves="V A B 100 PRV 30 0",
    )
    assessor = assessor_of(network, sizing_of(network, [200], ["1"]), engine="batch")
    assert assert_matches_epanet(assessor, np.array([[0]])).heads[0, 1] == pytest.approx(30)


@pytest.mark.parametrize("varied", [["1", "2"], ["1", "3"]])
def test_placeholder_pipes_a_hair_wide_do_not_trouble_the_kernel(varied):
    network = network_of(
        junctions="A 0 20|B 0 10",
        reservoirs="R 80",
        pipes="0 R A 900 0.0001 120|1 R A 900 0.0001 120|2 R A 900 200 120|3 A B 400 150 120|"
        "4 R B 900 100 120",
    )
    sizing = sizing_of(network, [0.0001, 150, 200], varied)
    assert_matches_epanet(assessor_of(network, sizing, engine="batch"), random_designs(sizing, 30))


def test_laminar_and_transitional_flows_match_epanet():
    network = network_of(
        "Headloss D-W|Viscosity 1.3",
        junctions="A 0 0.01",
        reservoirs="R 100",
        pipes="1 R A 1000 10 0.5",
    )
    for multiplier in np.linspace(0.5, 5, 19):  # Reynolds numbers from 500 to 5,000
        cases = [Case("", demand_multiplier=multiplier)]
        assessor = assessor_of(network, sizing_of(network, [10]), cases, engine="batch")
        assert_matches_epanet(assessor, np.array([[0]]))


def test_more_than_sixteen_options_are_told_apart():
    network = street_grid(3)
    sizing = sizing_of(network, np.linspace(100, 500, 256))
    designs = random_designs(sizing, 40)
    result = assessor_of(network, sizing, engine="batch").assess(designs)
    assert result.figures[:, 0] == pytest.approx(sizing.diameter[0, designs] @ network.length)


TWO_ZONES = {
    "junctions": "A 10 5|B 10 8|C 0 0|D 0 6|E 0 9 p|F 5 4",
    "reservoirs": "R 80 tide|Low 20",
    "tanks": "T 45 5 0 10 20 0",
    "pipes": "1 R A 900 200 120|2 A B 500 200 120|3 C D 300 200 120|4 D E 400 200 120|"
    "5 E F 400 200 120|6 F D 600 200 120|7 F T 900 200 120|8 A F 3000 100 120",
    "curves": "one 20 45|three 0 60|three 20 48|three 45 20|"
    "many 0 55|many 10 52|many 25 40|many 40 22|many 60 2",
    "patterns": "p 1 2.5|tide 1 0.8|speed 0.95 0|slow 0.5 1.1",
    "times": "Duration 2:00",
}
DEVICES = {
    "reducing valve": {"valves": "V B C 150 PRV 52 0"},
    "reducing valve with a loss": {"valves": "V B C 80 PRV 60 8"},
    "reducing valve held shut": {"valves": "V B C 150 PRV 30 0"},
    "two reducing valves": {"valves": "V B C 150 PRV 55 0|W A E 100 PRV 53 1"},
    "sustaining valve": {"valves": "V B C 150 PSV 50 0"},
    "both pressure valves": {"valves": "V B C 150 PSV 52 0|W A E 100 PRV 51 0"},
    "valve fixed open": {"valves": "V C B 150 PRV 20 2", "status": "V Open"},
    "valve fixed closed": {"valves": "V B C 150 PRV 60 0", "status": "V Closed"},
    "valve set by a control": {"valves": "V B C 150 PRV 30 0", "controls": "LINK V 54 AT TIME 0"},
    "throttle": {"valves": "V B C 100 TCV 40 3"},
    "throttle fixed open": {"valves": "V B C 100 TCV 40 3", "status": "V Open"},
    "flow control": {"valves": "V B C 150 FCV 15 0"},
    "check valves": {
        "pipes": TWO_ZONES["pipes"] + "|9 B C 100 200 120 0 CV|10 E A 100 200 120 0 CV"
    },
    "one-point pump": {"pumps": "P Low C HEAD one"},
    "three-point pump with a pattern": {"pumps": "P Low C HEAD three PATTERN speed"},
    "many-point pump with a pattern": {"pumps": "P Low C HEAD many PATTERN slow"},
    "unlike pumps": {"pumps": "P Low C HEAD one SPEED 0.9|Q Low C HEAD many|S C B HEAD three"},
    "pump of constant power": {"pumps": "P Low C POWER 8"},
    "pump stopped by a tank": {
        "pumps": "P Low C HEAD one",
        "controls": "LINK P CLOSED IF NODE T ABOVE 4",
    },
    "empty tank": {"pumps": "P Low C HEAD one", "tanks": "T 45 0 0 10 20 0"},
    "full tank": {"pumps": "P Low C HEAD one", "tanks": "T 35 10 0 10 20 0"},
    "overflowing tank": {"pumps": "P Low C HEAD one", "tanks": "T 35 10 0 10 20 0 * YES"},
}


def two_zones(device, options=""):
    sections = TWO_ZONES | DEVICES[device]
    if "pumps" not in sections:
        sections["reservoirs"] = "R 80 tide"
    return network_of(options, **sections)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("hour", [0, 1])
def test_pumps_valves_and_tanks_match_epanet(device, hour):
    network = two_zones(device)
    sizing = sizing_of(network, [80, 100, 150, 200, 300])
    assessor = assessor_of(network, sizing, [Case("", time=hour * 3600)], engine="batch")
    assert_matches_epanet(assessor, random_designs(sizing, 48))


@pytest.mark.parametrize("options", ["Pressure kPa", "Specific Gravity 0.9"])
def test_a_valve_setting_is_read_in_the_files_own_pressure_unit(options):
    setting = 520 if "kPa" in options else 48
    network = network_of(
        options, **TWO_ZONES | {"reservoirs": "R 80", "valves": f"V B C 150 PRV {setting} 0"}
    )
    sizing = sizing_of(network, [200, 300])
    assert_matches_epanet(assessor_of(network, sizing, engine="batch"), random_designs(sizing, 8))


@pytest.mark.parametrize("units", ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPM", "MLD", "CMH", "CMD"])
@pytest.mark.parametrize("headloss", ["H-W", "D-W", "C-M"])
def test_every_flow_unit_matches_epanet(units, headloss):
    drawn = street_grid(3, headloss=headloss, minor=5, kept=1)
    text = drawn.source.original.replace(b"LPS", units.encode())
    per_litre = parse_network(text, "made.inp").units.flow_per_cfs / 28.317
    network = parse_network(text + f"Demand Multiplier {per_litre}\n".encode(), "made.inp")
    sizing = sizing_of(network, np.array(SIZES[1:]) / 304.8 * network.units.diameter_per_foot)
    assessor = assessor_of(network, sizing, engine="batch")
    assert_matches_epanet(assessor, random_designs(sizing, 8), 1 if network.units.metric else 3.28)


@pytest.mark.parametrize("device", ["two reducing valves", "unlike pumps"])
def test_a_result_does_not_depend_on_its_neighbours_or_on_the_threads(device):
    network = two_zones(device)
    sizing = sizing_of(network, [0, 50, 80, 100, 150, 200, 300])
    alone, shared_out = (assessor_of(network, sizing, engine="batch", threads=n) for n in (1, 2))
    designs = random_designs(sizing, 3000)
    warm = np.roll(alone.assess(designs).warm, 1, axis=0)
    warm[::5] = 0
    order = np.random.default_rng(0).permutation(len(designs))
    expected = alone.assess(designs, warm)
    result = shared_out.assess(designs[order], warm[order])
    for field in range(3):
        assert np.array_equal(result[field], expected[field][order])


def test_a_block_may_take_its_cases_over_several_calls(monkeypatch):
    network = street_grid(4)
    sizing, cases = sizing_of(network, SIZES), [Case("", fire_flows={k: 50}) for k in range(5)]
    designs = random_designs(sizing, 11)
    expected = assessor_of(network, sizing, cases, engine="batch").assess(designs, detail=True)
    monkeypatch.setattr(solver, "_MICROSECONDS_PER_CALL", 10)
    result = assessor_of(network, sizing, cases, engine="batch").assess(designs, detail=True)
    assert all(map(np.array_equal, result, expected))


def test_a_design_restarted_from_its_own_solution_needs_no_step():
    network = two_zones("check valves")
    sizing = sizing_of(network, SIZES)
    assessor, designs = assessor_of(network, sizing, engine="batch"), random_designs(sizing, 64)
    warm, kernel = assessor.assess(designs).warm, assessor.kernel
    kernel.stopping = kernel.stopping._replace(iterations=1, head=1e-4)
    assessor.assess(designs, warm)
    assert kernel.handed_over == 0


def test_designs_that_do_not_converge_or_start_from_nonsense_get_epanets_answer():
    network = street_grid(4)
    sizing = sizing_of(network, SIZES)
    assessor, designs = assessor_of(network, sizing, engine="batch"), random_designs(sizing, 20)
    expected, kernel = assessor.confirm(designs, detail=True), assessor.kernel
    nonsense = np.full((20, kernel.warm_width(1)), np.nan)
    from_nonsense = assessor.assess(designs, nonsense, detail=True)
    kernel.stopping = kernel.stopping._replace(iterations=1)
    for result in (from_nonsense, assessor.assess(designs, detail=True)):
        assert np.array_equal(result.figures, expected.figures)
        assert np.array_equal(result.heads, expected.heads)
        assert not result.warm.any()


def test_cases_beyond_the_widest_warm_start_are_still_solved():
    network = street_grid(14, kept=1)
    cases = [Case("", fire_flows={node: 20}) for node in range(55)]
    sizing = sizing_of(network, SIZES[2:])
    assessor = assessor_of(network, sizing, cases, engine="batch")
    assert assessor.kernel.warm_width(55) < 55 * 13**2
    assert_matches_epanet(assessor, random_designs(sizing, 2))


@pytest.mark.parametrize(
    "name",
    [
        *(f"benchmarks/{name}" for name in ("hanoi", "new_york", "two_reservoir", "goyang")),
        *(f"benchmarks/{name}" for name in ("fossolo", "modena", "balerma", "bakryan", "exeter")),
        *(f"networks/{name}" for name in ("2PRVs", "Anytown", "Net3", "L-TOWN", "MICROPOLIS_v1")),
    ],
)
def test_public_networks_match_epanet(name):
    at = "peak" if name.startswith("networks") else None
    if "MICROPOLIS" in name:
        at = "0:00"  # at the peak, its rules shut a junction in between pumps, with no true head
    problem = DesignProblem(load_brief(shared(f"{name}.inp"), at=at), engine="batch")
    counts = problem.decisions.n_options
    shares = np.random.default_rng(0).uniform(0.5, 1, (6, len(counts)))
    metre = 1 if problem.network.units.metric else 3.28
    assert_matches_epanet(problem.assessor, (shares * counts).astype(np.uint8), metre)
