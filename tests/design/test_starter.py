"""The spec that `init` writes runs as written, and leaves a feasible design."""

import re

import numpy as np
import pytest

from pipeopt.design.brief import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.design.starter import write_starter_spec
from pipeopt.errors import InputError
from tests.design.briefs import PUBLIC_MODELS, edited_two_loop, write_network
from tests.support import NETWORKS, shared


def started(network, folder):
    """The problem of the starter spec, shown to have a feasible design."""
    problem = DesignProblem(load_brief(network, write_starter_spec(network, folder / "first.toml")))
    problem.precheck()
    designs = np.array([problem.largest, problem.as_drawn])
    assert problem.evaluator.confirm(designs).violation.min() == 0
    return problem


@pytest.mark.parametrize("name", PUBLIC_MODELS)
def test_public_models_get_a_feasible_spec(tmp_path, name):
    assert not started(shared(f"networks/{name}"), tmp_path).brief.spec.limits.exempt


def test_a_junction_that_no_size_can_serve_is_listed_and_exempt(tmp_path):
    network = edited_two_loop(tmp_path, (" 7    160 ", " 7    205 "))
    assert started(network, tmp_path).brief.spec.limits.exempt == ["7"]
    assert "No size on offer can serve" in (tmp_path / "first.toml").read_text()


def test_an_undersized_drawing_gets_larger_sizes_and_no_exemptions(tmp_path):
    text = "[JUNCTIONS]\nJ 0 900\n[RESERVOIRS]\nR 30\n[PIPES]\nP R J 3000 80 120\n"
    problem = started(write_network(tmp_path, text + "[OPTIONS]\nUnits LPS"), tmp_path)
    assert (problem.brief.spec.limits.min_pressure, problem.brief.spec.limits.exempt) == (20, [])


def test_a_low_head_system_gets_a_limit_that_it_can_meet(tmp_path):
    network = edited_two_loop(tmp_path, (" 1    210", " 1    168"))
    assert started(network, tmp_path).brief.spec.limits.min_pressure < 8


@pytest.mark.parametrize("name", ["town", "new_york"])
def test_the_commented_examples_run_too(tmp_path, name):
    network = NETWORKS / f"{name}.inp"
    spec = write_starter_spec(network, tmp_path / "first.toml")
    spec.write_text(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", spec.read_text()))
    problem = DesignProblem(load_brief(network, spec))
    assert (len(problem.decisions), len(problem.cases)) == (2, 3)


def test_odd_ids_stay_text(tmp_path):
    text = "[JUNCTIONS]\nJ 0 1\n水\\n'# 99 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 9 99 99\n"
    network = write_network(tmp_path, text + "Q J 水\\n'# 9 99 99\n[OPTIONS]\nUnits LPS")
    assert started(network, tmp_path).brief.spec.limits.exempt == ["水\\n'#"]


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
