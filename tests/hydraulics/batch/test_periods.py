"""Extended periods in the kernel, against EPANET stepped through the same days."""

from dataclasses import replace

import numpy as np
import pytest

from pipeopt.hydraulics.engine import MARGINS, UNSOLVED, Case
from pipeopt.hydraulics.lanes import LANES
from pipeopt.hydraulics.pumping import file_tariff
from tests.hydraulics.problems import (
    assessor_of,
    limits_of,
    network_of,
    plain_period,
    random_designs,
    sizing_of,
)

TWO_DAYS = 48 * 3600
DAYS = (Case("days", extended=True, duration=TWO_DAYS),)
SIZES = (150, 200, 250, 300)
BY_LEVEL = "LINK U CLOSED IF NODE T ABOVE 5.2|LINK U OPEN IF NODE T BELOW 1.7"
RULE = "RULE a|IF {}|THEN PUMP U STATUS IS CLOSED|RULE b|IF {}|THEN PUMP U STATUS IS OPEN"
TOWN = {
    "junctions": "A 5 0|B 10 12 day|C 12 9 day|D 8 7|E 0 0|F 0 3 day",
    "reservoirs": "R 10",
    "tanks": "T 45 3 0.5 6 14 0",
    "pipes": "1 A B 900 200 120|2 B C 600 200 120|3 B D 700 200 120|4 C D 500 200 120|"
    "5 C T 400 200 120|6 E F 200 200 120",
    "pumps": "U R A HEAD lift",
    "valves": "V D E 150 PRV 25",
    "curves": "lift 45 45|bowl 0 0|bowl 2 150|bowl 4 600|bowl 6 800|eff 10 40|eff 40 80|eff 80 60",
    "patterns": "day 0.4 0.5 1.3 1.6 1.1 1.0 1.4 0.7|tide 1 1.2 0.9|speed 1 1.1 0 0.95 1",
    "times": "Pattern Timestep 3:00|Start ClockTime 5 AM",
    "controls": BY_LEVEL,
}
OPERATIONS = {
    "levels": {},
    "a tank that fills": {"controls": ""},
    "a tank that overflows": {"controls": "", "tanks": "T 45 3 0.5 6 14 0 * YES"},
    "a volume curve": {"tanks": "T 45 3 0.5 6 14 0 bowl"},
    "two tanks": {
        "tanks": TOWN["tanks"] + "|S 46 2 0 4 8 0",
        "pipes": TOWN["pipes"] + "|7 S D 800 200 120",
    },
    "times": {"controls": "LINK U CLOSED AT TIME 7:20|LINK U OPEN AT TIME 10:45"},
    "the clock": {"controls": "LINK U 0 AT CLOCKTIME 4:10 AM|LINK U 1.05 AT CLOCKTIME 7:30 AM"},
    "pressure": {"controls": "LINK U CLOSED IF NODE T ABOVE 5|LINK U OPEN IF NODE C BELOW 34.5"},
    "a valve's setting": {"controls": BY_LEVEL + "|LINK V 15 AT TIME 5|LINK V OPEN AT TIME 30"},
    "a pipe": {"controls": BY_LEVEL + "|LINK 3 CLOSED AT TIME 4|LINK 3 OPEN IF NODE T BELOW 2"},
    "a throttle": {
        "valves": TOWN["valves"] + "|W B C 100 TCV 5",
        "controls": BY_LEVEL + "|LINK W 300 AT TIME 9|LINK W CLOSED AT TIME 20",
    },
    "a flow valve": {
        "valves": TOWN["valves"] + "|W A C 150 FCV 5",
        "controls": BY_LEVEL + "|LINK W 9 AT TIME 9",
    },
    "a speed pattern": {"controls": "", "pumps": "U R A HEAD lift PATTERN speed"},
    "a reservoir's pattern": {"reservoirs": "R 10 tide"},
    "constant power": {"pumps": "U R A POWER 20"},
    "an efficiency curve": {"energy": "PUMP U EFFIC eff", "controls": "LINK U 0.93 AT TIME 6"},
    "odd steps": {
        "times": "Pattern Timestep 2:00|Pattern Start 1:00|Hydraulic Timestep 0:25|"
        "Report Timestep 1:30"
    },
    "rules on levels": {
        "controls": "",
        "rules": RULE.format("TANK T LEVEL ABOVE 5", "TANK T LEVEL BELOW 2"),
    },
    "rules on the clock and on demand": {
        "controls": "",
        "rules": RULE.format(
            "SYSTEM CLOCKTIME >= 2 PM|AND SYSTEM CLOCKTIME < 5 PM|AND TANK T LEVEL > 3",
            "SYSTEM TIME = 11:40|OR SYSTEM DEMAND > 40|OR JUNCTION C PRESSURE < 35",
        ),
    },
    "rules with priorities and an else": {
        "controls": "",
        "rules": "RULE a|IF TANK T LEVEL > 4|THEN PUMP U SETTING IS 0.9|ELSE PUMP U SETTING IS 1.1|"
        "PRIORITY 1|RULE b|IF LINK 5 FLOW > 5|AND TANK T LEVEL > 5|THEN PUMP U SETTING IS 0.85|"
        "PRIORITY 3",
    },
}


def problem(name, cases=DAYS, engine="batch"):
    network = network_of(**TOWN | OPERATIONS[name])
    sizing = sizing_of(network, SIZES)
    limits = limits_of(network, cases, head=30)
    cases = [replace(cases[0], tariff=file_tariff(network)), *cases[1:]]
    return network, sizing, assessor_of(network, sizing, cases, limits, engine)


@pytest.mark.parametrize("name", OPERATIONS)
def test_levels_energy_and_figures_are_epanets(name):
    network, sizing, assessor = problem(name)
    designs = random_designs(sizing, LANES)
    heads, energy, handed_over = assessor.kernel.run_periods(designs, 0)
    found, confirmed = assessor.assess(designs), assessor.confirm(designs)
    own = np.flatnonzero(~handed_over & (confirmed.violation < UNSOLVED))
    assert len(own) >= LANES - 3  # a few designs run the tank dry
    for row in own:
        expected_heads, expected_energy = plain_period(network, sizing, designs[row], TWO_DAYS)
        assert heads[row] == pytest.approx(expected_heads, abs=0.01)
        assert 2 * energy[row] == pytest.approx(expected_energy, rel=1e-3)
    assert found.violation == pytest.approx(confirmed.violation, abs=0.02)
    assert found.figures == pytest.approx(confirmed.figures, abs=0.02, rel=1e-3)


def test_a_design_gets_the_same_result_whatever_shares_its_block():
    _, sizing, assessor = problem("two tanks")
    designs = random_designs(sizing, 2 * LANES + 3, seed=1)
    together = assessor.assess(designs, detail=True)
    for row in (0, LANES + 1, len(designs) - 1):
        alone = assessor.assess(designs[[row]], detail=True)
        for own, shared in zip(alone, together, strict=True):
            assert np.array_equal(own, shared[row : row + 1])


def test_steady_and_extended_cases_mix_and_can_be_solved_apart():
    cases = (Case("fire", time=9 * 3600, fire_flows={2: 60.0}), *DAYS)
    _, sizing, assessor = problem("levels", cases)
    designs = random_designs(sizing, 5)
    apart = [assessor.assess(designs, cases=np.array([case])).violation for case in (0, 1)]
    assert apart[0].any()
    assert sum(apart) == pytest.approx(assessor.confirm(designs).violation, abs=0.02)


@pytest.mark.parametrize("engine", ["auto", "batch"])
def test_a_rule_that_the_kernel_cannot_follow_goes_to_epanet(engine):
    network = network_of(**TOWN, rules=RULE.format("TANK T FILLTIME < 1", "TANK T DRAINTIME < 2"))
    assessor = assessor_of(network, sizing_of(network, SIZES), DAYS, engine=engine)
    assert assessor.engine == "epanet"
    assert "time to fill or drain" in assessor.engine_reason


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_margins_are_the_least_room_at_any_step_and_include_a_tanks_refill(engine):
    network = network_of(**TOWN)
    sizing, limits = sizing_of(network, SIZES), limits_of(network, DAYS, head=30, velocity=1.5)
    limits.end_head[0, 1] = 48
    assessor, designs = (
        assessor_of(network, sizing, DAYS, limits, engine),
        random_designs(sizing, 3),
    )
    for design, margins in zip(
        designs, assessor.assess(designs, detail=MARGINS).margins, strict=True
    ):
        run = assessor.solve(design, 0)
        pressures = run.heads[:, :6] - network.elevation[:6]
        speeds = np.abs(run.flows[:, :6]) / 1e3 / (np.pi / 4 * (np.take(SIZES, design) / 1e3) ** 2)
        assert margins[:6] == pytest.approx(pressures.min(axis=0) - 30, abs=0.01)
        assert margins[7] == pytest.approx(10 * (run.heads[-1, 7] - 48), abs=0.01)
        assert margins[8:14] == pytest.approx(10 * (1.5 - speeds.max(axis=0)), abs=0.01)
