"""Early refusals must be true, and shortfalls must name their places."""

import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeopt.checks.precheck import precheck
from pipeopt.checks.summary import explain_shortfall
from pipeopt.errors import InputError, NoFeasibleDesignError
from tests.brief.briefs import CHEAPEST, edited_two_loop, problem_of, write_network

HILL = (" 7    160 ", " 7    215 ")


def refusal(problem):
    with pytest.raises(NoFeasibleDesignError) as raised:
        precheck(problem)
    return str(raised.value)


def test_a_junction_above_every_source_is_named_with_its_shortfall(tmp_path):
    message = refusal(problem_of(edited_two_loop(tmp_path, HILL)))
    # 215 + 30 - 210, and 1.66 m lost in pipe 1 at 24 in
    assert "junction 7 falls at least 36.66 m short of 30" in message
    assert "junction 6" not in message


def test_a_pump_or_an_exemption_lifts_the_refusal(tmp_path):
    pump = "[PUMPS]\nP 5 7 POWER 1\n"
    assert precheck(problem_of(edited_two_loop(tmp_path, HILL, extra=pump))) is None
    exempt = {"min_pressure": 30, "exempt": [7]}
    assert precheck(problem_of(edited_two_loop(tmp_path, HILL), limits=exempt)) is None


def test_fixed_pipes_that_must_run_too_fast_are_named():
    limits = {"max_velocity_at": {"2": 1, "3": 1}}
    message = refusal(problem_of(pipes=[{"ids": [1, 4]}], limits=limits))
    capacity = 3600 * np.pi / 4 * (0.3556**2 + 0.4064**2)
    assert "1,020.00 CMH must pass through pipes 2, 3, but at the fixed size" in message
    assert f"only {capacity:.1f}"[:-1] in message


def test_other_impossible_limits_are_explained():
    assert "above the maximum at junction 4" in refusal(
        problem_of(limits={"min_pressure": 30, "max_pressure_at": {"4": 20}})
    )
    assert "pipe 1 loses at least 1.66" in refusal(problem_of(limits={"max_headloss_gradient": 1}))
    assert "junction 7" in refusal(problem_of(scenario=[{"closed": [6, 8]}]))


def test_demand_that_the_file_cuts_off_is_bad_input_unless_a_pipe_may_be_built(tmp_path):
    network = edited_two_loop(tmp_path, extra="[STATUS]\n6 Closed\n8 Closed\n")
    with pytest.raises(InputError, match=r"junction 7 is cut off .* closed links 6, 8"):
        precheck(problem_of(network))
    assert precheck(problem_of(network, pipes=[{"ids": [6], "action": "optional"}])) is None


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10_000))
def test_no_problem_with_a_feasible_design_is_refused(tmp_path, seed):
    """The limits are those that a random design just meets, which the largest often breaks."""
    rng = np.random.default_rng(seed)
    demands = rng.uniform(-4, 20, 4)
    extra = rng.choice(["", "[EMITTERS]\nD 2", "[PUMPS]\nU B D POWER 2"])
    junctions = [f"{n} {rng.uniform(0, 30)} {q}" for n, q in zip("ABCD", demands, strict=True)]
    pipes = [
        f"{n} {ends} 500 150 120" for n, ends in enumerate(["R A", "A B", "B S", "B C", "C D"])
    ]
    rows = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 80", f"S {rng.uniform(30, 80)}"]
    rows += ["[PIPES]", *pipes, "[OPTIONS]", "Units LPS", extra]
    network = write_network(tmp_path, "\n".join(rows))
    catalog = {"diameters": [100, 150, 250], "unit_costs": [1, 2, 3]}
    loose = problem_of(network, catalog=catalog, limits={"min_pressure": -1e6})
    table = loose.confirm(np.array(list(itertools.product(range(3), repeat=5)), dtype=np.uint8))
    table = table[table["violation"] == 0]
    for row in (table["min_pressure"].idxmax(), table["max_velocity"].idxmin()):
        limits = {
            "min_pressure": table["min_pressure"][row] - 1e-6,
            "max_velocity": table["max_velocity"][row] + 1e-6,
        }
        assert precheck(problem_of(network, catalog=catalog, limits=limits)) is None


def test_a_shortfall_names_the_junctions_and_the_amounts():
    text = explain_shortfall(problem_of(limits={"min_pressure": 31}), CHEAPEST)
    assert "junction 6 is 0.56 m short of 31, junction 3 is 0.54 m short of 31" in text
    assert "junction 5" not in text
