import itertools

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pipeopt
from pipeopt.brief.inputs import load_brief
from pipeopt.checks.optimum import least_cost, tree_of
from pipeopt.cli.app import app
from pipeopt.design.problem import DesignProblem
from pipeopt.refinement.rounds import Refinement
from tests.brief.briefs import problem_of, write_network
from tests.support import NETWORKS

QUICK = {"workers": 1, "skip_validation": True}


@pytest.fixture(scope="module")
def rural(tmp_path_factory):
    out = tmp_path_factory.mktemp("rural") / "run"
    return pipeopt.open_run(
        pipeopt.optimize(NETWORKS / "rural.inp", out=out, evaluations=200, **QUICK)
    )


def test_the_rural_scheme_is_proved_optimal_and_billed_by_class(rural):
    picked = pipeopt.pick(rural, cheapest=True)
    assert len(rural.front) == 1 and picked.figures["cost"] == 8_689_083
    assert rural.record["search"]["proved"] and "proved optimal" in picked.reason
    assert picked.quantities["product"].str.fullmatch(r"\d+ PN(6|10|16)").all()
    assert "Proved optimal" in (rural.path / "report.html").read_text(encoding="utf-8")


def test_every_command_copes_with_one_objective(rural, tmp_path):
    def run(*words):
        result = CliRunner().invoke(app, [str(word) for word in words])
        assert result.exit_code == 0, result.exception
        return result.output

    resume = ("optimize", NETWORKS / "rural.inp", "--resume", "--out", rural.path, "--workers", 1)
    assert "Proved optimal" in run(*resume, "--skip-validation")
    for choice in ([], ["--knee"], ["--budget", "9M"], ["--where", "min_pressure>=7"]):
        assert "8,689,083" in run("pick", rural.path, *choice)
    other = pipeopt.optimize(
        NETWORKS / "rural.inp", out=tmp_path / "b", evaluations=300, refine=False, **QUICK
    )
    assert "8,689,083" in run("compare", rural.path, other.attrs["run"], "--out", tmp_path / "both")


def test_a_lone_objective_need_not_be_cost(tmp_path):
    front = pipeopt.optimize(
        NETWORKS / "two_loop.inp",
        objectives=["min_surplus_head"],
        out=tmp_path,
        evaluations=500,
        **QUICK,
    )
    assert len(front) == 1 and front["min_surplus_head"][0] > 12.7  # all at 24 in leave 12.73 m
    assert pipeopt.pick(front).design == front["design"][0]


def random_tree(rng):
    parents = ["R", *(f"J{rng.integers(node)}" for node in range(1, 5))]
    nodes = [f"J{node} {rng.uniform(0, 40):.1f} {rng.uniform(0, 8):.1f}" for node in range(5)]
    pipes = [f"P{k} {a} J{k} {rng.uniform(200, 1500):.0f} 90 100" for k, a in enumerate(parents)]
    valve = rng.random() < 0.5
    if valve:
        pipes[2], nodes = pipes[2].replace(" J2 ", " V "), [*nodes, "V 10 0"]
    sections = {"JUNCTIONS": nodes, "RESERVOIRS": ["R 110"], "PIPES": pipes}
    sections |= {"VALVES": ["valve V J2 200 PRV 55"] * valve, "OPTIONS": ["Units LPS"]}
    return "".join(
        f"[{name}]\n" + "".join(f"{row}\n" for row in rows) for name, rows in sections.items()
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_proved_optimum_is_the_best_of_all_designs_in_epanet(seed, tmp_path):
    rng = np.random.default_rng(seed)
    catalog = {"diameters": [60, 80, 110, 160], "unit_costs": [9, 14, 25, 48], "roughness": 140}
    fire = {"fire_flow": {"flow": 5, "at_each": ["J3", "J4"]}, "limits": {"min_pressure": 5}}
    problem = problem_of(
        write_network(tmp_path, random_tree(rng)),
        objectives=["cost"],
        catalog=catalog | {"pressure_ratings": [90, 120, 120, 160]} if seed % 2 else catalog,
        limits={"min_pressure": 15, "max_velocity": 2.2}
        | ({"min_velocity": 0.3} if seed % 4 == 0 else {}),
        scenario=[{}, fire],
        pipes=[{"ids": "all"} | ({"works": ["duplicate"]} if seed % 3 == 0 else {})],
    )
    designs = np.array(list(itertools.product(*map(range, problem.largest + 1))), dtype=np.uint8)
    table = problem.confirm(designs)
    found = least_cost(problem, tree_of(problem), seconds=60)
    if (table["violation"] > 0).all():
        assert found is None
    else:
        cost = problem.confirm(found.design[None])["cost"][0]
        assert found.proved and cost == table["cost"][table["violation"] == 0].min()


def test_a_looped_network_is_searched_and_its_published_least_cost_found(tmp_path):
    network = NETWORKS / "hanoi.inp"
    assert tree_of(DesignProblem(load_brief(network, objectives=["cost"]))) is None
    front = pipeopt.optimize(network, objectives=["cost"], out=tmp_path, evaluations=5000, **QUICK)
    assert front["cost"].round().tolist() == [6_081_128]
    assert not pipeopt.open_run(front).record["search"]["proved"]
    assert len(pd.read_csv(tmp_path / "comparison.csv")) == 5 + 1


def test_the_search_for_least_cost_resumes_exactly_on_any_number_of_threads():
    problem = DesignProblem(load_brief(NETWORKS / "hanoi.inp", objectives=["cost"]))
    whole = Refinement(problem, 1, problem.largest[None])
    for step in range(14):
        resumed = Refinement(problem, 1, problem.largest[None], threads=2)
        resumed.restore({key: np.array(value) for key, value in whole.state().items()})
        for search in (whole, resumed):
            search.step(step / 50)
        for key, value in whole.state().items():
            assert np.array_equal(value, resumed.state()[key]), key
