import io
import itertools

import numpy as np
import pytest

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.refinement.rounds import Refinement
from pipeopt.study.budget import default_budget
from tests.brief.briefs import CATALOG, TWO_LOOP, problem_of
from tests.support import NETWORKS

CLEANING = {"clean_roughness": 150, "clean_unit_cost": 9}
FOUR_SIZES = {"default": {"diameters": [100, 250, 400, 500], "unit_costs": [11, 32, 90, 170]}}


def refined(problem, work, starts=None, refinement=None, until=1.0, threads=1):
    starts = problem.largest[None] if starts is None else starts
    refinement = refinement or Refinement(problem, 1, starts, threads)
    while refinement.work < until * work:
        refinement.step(refinement.work / work)
    return refinement


def exhaustive_front(problem):
    designs = np.array(list(itertools.product(*map(range, problem.space.choices))), np.uint8)
    objectives, violation = problem.assess(designs)[0]
    front = []
    for point in np.unique(objectives[violation == 0], axis=0):
        if not front or not (np.array(front) <= point).all(axis=1).any():
            front.append(point)
    return np.array(front)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize(
    "objectives",
    [
        ["cost", "surplus_head_variance"],
        ["network_resilience", "cost"],
        ["todini_index", "surplus_head_variance"],
        ["cost", "min_surplus_head", "network_resilience"],
    ],
)
def test_it_finds_the_front_that_trying_every_design_gives(objectives, engine):
    spec = {"objectives": objectives, "catalog": FOUR_SIZES, "limits": {"min_pressure": 30}}
    problem = DesignProblem(load_brief(TWO_LOOP, spec), engine=engine)
    found = refined(problem, 0.4).front()[1]
    exact = exhaustive_front(problem)
    slack = 1e-4 * np.abs(exact).max(axis=0)
    assert np.mean([(found <= point + slack).all(axis=1).any() for point in exact]) == 1


@pytest.mark.parametrize(
    "pipes",
    [
        [{"ids": ["1", "3", "5"], "same_size": True}, {"ids": ["2", "7"], "same_size": True}],
        [{"ids": ["4", "8"], "action": "optional"}, {"ids": ["1", "3"], "same_size": True}],
        [{"ids": ["1", "2", "3"], "action": "rehabilitate", **CLEANING}],
    ],
)
def test_it_serves_every_kind_of_decision(pipes):
    limits = {"min_pressure": 25, "max_velocity": 2.5, "max_headloss_gradient": 30}
    problem = problem_of(pipes=pipes, limits=limits, objectives=["cost", "network_resilience"])
    exact, found = exhaustive_front(problem), refined(problem, 0.3).front()[1]
    assert len(exact) > 3
    assert found == pytest.approx(exact)


def test_it_finds_a_narrow_feasible_region_from_outside():
    # Large pipes give junction 2 too much pressure, and small ones give junction 6 too little.
    limits = {"min_pressure": 30, "max_pressure_at": {"2": 53.5, "3": 33, "5": 36}}
    problem = problem_of(catalog=CATALOG, limits=limits)
    assert problem.assess(problem.largest[None])[0].violation[0] > 0
    designs, _ = refined(problem, 0.4).front()
    assert len(designs)
    assert (problem.confirm(designs)["violation"] == 0).all()


def test_with_no_feasible_design_it_keeps_the_nearest():
    problem = problem_of(limits={"min_pressure": 44})
    refinement = refined(problem, 0.2, starts=np.zeros((1, 8), np.uint8))
    assert len(refinement.front()[0]) == 0
    nearest, largest = problem.assess(np.stack([refinement.closest(), problem.largest]))[
        0
    ].violation
    assert 0 < nearest <= largest


@pytest.mark.parametrize("until", [1e-9, 0.5])
def test_neither_threads_nor_a_pause_change_the_front(until):
    problem = DesignProblem(load_brief(NETWORKS / "town.inp"))
    stored = io.BytesIO()
    np.savez(stored, **refined(problem, 0.3, until=until).state())
    stored.seek(0)
    resumed = Refinement(problem, 1, problem.as_drawn[None], threads=3)
    resumed.restore(dict(np.load(stored, allow_pickle=False)))
    unbroken, resumed = refined(problem, 0.3).front(), refined(problem, 0.3, None, resumed).front()
    assert len(unbroken[0]) > 10
    assert all(map(np.array_equal, unbroken, resumed))


def test_the_default_budget_grows_with_the_network():
    small, large = (DesignProblem(load_brief(NETWORKS / f"{n}.inp")) for n in ("two_loop", "hanoi"))
    assert default_budget(small, None).refinement_work < default_budget(large, None).refinement_work
    assert default_budget(small, 500).evaluations == 500


def fire_at_each(flow=150):
    fire = {"name": "fire", "fire_flow": {"flow": flow, "at_each": "all"}}
    low = [{"name": f"low {k}", "demand_multiplier": k / 10} for k in range(3, 6)]
    spec = {"objectives": ["cost", "network_resilience"], "catalog": FOUR_SIZES}
    spec |= {"limits": {"min_pressure": 30}, "scenario": [{"name": "peak"}, fire, *low]}
    return DesignProblem(load_brief(TWO_LOOP, spec))


def test_a_search_on_the_governing_cases_finds_the_front_of_all_the_cases():
    problem, solved = fire_at_each(), []

    def assess(designs, warm, detail, spread, cases):
        solved.extend([len(problem.cases) if cases is None else len(cases)] * len(designs))
        return problem.assess(designs, warm, detail, spread, cases)

    refinement = Refinement(problem, 1, problem.largest[None], assess=assess)
    designs, found = refined(problem, 1.0, refinement=refinement).front()
    assert np.median(solved) < len(problem.cases) == 10
    assert (problem.confirm(designs)["violation"] == 0).all()
    assert found == pytest.approx(exhaustive_front(problem), rel=1e-4)


def test_with_many_cases_too_neither_threads_nor_a_pause_change_the_front():
    problem = fire_at_each()
    resumed = Refinement(problem, 1, problem.largest[None], threads=3)
    resumed.restore(refined(problem, 0.3, until=0.5).state())
    states = refined(problem, 0.3).state(), refined(problem, 0.3, None, resumed).state()
    assert "measured.design" in states[0]
    assert all(np.array_equal(states[0][name], states[1][name]) for name in states[0])


def test_a_reinforcement_starts_from_the_one_work_that_is_needed():
    """Of all single duplicates that EPANET passes, the cheapest is found before any annealing."""
    spec = {
        "objectives": ["cost", "min_surplus_head"],
        "pipes": [{"ids": "all", "action": "rehabilitate"}],
        "catalog": FOUR_SIZES,
        "limits": {"min_pressure": 34},
    }
    problem = DesignProblem(load_brief(TWO_LOOP, spec))
    singles = np.vstack([size * np.eye(len(problem.largest), dtype=np.uint8) for size in range(5)])
    table = problem.confirm(singles)
    assert table["violation"][0] > 0
    refinement = Refinement(problem, 1, problem.largest[None])
    while refinement.state()["counts"][1] < 7 or len(refinement.state()["reinforced"]):
        refinement.step(0.0)
    assert refinement.front()[1][0, 0] <= table["cost"][table["violation"] == 0].min() + 0.01
