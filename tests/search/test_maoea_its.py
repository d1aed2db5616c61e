"""MaOEA-ITS's mechanisms, each on a case small enough to check by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.errors import InputError
from pipeopt.search.algorithms.maoea_its import (
    MaoeaIts,
    MaoeaItsParameters,
    adapted_references,
    agreement,
    corners_of,
    extremes,
    first_stage,
    plane_intercepts,
    second_stage,
)
from pipeopt.search.clustering import fuzzy_c_means
from pipeopt.search.run import Run
from pipeopt.search.scaling import unit_rows
from pipeopt.search.weights import uniform_weights
from pipeopt.validation.problems import benchmark

AXES = np.eye(2)


def chosen(points, references):
    references = np.array(references, float)
    return list(first_stage(np.array(points, float), references, unit_rows(references)))


def test_first_stage_follows_igd_plus_where_igd_would_take_a_dominated_point():
    # The paper's figure 1: from (10, 0), the point (10, 3) is nearer, but (5, 2) dominates it.
    assert chosen([[6, 4], [10, 3], [5, 2]], [[0, 1], [10, 0]]) == [2, 2]


def test_first_stage_breaks_ties_by_perpendicular_distance():
    # All three dominate the reference point; the second lies nearest to the diagonal.
    assert chosen([[0.1, 0.8], [0.6, 0.5], [0.9, 0.2]], [[1, 1]]) == [1]


@given(st.integers(0, 1000), st.integers(2, 15))
def test_first_stage_is_equation_8(seed, objectives):
    points, references = np.random.default_rng(seed).random((2, 20, objectives))
    distance = np.linalg.norm(np.maximum(points - references[:, None], 0), axis=2)
    assert np.allclose(distance[range(20), chosen(points, references)], distance.min(axis=1))


def test_cutting_plane_intercepts():
    corners = np.array([[1.8, 0.4, 0.0], [0.0, 3.6, 0.6], [0.2, 0.0, 5.4]])  # x/2 + y/4 + z/6 = 1
    assert plane_intercepts(corners) == pytest.approx([2, 4, 6])


@pytest.mark.parametrize(
    "corners", [[[1, 1, 0], [1, 1, 0], [0, 0, 1]], [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]]
)
def test_degenerate_or_distant_plane_falls_back_on_the_corners(corners):
    assert plane_intercepts(np.array(corners, float)) == pytest.approx([1, 1, 1])


def test_an_outlier_is_no_corner():
    front = np.array([[0, 500], [1e-6, 1], [0.5, 0.5], [1, 0]])
    assert corners_of(front)[1].tolist() == [1e-6, 1]


def test_extremes_are_the_best_in_each_objective():
    assert list(extremes(np.array([[0, 2.0, 1], [0, 1, 1], [1, 0, 3], [2, 2, 0]]))) == [1, 2, 3]
    curve = np.array([[0, 3.0], [1, 1], [2, 0]])
    assert list(extremes(curve, both_ends=True)) == [0, 2, 2, 0]


def test_angle_penalty_turns_from_convergence_to_spread():
    # Lengths 1 and 1.2, at 36.9 and 0 degrees. With weight 2, 1 + 2 * 36.9 / 90 = 1.82 > 1.2.
    points, gaps = np.array([[0.8, 0.6], [1.2, 0], [0, 5]]), np.full(2, np.pi / 2)
    everyone = np.ones(3, bool)
    assert list(second_stage(points, everyone, AXES, gaps, 0.0)) == [0, 2, 1]
    assert list(second_stage(points, everyone, AXES, gaps, 2.0)) == [1, 2, 0]


def test_an_empty_cluster_gives_its_place_to_a_non_dominated_runner_up():
    points = np.array([[3.0, 0], [1, 0.1], [2, 0.2]])
    is_best = np.array([True, True, False])
    assert list(second_stage(points, is_best, AXES, np.ones(2), 1.0)) == [1, 0, 2]


def test_reference_points_move_to_the_foot_of_the_nearest_perpendicular():
    directions = unit_rows(np.array([[1.0, 0], [1, 1]]))
    moved = adapted_references(np.array([[2, 0.1], [0.6, 0.8]]), directions)
    assert moved == pytest.approx(np.array([[2, 0], [0.7, 0.7]]))


def test_fuzzy_c_means_finds_two_plain_clusters():
    points = np.array([[0, 0], [0, 1], [10, 0], [10, 1.0]])
    assert fuzzy_c_means(points, 2) == pytest.approx(np.array([[0, 0.5], [10, 0.5]]), abs=1e-4)


def test_cluster_centres_stay_apart_with_many_objectives():
    centres = fuzzy_c_means(uniform_weights(15, 135), 30)
    assert np.linalg.norm(centres - 1 / 15, axis=1).min() > 0.2


@pytest.mark.parametrize(("interval", "changes"), [(0.1, 9), (0.25, 3), (0.0, 0)])
def test_reference_points_adapt_on_schedule_and_the_population_keeps_its_size(interval, changes):
    settings = MaoeaItsParameters(population=20, adaptation_interval=interval)
    run, seen = Run(benchmark("dtlz5"), MaoeaIts, 1, settings), set()
    for generation in range(40):
        run.step(generation / 40)
        seen.add(run.strategy.references.tobytes())
        assert len(run.strategy.members.variables) == 20
    assert len(seen) == changes + 1


def test_one_stage_must_remain():
    with pytest.raises(InputError, match="both"):
        MaoeaItsParameters(first_stage=False, second_stage=False)


def test_agreement_is_one_on_a_line_and_low_on_a_simplex():
    along = np.linspace(0, 1, 50)[:, None]
    assert agreement(np.hstack([along, 2 * along, 3 * along, 1 - along])) == pytest.approx(1)
    assert agreement(np.eye(4)) == 0
