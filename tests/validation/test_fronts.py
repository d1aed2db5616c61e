"""True fronts against the problems' equations and against their known optimal variables."""

import itertools
import socket
from dataclasses import replace

import moocore
import numpy as np
import pytest
from scipy.spatial import KDTree

from pipeopt.errors import InputError
from pipeopt.search.indicators import hypervolume
from pipeopt.validation import fronts, limited
from pipeopt.validation.fronts import true_front
from pipeopt.validation.problems import SUITE_OF, SUITES, benchmark


@pytest.mark.parametrize(
    ("objectives", "points"), [(3, 9870), (5, 8855), (8, 6435), (10, 7007), (15, 6120)]
)
def test_lattices_have_platemo_sizes_and_lie_on_the_surfaces(objectives, points):
    plane, sphere = (true_front(benchmark(name, objectives)) for name in ("dtlz1", "dtlz2"))
    ellipsoid = true_front(benchmark("wfg4", objectives))
    assert plane.shape == sphere.shape == (points, objectives)
    assert np.allclose(plane.sum(axis=1), 0.5)
    assert np.allclose((sphere**2).sum(axis=1), 1)
    assert np.allclose(((ellipsoid / np.arange(2, 2 * objectives + 1, 2)) ** 2).sum(axis=1), 1)


def optimal_variables(problem, count):
    """Random positions, with the distance variables where the problems' authors put them."""
    variables = np.random.default_rng(0).random((count, problem.variables))
    if problem.suite == "zdt":
        variables[:, 1:] = 0
    elif problem.suite == "dtlz":
        variables[:, problem.objectives - 1 :] = 0 if problem.name in ("dtlz6", "dtlz7") else 0.5
    else:
        variables[:, -20:] = 0.35
        variables *= problem.space.upper
    return variables


@pytest.mark.parametrize(
    ("name", "objectives"),
    [(name, 2) for name in (*SUITES["zdt"], "dtlz1", "dtlz7", "wfg2", "wfg3", "wfg4")]
    + [(name, 3) for name in (*SUITES["dtlz"], "wfg2", "wfg3", "wfg4", "wfg5", "wfg6", "wfg7")]
    + [("dtlz5", 10), ("dtlz6", 15), ("wfg3", 8)],
)
def test_optimal_variables_land_on_the_front(name, objectives):
    problem = benchmark(name, objectives)
    front = true_front(problem)
    points = problem.evaluate(optimal_variables(problem, 3000)).objectives
    beaten = ~moocore.is_nondominated(np.vstack([front, points]))[len(front) :]
    if name in ("zdt3", "dtlz7", "wfg2"):  # only some positions are optimal
        points = points[~beaten]
    extent = np.ptp(front, axis=0)
    gaps, _ = KDTree(front / extent).query(points / extent)
    assert len(points) > 100
    assert np.quantile(gaps, 0.9) < 0.03


@pytest.mark.parametrize("objectives", [2, 3, 5, 15])
def test_wfg1_front_satisfies_its_shape_equations(objectives):
    """Undo the convex shape one objective at a time; the last must then be the mixed shape."""
    shape = true_front(benchmark("wfg1", objectives)) / np.arange(2, 2 * objectives + 1, 2)
    x = np.linspace(0, 1, 100_001)
    mixed = 1 - x - np.cos(10 * np.pi * x + np.pi / 2) / (10 * np.pi)
    amplitude = 1 - np.cos(np.interp(-shape[:, -1], -mixed, x) * np.pi / 2)
    for column in shape.T[-2:0:-1]:
        sine = np.clip(1 - column / np.maximum(amplitude, 1e-12), 0, 1)
        amplitude = amplitude * (1 - np.sqrt(1 - sine**2))
    assert np.allclose(amplitude, shape[:, 0], atol=2e-3)


@pytest.mark.parametrize("objectives", [5, 10, 15])
def test_dtlz7_front_is_what_the_problem_gives(objectives):
    problem = benchmark("dtlz7", objectives)
    front = true_front(problem)[::50]
    variables = np.hstack([front[:, :-1], np.zeros((len(front), 20))])
    assert np.allclose(problem.evaluate(variables).objectives, front)


@pytest.mark.parametrize("name", SUITE_OF)
def test_fronts_are_non_dominated_repeatable_and_offline(name, monkeypatch):
    monkeypatch.delattr(socket, "socket")
    problem = benchmark(name)
    front = true_front(problem)
    assert moocore.is_nondominated(front, keep_weakly=True).mean() > 0.999
    assert np.array_equal(front, fronts._front.__wrapped__(name, problem.objectives))


@pytest.mark.parametrize(
    ("name", "volume"), [("zdt1", 11 / 3), ("zdt2", 10 / 3), ("dtlz2", 8 - np.pi / 6)]
)
def test_hypervolume_of_a_front_is_its_integral(name, volume):
    assert hypervolume(true_front(benchmark(name)), 2.0) == pytest.approx(volume, rel=2e-3)


def test_kursawe_front_has_its_known_ends_and_beats_random_points():
    problem = benchmark("kursawe")
    front = true_front(problem)
    assert front[0] == pytest.approx([-20, 0])
    assert front[-1] == pytest.approx([-14.44, -11.627], abs=0.02)
    variables = np.random.default_rng(0).uniform(-5, 5, (50_000, 3))
    sample = problem.evaluate(variables).objectives
    assert moocore.epsilon_additive(front, ref=moocore.filter_dominated(sample)) < 0.01


def test_sympart_front_is_reached_in_every_tile():
    variables = [[10 * i + 0.5, 10 * j] for i in (-1, 0, 1) for j in (-1, 0, 1)]
    problem = benchmark("sympart")
    assert np.allclose(problem.evaluate(np.array(variables, float)).objectives, [2.25, 0.25])
    assert KDTree(true_front(problem)).query([2.25, 0.25])[0] < 0.002


def test_zdt_scales_to_a_thousand_variables():
    scores = benchmark("zdt1", variables=1000).evaluate(np.ones((1, 1000)))
    assert scores.objectives[0] == pytest.approx([1, 10 - np.sqrt(10)])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("zdt5",), "Did you mean"),
        (("zdt1", 3), "two objectives"),
        (("dtlz2", 1), "two or more"),
        (("dtlz2", 5, 3), "at least 5"),
        (("wfg2", 3, 15), "even number"),
        (("kursawe", 2, 4), "has 3 variables"),
    ],
)
def test_impossible_sizes_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        benchmark(*arguments)


def test_the_catalog_front_is_that_of_every_design_enumerated():
    designs = np.array(list(itertools.product(range(8), repeat=5))) + 0.5
    objectives, violation = limited.catalog_scores(designs)
    exact = moocore.filter_dominated(objectives[violation == 0])
    np.testing.assert_allclose(np.sort(limited.catalog_front(5), 0), np.sort(exact, 0))


def test_the_fenced_front_is_zdt1_at_the_fence():
    variables = np.full((5, 15), 0.6)
    variables[:, 0] = np.linspace(0, 1, 5)
    expected = benchmark("zdt1", variables=15).evaluate(variables).objectives
    np.testing.assert_allclose(limited.fenced_front(5), expected)


def test_rounding_lets_wfg1_reach_its_front_and_changes_little_elsewhere():
    plain = benchmark("wfg1")
    rounded, upper = replace(plain, variant="rounded"), plain.space.upper
    anywhere = np.random.default_rng(0).random((20, 24)) * upper
    np.testing.assert_allclose(
        rounded.evaluate(anywhere)[0], plain.evaluate(anywhere)[0], atol=1e-3
    )
    nearly = np.r_[[0] * 4, [0.35001] * 20][None] * upper
    assert rounded.evaluate(nearly)[0][0] == pytest.approx([0, 0, 6])
    assert plain.evaluate(nearly)[0].min() > 0.7
