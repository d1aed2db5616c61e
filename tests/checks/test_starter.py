"""The spec that `init` writes runs as written, and leaves a feasible design."""

import re

import pytest

from pipeopt.brief.inputs import load_brief
from pipeopt.checks.evaluation import evaluate_network
from pipeopt.checks.precheck import precheck
from pipeopt.checks.starter import write_starter_spec
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from tests.brief.briefs import PUBLIC_MODELS, edited_two_loop, write_network
from tests.support import CASES, NETWORKS, shared


def started(network, folder):
    """The problem of the starter spec, shown to have a feasible design."""
    problem = DesignProblem(load_brief(network, write_starter_spec(network, folder / "first.toml")))
    precheck(problem)
    designs = (problem.as_drawn, problem.largest)
    assert any(problem.assessor.confirm(design[None]).violation == 0 for design in designs)
    return problem


@pytest.mark.parametrize("name", [name for name in PUBLIC_MODELS if "MICRO" not in name])
def test_public_models_get_a_feasible_spec(tmp_path, name):
    assert not started(shared(f"networks/{name}"), tmp_path).brief.spec.limits.exempt


def test_a_junction_that_no_size_can_serve_is_held_to_what_it_can_reach(tmp_path):
    network = edited_two_loop(tmp_path, (" 7    160 ", " 7    205 "))  # 5 m under the reservoir
    limits = started(network, tmp_path).brief.spec.limits
    assert (limits.exempt, list(limits.min_pressure_at)) == ([], ["7"])
    assert 1 < limits.min_pressure_at["7"] < 5


def test_the_starter_has_the_limits_that_an_engineer_would_sign(tmp_path):
    spec = started(CASES / "tank_feed.inp", tmp_path).brief.spec
    assert spec.objectives == ["cost", "network_resilience"]
    assert [scenario.duration for scenario in spec.scenarios] == ["72:00"]
    assert spec.limits.max_velocity == 2.5
    assert spec.limits.min_tank_level == {"TK": pytest.approx(0.2 + 3.8 / 4, abs=0.011)}
    assert 104 - 55 < spec.limits.max_pressure < 1.5 * (104 - 55)  # a full tank over V3


def test_the_ceiling_covers_the_static_head(tmp_path):
    assert started(CASES / "static.inp", tmp_path).brief.spec.limits.max_pressure > 130


@pytest.mark.parametrize("name", ["low_head", "ridge", "power_main", "pump_timer", "rotation"])
def test_a_network_that_works_as_drawn_meets_its_starter(tmp_path, name):
    network = CASES / f"{name}.inp"
    assert evaluate_network(network, write_starter_spec(network, tmp_path / "a.toml"))["feasible"]


def test_a_run_that_cannot_last_three_days_is_checked_as_far_as_it_goes(tmp_path):
    # 78.5 cubic metres at 1 litre a second last 21.8 hours.
    text = "[JUNCTIONS]\nA 0 1\n[TANKS]\nT 40 1 0 5 10 0\n[PIPES]\n1 T A 100 200 120\n"
    network, notes = write_network(tmp_path, text + "[OPTIONS]\nUnits LPS"), []
    spec = write_starter_spec(network, notify=notes.append)
    assert 'duration = "21:00"' in spec.read_text()
    assert any("only up to 21:00" in note and "tank T is empty" in note for note in notes)


def test_an_undersized_drawing_gets_larger_sizes_and_no_exemptions(tmp_path):
    text = "[JUNCTIONS]\nJ 0 900\n[RESERVOIRS]\nR 30\n[PIPES]\nP R J 3000 80 120\n"
    problem = started(write_network(tmp_path, text + "[OPTIONS]\nUnits LPS"), tmp_path)
    assert problem.brief.spec.limits.given().keys().isdisjoint({"exempt", "min_pressure_at"})


def test_a_low_head_system_gets_a_limit_that_it_can_meet(tmp_path):
    network = edited_two_loop(tmp_path, (" 1    210", " 1    168"))
    assert started(network, tmp_path).brief.spec.limits.min_pressure_at["6"] < 168 - 165


@pytest.mark.parametrize("name", ["town", "new_york"])
def test_the_commented_examples_run_too(tmp_path, name):
    network = NETWORKS / f"{name}.inp"
    spec = write_starter_spec(network, tmp_path / "first.toml")
    spec.write_text(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", spec.read_text()))
    problem = DesignProblem(load_brief(network, spec))
    cells = problem.decisions.kinds[0].cells
    assert ["clean" in own for own in cells] == [False] * 2 + [True] * 19
    assert len(problem.cases) == 3


def test_odd_ids_stay_text(tmp_path):
    text = "[JUNCTIONS]\nJ 0 1\n水\\n'# 99 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 9 99 99\n"
    network = write_network(tmp_path, text + "Q J 水\\n'# 9 99 99\n[OPTIONS]\nUnits LPS")
    assert started(network, tmp_path).brief.spec.limits.min_pressure_at.keys() == {"水\\n'#"}


def test_an_existing_spec_is_never_overwritten(tmp_path):
    network = edited_two_loop(tmp_path)
    network.with_suffix(".toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_starter_spec(network)
    assert network.with_suffix(".toml").read_text() == "mine"


def test_made_up_prices_are_owned_up_to_until_they_are_edited(tmp_path):
    network, spec = NETWORKS / "two_loop.inp", tmp_path / "first.toml"
    write_starter_spec(network, spec)
    assert any("illustrative" in note for note in load_brief(network, spec).notes)
    spec.write_text(spec.read_text().replace("unit_costs = [", "unit_costs = [1", 1))
    assert not any("illustrative" in note for note in load_brief(network, spec).notes)
