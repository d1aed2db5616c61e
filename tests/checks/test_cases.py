"""`evaluate` on files that show a fault of EPANET 2.2, a warning, or a state that cannot be."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

from pipeopt.checks.evaluation import evaluate_network
from pipeopt.errors import InputError
from tests import judge
from tests.brief.briefs import hazen_williams_loss, write_network
from tests.support import CASES


def case(name, folder=None, *replacements):
    text = (CASES / f"{name}.inp").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return write_network(folder, text) if folder else CASES / f"{name}.inp"


def broken(outcome):
    return {limit["name"] for s in outcome["scenarios"] for limit in s["limits"] if limit["broken"]}


@pytest.mark.parametrize(
    ("name", "junction", "pressure", "link"),
    [
        ("psv_prv", "D", 34.42, "SUS"),
        ("pump_pressure_control", "V2", 28.99, "PU"),
        ("fcv_loss", "B", 35.46, "V"),
    ],
)
def test_faults_of_2_2_are_mended_to_match_2_3_and_named(name, junction, pressure, link):
    outcome = evaluate_network(case(name))
    pressures = outcome["scenarios"][0]["pressures"]
    expected = {node: p[0] for node, p in judge.replay(case(name), days=0).pressures.items()}
    assert pressures[junction] == pytest.approx(pressure, abs=0.01)
    assert pressures == pytest.approx(expected, abs=0.01)
    assert any(re.search(rf"EPANET 2.2.* {link}\b", text) for text in outcome["cautions"])


@pytest.mark.parametrize("sustained", [40, 60, 70, 78])
@pytest.mark.parametrize("reduced", [32, 40, 55])
def test_of_two_valves_in_series_the_one_that_allows_less_throttles(tmp_path, sustained, reduced):
    """By hand, since EPANET 2.3 gets some of these wrong too."""

    def loss(flow):
        return hazen_williams_loss(flow, 800, 200, 120)

    flow = min(
        brentq(lambda q: loss(q + 1) + loss(q) + loss(q - 1) - 50, 1, 500),
        brentq(lambda q: 80 - loss(q + 1) - sustained, 1, 500),
        brentq(lambda q: 30 + loss(q - 1) - reduced, 1, 500),
    )
    changes = ("PSV 75", f"PSV {sustained}"), ("PRV 55", f"PRV {reduced}")
    pressures = evaluate_network(case("psv_prv", tmp_path, *changes))["scenarios"][0]["pressures"]
    expected = [80 - loss(flow + 1), 30 + loss(flow - 1)]
    assert [pressures["A"], pressures["D"]] == pytest.approx(expected, abs=0.02)


def test_a_mended_valve_regulates_again_when_it_can(tmp_path):
    tide = "[PATTERNS]\ntide 1 2 1\n[TIMES]\nDuration 2\n[OPTIONS]"
    network = case("fcv_loss", tmp_path, ("HI 60", "HI 60 tide"), ("[OPTIONS]", tide))
    day = evaluate_network(network, {"scenario": {"extended": True}})["scenarios"][0]
    assert day["velocities"]["P2"] == pytest.approx(0.044 / (np.pi * 0.01), abs=0.002)
    assert day["pressures"]["B"] == pytest.approx(35.46, abs=0.01)


def test_an_empty_tank_gives_no_water(tmp_path):
    feeds = [(f"{ends} 1500 200", f"{ends} 1500 50") for ends in ("R F", "F S")]
    network = case("empty_tank", tmp_path, *feeds)
    outcome = evaluate_network(network, {"limits": {"tank_refill": False}})
    lowest = judge.replay(network, days=1).lowest
    assert lowest < -5000 and not outcome["feasible"]
    assert outcome["measures"]["min_pressure"] == pytest.approx(lowest, rel=1e-3)
    assert any("empty tank through link STUB" in text for text in outcome["cautions"])


def test_an_empty_tank_behind_a_check_valve_is_a_fault(tmp_path):
    changes = ("R F 1500 200", "R F 1500 50"), ("600 140", "600 140 0 CV")
    outcome = evaluate_network(case("empty_tank", tmp_path, *changes), {})
    assert "drawn from the empty tank TK" in outcome["scenarios"][0]["fault"]


def test_water_may_not_enter_through_an_emitter_whatever_the_spec(tmp_path):
    network = case("leak_backflow", tmp_path, ("2000 150", "2000 65"))
    spec = {"limits": {"exempt": ["HILL"], "pressure_floor": -np.inf}}
    assert broken(evaluate_network(network, spec)) == {"emitter_outflow"}


def test_a_fire_flow_that_is_cut_short_fails():
    outcome = evaluate_network(case("pda_fire"), {"scenario": {"fire_flow": {"7": 60}}})
    assert broken(outcome) == {"fire_delivery"}
    assert outcome["measures"]["unmet_demand"] > 0


@pytest.mark.parametrize(
    ("size", "limits", "fails"),
    [
        (150, {}, False),
        (150, {"pressure_floor": 6}, True),
        (150, {"pressure_floor": 6, "exempt": ["RIDGE"]}, False),
        (150, {"pressure_floor": 6, "pressure_floor_at": {"RIDGE": 5}}, False),
        (100, {}, True),  # -23.22 m, which no water column can hold
        (100, {"pressure_floor": "-inf"}, False),
    ],
)
def test_the_floor_holds_where_no_water_is_drawn(tmp_path, size, limits, fails):
    network = case("ridge", tmp_path, ("2000 150", f"2000 {size}"))
    outcome = evaluate_network(network, {"limits": {"nodes": "demand", **limits}})
    assert broken(outcome) == ({"pressure_floor"} if fails else set())
    expected = {150: 5.39, 100: -23.22}[size]
    assert outcome["measures"]["min_pressure_anywhere"] == pytest.approx(expected, abs=0.01)
    assert outcome["measures"]["min_pressure"] > 20


def test_a_suction_below_zero_is_ordinary(tmp_path):
    network = case("pump_runout", tmp_path, ("S 10 0", "S 71 0"))
    outcome = evaluate_network(network, {"limits": {"nodes": "demand"}})
    assert outcome["feasible"] and outcome["measures"]["min_pressure_anywhere"] < -1


def test_the_ceiling_holds_at_a_pump_outlet(tmp_path):
    network = case("power_main", tmp_path, ("4000 200", "4000 25"))
    limits = {"nodes": "demand", "max_pressure": 100}
    spec = {"scenario": [{}], "limits": limits}
    assert evaluate_network(network, spec)["feasible"]
    limits["pressure_ceiling"] = 100
    assert broken(evaluate_network(network, spec)) == {"pressure_ceiling"}


@pytest.mark.parametrize(
    ("name", "lowest", "scenarios"),
    [
        ("tank_feed", 38.99, ["extended period"]),
        ("pump_timer", 32.35, ["extended period"]),
        ("rotation", 39.61, ["peak", "12:00"]),
        ("sprinklers", 16.87, ["peak"]),
        ("low_flow_valves", 55.0, ["peak"]),
    ],
)
def test_with_no_spec_all_that_the_file_says_happens_is_checked(name, lowest, scenarios):
    outcome = evaluate_network(case(name))
    assert [scenario["name"] for scenario in outcome["scenarios"]] == scenarios
    assert outcome["measures"]["min_pressure"] == pytest.approx(lowest, abs=0.01)


def test_low_flows_solve_at_any_size(tmp_path):
    network = case("low_flow_valves", tmp_path, ("600 100", "600 50"), ("450 80", "450 50"))
    assert evaluate_network(network)["measures"]["min_pressure"] == pytest.approx(54.96, abs=0.01)


@pytest.mark.parametrize("multiplier", [0, 0.001])
def test_with_the_taps_shut_the_pressure_is_the_static_head(multiplier):
    spec = {"limits": {"nodes": "demand"}, "scenario": {"demand_multiplier": multiplier}}
    for name, junction, static in (("static", "V2", 130), ("pda", "2", 60), ("rotation", "A2", 48)):
        pressures = evaluate_network(case(name), spec)["scenarios"][0]["pressures"]
        assert pressures[junction] == pytest.approx(static, abs=0.01)


def test_a_file_that_draws_no_water_can_be_checked(tmp_path):
    network = case("static", tmp_path, ("V1 130 4", "V1 130 0"), ("V2 70 4", "V2 70 0"))
    assert evaluate_network(network)["measures"]["min_pressure"] == pytest.approx(70)


TIMERS = {
    "clock": "[CONTROLS]\nLINK PU CLOSED AT CLOCKTIME 5 PM\nLINK PU OPEN AT CLOCKTIME 12 AM",
    "timer": "[CONTROLS]\nLINK PU OPEN AT TIME 0\nLINK PU CLOSED AT TIME 17",
    "speed": "[CONTROLS]\nLINK PU 0.9 AT TIME 2\nLINK PU 0 AT TIME 16:20",
    "pipe": "[CONTROLS]\nLINK P1 CLOSED AT TIME 17",
    "rule": "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 5 PM\nTHEN PUMP PU STATUS IS CLOSED",
}


@pytest.mark.parametrize("timer", TIMERS)
def test_a_steady_hour_has_the_links_as_the_clock_leaves_them(tmp_path, timer):
    network = case("pump_timer", tmp_path, (TIMERS["clock"], TIMERS[timer]))
    for hour, pumps in (("6:00", True), ("18:00", False)):
        speeds = evaluate_network(network, at=hour)["scenarios"][0]["velocities"]
        assert (speeds["P1"] > 0.1) == pumps
    assert speeds["PT"] == pytest.approx(0.030 / (np.pi * 0.01), abs=1e-3)  # the tank gives it all


@pytest.mark.parametrize(
    ("written", "hours"),
    [({"extended": True}, 24), ({"duration": "72:00"}, 72), ({"duration": "2 days"}, 48)],
)
def test_an_extended_scenario_gives_its_tank_levels(tmp_path, written, hours):
    network = case("pump_timer", tmp_path, ("Duration 24:00", "Duration 0"))
    scenario = evaluate_network(network, {"scenario": written})["scenarios"][0]
    expected = judge.replay(network, days=hours / 24)
    assert scenario["times"] == expected.times.tolist()
    assert scenario["tank_levels"]["TK"] == pytest.approx(expected.reserves["TK"] + 0.2, abs=0.01)
    assert ("one day" in scenario["loading"]) == (hours == 24)


@pytest.mark.parametrize(
    ("limits", "fails"),
    [
        ({}, set()),
        ({"tank_refill": True}, {"tank_refill"}),
        ({"min_tank_level": {"TK": 3.7}}, {"min_tank_level"}),
        ({"min_tank_level": "1 ft", "tank_refill": False}, set()),
    ],
)
def test_the_limits_on_tanks(tmp_path, limits, fails):
    network = case("pump_timer", tmp_path, ("TK 55 3 ", "TK 55 5.9 "))  # it ends its day lower
    assert 3 < judge.replay(network, days=1).reserves["TK"][-1] + 0.2 < 5.9
    limits = {key: {"TK": 5.5} if isinstance(v, dict) else v for key, v in limits.items()}
    assert broken(evaluate_network(network, {"limits": limits})) == fails


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"limits": {"min_tank_level": {"TANK": 1}}}, 'no tank "TANK". Did you mean "TK"'),
        ({"limits": {"min_tank_level": {"V1": 1}}}, '"V1" is a junction, and this key takes tanks'),
        ({"limits": {"min_tank_level": "1 psi"}}, "is not a length"),
        ({"limits": {"tank_refill": "sometimes"}}, "expected true or false"),
        ({"scenario": {"duration": 0}}, "expected a length of time"),
        ({"scenario": {"duration": "3 fortnights"}}, "expected a length of time"),
        ({"scenario": {"duration": 24, "extended": False}}, "a steady scenario has no duration"),
        ({"scenario": {"duration": 24, "at": "6:00"}}, "covers every time"),
        ({"scenario": {"duration": "99999 days"}}, "expected a length of time"),
    ],
)
def test_bad_keys_on_time_and_tanks_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        evaluate_network(case("pump_timer"), spec)


def test_warnings_name_their_pump_or_valve(tmp_path):
    assert any("pump PU" in t and "end of the curve" in t for t in cautions_of(case("pump_runout")))
    starved = case("psv_deadend", tmp_path, ("2000 250", "2000 125"))
    assert any("valve SUS" in text and "cannot be held" in text for text in cautions_of(starved))


def cautions_of(network):
    return evaluate_network(network)["cautions"]


def test_an_early_stop_at_the_files_accuracy_is_told(tmp_path):
    sizes = iter((406.4, 200, 406.4, 254, 350, 300, 32, 25.4))
    text = re.sub(r"1000 \S+", lambda _: f"1000 {next(sizes)}", case("pda").read_text())
    told = [t for t in cautions_of(write_network(tmp_path, text)) if "own accuracy of 0.001" in t]
    converged = judge.replay(tmp_path / "net.inp", days=0).pressures["7"][0]
    assert len(told) == 1 and f"converged pressure is {converged:.1f}" in told[0]


def test_messages_name_the_true_cause():
    with pytest.raises(InputError, match="no link joins junctions X1, X2"):
        evaluate_network(case("island"))
    assert any("Hazen-Williams C" in note for note in evaluate_network(case("dw_with_c"))["notes"])
    outcome = evaluate_network(case("vendor_options"))
    assert sum("another program's option" in note for note in outcome["notes"]) == 2
    assert outcome["measures"]["min_pressure"] == pytest.approx(30.44, abs=0.01)
    outcome = evaluate_network(case("shut_leak"))
    assert outcome["feasible"] and ["only an emitter" in t for t in outcome["cautions"]] == [True]


@pytest.mark.parametrize("option", ["Flow Units LPS", "Unts LPS", "Friction D-W", "Multiplier 2"])
def test_an_option_that_may_be_epanets_own_is_never_set_aside(tmp_path, option):
    with pytest.raises(InputError, match=f"line 34: .*{option}"):
        evaluate_network(case("vendor_options", tmp_path, ("PumpMinInp -10", option)))
