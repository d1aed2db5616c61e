import numpy as np
import pytest

from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import case_demands, governing_times, peak_time, source_heads
from tests.hydraulics.problems import assessor_of, network_of, sizing_of

HOUR = 3600


def patterned(times="Duration 4:00"):
    return network_of(
        "Demand Multiplier 2",
        junctions="A 0 10 day|B 0 4|C 0 -30 well",
        demands="B 1 day|B 2 night",
        reservoirs="R 50 tide",
        tanks="T 40 3 0 8 20 0",
        pipes="1 R A 100 300 120|2 A B 100 300 120|3 B T 100 300 120|4 C B 100 300 120",
        patterns="day 0.5 1 2 1.5|night 3 1|tide 1 1.1 0.9|well 1 0 1 0",
        times=times,
    )


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        ("Duration 4:00", 2),
        ("Duration 1:00", 2),
        ("Duration 0", 2),
        ("Duration 4:00|Pattern Start 0:30", 1.5),
        ("Duration 24:00|Pattern Timestep 3:00", 6),
    ],
)
def test_the_peak_is_when_junctions_draw_most_whatever_flows_in(times, hours):
    assert peak_time(patterned(times)) == hours * HOUR


@pytest.mark.parametrize(
    ("case", "demands"),
    [
        (Case("", time=2 * HOUR), [40, 16, -60]),
        (Case("", time=5 * HOUR, demand_multiplier=0.5), [10, 3, 0]),
        (Case("", demand_multiplier=3, demands={1: 7}, fire_flows={0: 5, 1: 1}), [35, 8, -180]),
        (Case("", demand_multiplier=0, fire_flows={1: 9}), [0, 9, 0]),
    ],
)
def test_a_steady_case_has_the_demands_worked_out_by_hand_and_epanet_is_given_them(case, demands):
    network = patterned()
    assert case_demands(network, case) == pytest.approx(demands)
    solution = assessor_of(network, sizing_of(network, [300]), [case]).solve(None, 0)
    assert solution.demands[0, :3] == pytest.approx(demands, abs=1e-9)
    assert solution.heads[0, 3:] == pytest.approx(source_heads(network, case))


def test_an_extended_case_has_each_largest_demand_and_highest_head():
    case = Case("", extended=True)
    assert case_demands(patterned(), case) == pytest.approx([40, 16, 0])
    assert source_heads(patterned(), case) == pytest.approx(np.array([55, 48]))


@pytest.mark.parametrize(
    ("patterns", "reservoir", "hours"),
    [
        ("a 1 3 2 1|b 1 2 2 0", "", [1]),
        ("a 1 3 2 1|b 1 0 2 3", "", [2, 3, 1]),
        ("a 1 3 2 1|b 1 2 2 0|tide 1 1 0.9 1", "tide", [1, 2]),
        ("a 1 2|b 1 1 2", "", [5]),  # they peak together once in six hours
    ],
)
def test_each_hour_that_no_other_outdoes_can_govern(patterns, reservoir, hours):
    network = network_of(
        junctions="A 0 10 a|B 0 10 b",
        reservoirs=f"R 50 {reservoir}",
        pipes="1 R A 100 300 120|2 R B 100 300 120",
        patterns=patterns,
    )
    assert governing_times(network, most=3) == [hour * HOUR for hour in hours]
    assert governing_times(network, most=len(hours) - 1) is None
