"""What every registered strategy must do, baselines and installed plug-ins included."""

from dataclasses import fields
from itertools import product

import moocore
import numpy as np
import pytest

from pipeopt.errors import InputError
from pipeopt.search.algorithms.registry import (
    PUBLISHED,
    find_strategy,
    make_parameters,
    strategy_names,
)
from pipeopt.search.problem import Space
from pipeopt.search.run import Run
from tests.search.problems import (
    Recorded,
    assert_same,
    box,
    distances,
    fenced_line,
    pareto_set,
    pipes_in_series,
    through_file,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=strategy_names())
def name(request):
    return request.param


def start(name, problem, seed=1, population=20, **options):
    strategy = find_strategy(name)
    has_size = "population" in {item.name for item in fields(strategy.Parameters)}
    overrides = {"population": population} if has_size and population else {}
    return Run(problem, strategy, seed, make_parameters(strategy, overrides), **options)


def finish(name, problem, budget, **options):
    run = start(name, problem, **options)
    run.advance(budget)
    return run


@pytest.mark.parametrize("budget", [1, 19, 20, 133])
def test_spends_exactly_its_budget_within_the_bounds(name, budget):
    problem = fenced_line()
    run = finish(name, problem, budget)
    asked = problem.seen.variables
    assert len(asked) == run.evaluations == budget
    assert ((asked >= problem.space.lower) & (asked <= problem.space.upper)).all()
    assert len(run.front().violation) >= 1


@pytest.mark.parametrize("budget", [210, 300])
def test_front_holds_true_scores_and_no_dominated_member(name, budget):
    problem = fenced_line()
    front = finish(name, problem, budget).strategy.front()
    assert_same(problem.score(front.variables), front[1:])
    assert set(map(tuple, front.objectives)) == pareto_set(front.objectives)


def test_one_seed_gives_one_search_on_a_constrained_problem(name):
    problems = fenced_line(), fenced_line(), fenced_line()
    for problem, seed in zip(problems, (5, 5, 6), strict=True):
        finish(name, problem, 200, seed=seed)
    assert_same(problems[0].seen, problems[1].seen)
    assert not np.array_equal(problems[0].seen.variables, problems[2].seen.variables)


@pytest.mark.parametrize("make_problem", [fenced_line, pipes_in_series])
def test_resumes_from_a_file_at_and_inside_every_generation(name, make_problem):
    straight, resumed, budget = make_problem(), make_problem(), 156
    expected = finish(name, straight, budget, population=12)
    run = start(name, resumed, population=12)
    while run.evaluations < budget:
        state = through_file(run.state())
        run = start(name, resumed, seed=99, population=12)
        run.restore(state)
        run.step(run.evaluations / budget, min(7, budget - run.evaluations))
        run.front()
    assert_same(straight.seen, resumed.seen)
    assert_same(expected.front(), run.front())


def test_a_saved_state_does_not_change_as_the_run_goes_on(name):
    run = finish(name, pipes_in_series(), 60)
    state = run.state()
    copy = through_file(state)
    run.advance(160)
    assert_same(state.values(), copy.values())


def test_feasibility_comes_before_the_objectives(name):
    front = finish(name, fenced_line(), 800).front()
    assert not front.violation.any()
    assert np.median(front.objectives.sum(axis=1)) == pytest.approx(1.5, abs=0.1)


def test_follows_the_violation_to_a_tiny_feasible_region(name):
    def score(x):  # one random point in 160,000 is feasible
        return x[:, :2], np.maximum(np.abs(x - 0.7) - 0.025, 0).sum(axis=1)

    assert not finish(name, Recorded(box(4), score), 1500).front().violation.any()


def test_with_nothing_feasible_the_front_violates_least(name):
    problem = Recorded(box(2), lambda x: (x, 2 - x[:, 0] / 2))
    front = finish(name, problem, 300).front()
    assert front.violation.max() == problem.seen.violation.min() < 1.52


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_cost_in_millions_does_not_drown_an_index(name):
    scale = np.array([1e6, 0.3])
    points = finish(name, fenced_line(scale), 1500).front().objectives / scale
    whole_front = 0.5  # the triangle between f1 + f2 = 1.5 and the point (1, 1.5)
    assert moocore.hypervolume(points, ref=[1, 1.5]) > 0.8 * whole_front


def test_finds_most_of_an_enumerated_front_of_catalog_choices(name):
    problem = pipes_in_series()
    objectives, violation = problem.score(np.array(list(product(*map(range, (6, 6, 6, 6, 1))))))
    exact = pareto_set(objectives[violation == 0])
    found = finish(name, problem, 700, keep_all=True).front()
    assert len(exact & set(map(tuple, found.objectives))) > 0.6 * len(exact)  # by chance, 0.42


def test_seldom_asks_for_a_design_twice(name):
    problem = pipes_in_series((8,) * 6)
    finish(name, problem, 800)
    assert len(np.unique(problem.space.to_choices(problem.seen.variables), axis=0)) > 700


@pytest.mark.parametrize("choices", [(1,), (3,), (2, 1, 2)])
def test_outlasts_a_space_with_fewer_designs_than_its_population(name, choices):
    problem = pipes_in_series(choices)
    finish(name, problem, 100)
    designs = problem.space.to_choices(problem.seen.variables)
    assert len(np.unique(designs, axis=0)) == np.prod(choices)


@pytest.mark.parametrize(("n_variables", "n_objectives"), [(1, 2), (1, 3), (6, 15), (15_000, 2)])
def test_takes_few_or_many_variables_and_objectives(name, n_variables, n_objectives):
    problem = distances(n_variables, n_objectives)
    front = finish(name, problem, 50, population=10).front()
    assert len(front.objectives) >= 1
    np.testing.assert_allclose(problem.score(front.variables)[0], front.objectives)


def test_takes_a_fixed_variable_and_objectives_that_never_change(name):
    space = Space(np.array([0.0, 2.0]), np.array([1.0, 2.0]), 3)
    problem = Recorded(space, lambda x: (x[:, [0, 1, 1]] * [1, 1, 0], np.zeros(len(x))))
    front = finish(name, problem, 300).front()
    assert len(front.objectives) == 1
    assert front.objectives[0] == pytest.approx([0, 2, 0], abs=0.02)


def test_runs_with_the_smallest_population_that_it_accepts(name):
    for population in range(1, 12):
        try:
            run = start(name, distances(4, 3), population=population)
        except InputError:
            continue
        run.advance(60)
        assert len(run.front().objectives) >= 1
        return
    pytest.fail("no population below 12 is accepted")


def test_starts_are_in_the_first_population(name):
    problem, starts = fenced_line(), np.array([[0.25, 0.5, 0.5], [0.75, 1.0, 0.0]])
    start(name, problem, population=None, starts=starts).step(0)
    np.testing.assert_array_equal(problem.seen.variables[:2], starts)


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("make_problem", [fenced_line, pipes_in_series])
def test_as_printed_is_another_search_that_also_resumes(name, make_problem):
    strategy, problems = find_strategy(name), [make_problem() for _ in range(3)]
    usual, straight, broken = (
        Run(problem, strategy, 1, strategy.Parameters(population=12, as_printed=printed))
        for problem, printed in zip(problems, (False, True, True), strict=True)
    )
    for run, until in ((usual, None), (straight, None), (broken, 300)):
        run.advance(600, until)
    resumed = Run(problems[2], strategy, 9, broken.strategy.parameters)
    resumed.restore(through_file(broken.state()))
    resumed.advance(600)
    assert_same(problems[1].seen, problems[2].seen)
    assert not np.array_equal(problems[0].seen.variables, problems[1].seen.variables)


def test_as_printed_gives_the_paper_s_values_but_not_over_the_user_s():
    strategy = find_strategy("moead-guaw")
    printed = make_parameters(strategy, {"as_printed": True, "batch": 5})
    assert (printed.least_activity, printed.batch) == (0.001, 5)


@pytest.mark.parametrize("name", ["r2-mopso-ii", "maoea-its", "moead-guaw", "nsga2", "moead"])
def test_a_population_beyond_any_machine_is_refused(name):
    with pytest.raises(InputError, match=r"population must be from \d to 5000"):
        make_parameters(find_strategy(name), {"population": 100_000})
