"""Variation operators, weights and the avoidance of repeated designs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.search.choices import Visited
from pipeopt.search.operators import polynomial_mutation, sbx, tournament
from pipeopt.search.problem import Space
from pipeopt.search.swarm import accelerate, assign_by_angle, jump, places_within
from pipeopt.search.weights import das_dennis, uniform_weights, usual_population
from tests.search.problems import Halves, box


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_sbx_keeps_the_parents_mean_and_spreads_as_deb_and_agrawal_define(rng):
    first, second = np.full((4000, 5), 0.49), np.full((4000, 5), 0.51)
    one, other = sbx(first, second, box(5), rng, index=2)
    np.testing.assert_allclose(one + other, 1)
    crossed = one != first
    spread = np.abs(one - other)[crossed] / 0.02
    assert crossed.mean() == pytest.approx(0.5, abs=0.02)
    assert (one > other)[crossed].mean() == pytest.approx(0.5, abs=0.02)
    assert (spread < 0.5).mean() == pytest.approx(0.5 * 0.5**3, abs=0.01)
    assert (spread > 2).mean() == pytest.approx(0.5 / 2**3, abs=0.01)


def test_sbx_leaves_pairs_that_do_not_cross(rng):
    first, second = rng.random((2, 2000, 20))
    one, _ = sbx(first, second, box(20), rng, probability=0.3)
    assert (one == first).all(axis=1).mean() == pytest.approx(0.7, abs=0.03)


def test_polynomial_mutation_moves_one_variable_in_n_by_a_mean_of_one_over_index_plus_two(rng):
    steps = polynomial_mutation(np.full((8000, 10), 0.5), box(10), rng, index=20) - 0.5
    assert (steps != 0).mean() == pytest.approx(0.1, abs=0.005)
    assert np.abs(steps[steps != 0]).mean() == pytest.approx(1 / 22, rel=0.05)
    assert (steps > 0).sum() == pytest.approx((steps < 0).sum(), rel=0.08)


@given(st.integers(0, 1000), st.floats(0, 50))
def test_operators_keep_to_the_bounds_and_leave_their_inputs_alone(seed, index):
    rng = np.random.default_rng(seed)
    space = Space(np.array([-5.0, 2, 0]), np.array([5.0, 2, 1e-6]), 2)
    parents = np.array([space.lower, space.upper, rng.uniform(space.lower, space.upper)])
    before = parents.copy()
    children = np.vstack(
        [
            *sbx(parents, parents[::-1], space, rng, index),
            polynomial_mutation(parents, space, rng, index, rate=1),
            jump(parents, space, rng, 1),
        ]
    )
    assert ((children >= space.lower) & (children <= space.upper)).all()
    np.testing.assert_array_equal(parents, before)


def test_the_better_of_two_wins_three_tournaments_in_four(rng):
    assert tournament(np.array([5, 1]), 4000, rng).mean() == pytest.approx(0.75, abs=0.02)


def test_velocity_is_inertia_plus_each_pull():
    pulls = [(2.0, np.array([[3.0]])), (1.0, np.array([0.0]))]
    velocity = accelerate(np.array([[4.0]]), np.array([[1.0]]), 0.5, pulls, Halves())
    assert velocity.item() == 0.5 * 4 + 2 * 0.5 * (3 - 1) + 0.5 * (0 - 1)


def test_a_jump_moves_one_variable_by_its_range_times_the_step_size():
    space = Space(np.zeros(4), np.full(4, 50.0), 2)
    moved = jump(np.ones((6, 4)), space, Halves(), decades=2)  # the step size is 10^-1
    np.testing.assert_allclose(np.sort(moved), [[1, 1, 1, 6]] * 6)


def test_the_shortest_jump_still_changes_a_catalog_choice(rng):
    space = Space.of_choices(np.full(3, 9), 2)
    moved = space.to_choices(jump(np.full((50, 3), 4.5), space, rng, decades=6))
    assert ((moved != 4).sum(axis=1) == 1).all()


def test_points_go_to_the_direction_at_the_smallest_angle():
    nearest, cosines = assign_by_angle(np.array([[3.0, 4], [12, 5]]), np.eye(2))
    assert nearest.tolist() == [1, 0]
    assert cosines == pytest.approx([4 / 5, 12 / 13])


def test_places_are_counted_within_each_group():
    places = places_within(np.array([7, 2, 7, 7, 2]), np.array([0.3, 0.9, 0.1, 0.3, 0.2]))
    assert places.tolist() == [1, 1, 0, 2, 0]


def test_das_dennis_lists_every_split_of_the_divisions():
    splits = sorted((2 * das_dennis(3, 2)).tolist())
    assert splits == [[0, 0, 2], [0, 1, 1], [0, 2, 0], [1, 0, 1], [1, 1, 0], [2, 0, 0]]


def test_usual_populations_are_those_of_deb_and_jain():
    assert [usual_population(m) for m in (3, 5, 8, 10, 15)] == [91, 210, 156, 275, 135]


@given(st.integers(2, 15), st.integers(1, 300))
def test_uniform_weights_are_distinct_sum_to_one_and_fit(n_objectives, at_most):
    weights = uniform_weights(n_objectives, at_most)
    assert n_objectives <= len(weights) <= max(at_most, n_objectives)
    assert len(np.unique(weights.round(12), axis=0)) == len(weights)
    np.testing.assert_allclose(weights.sum(axis=1), 1)


def test_only_repeats_are_moved_and_to_a_neighbouring_design(rng):
    space = Space.of_choices(np.array([5, 1, 5]), 2)
    visited = Visited(space)
    first = np.array([[0.1, 0.5, 5.0]])
    np.testing.assert_array_equal(visited.avoid(first, rng), first)
    second = visited.avoid(np.array([[0.9, 0.2, 4.1], [3.3, 1.0, 3.3], [3.6, 0.0, 3.1]]), rng)
    designs = space.to_choices(second).tolist()
    assert designs[0] in ([1, 0, 4], [0, 0, 3])
    assert second[1].tolist() == [3.3, 1.0, 3.3]
    assert designs[2] in ([2, 0, 3], [4, 0, 3], [3, 0, 2], [3, 0, 4])


def test_a_repeat_moves_only_in_the_given_columns(rng):
    visited = Visited(Space.of_choices(np.full(4, 9), 2))
    moved = visited.avoid(np.full((20, 4), 4.5), rng, columns=np.array([1, 3]))
    assert (moved != 4.5).any(axis=0).tolist() == [False, True, False, True]
