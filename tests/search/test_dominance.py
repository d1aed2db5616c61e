import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pipeopt.search.dominance import (
    best_rows,
    crowding,
    dominates,
    is_better,
    least_crowded,
    non_dominated,
    ranks,
)
from pipeopt.search.scaling import follow_nadir, normalise, unit_rows, widen_nadir
from tests.search.problems import members, pareto_set

grids = arrays(
    float, st.tuples(st.integers(1, 25), st.integers(2, 6)), elements=st.integers(0, 3).map(float)
)


def test_a_smaller_violation_wins_and_only_then_do_objectives_count():
    first = members([[9, 9], [1, 1], [1, 2], [1, 2], [1, 3], [9, 9]], [0, 1, 0, 0, 0, 1])
    second = members([[1, 1], [9, 9], [1, 3], [1, 2], [2, 2], [1, 1]], [1, 0, 0, 0, 0, 2])
    assert dominates(first, second).tolist() == [True, False, True, False, False, True]
    better = is_better(
        first.objectives[:, 0], first.violation, second.objectives[:, 0], second.violation
    )
    assert better.tolist() == [True, False, False, False, True, True]


@given(grids)
def test_non_dominated_marks_the_first_copy_of_each_pareto_point(objectives):
    rows = list(map(tuple, objectives))
    expected = sorted(rows.index(point) for point in pareto_set(objectives))
    assert np.flatnonzero(non_dominated(objectives)).tolist() == expected


@given(grids)
def test_each_rank_is_the_pareto_set_of_what_the_earlier_ranks_leave(objectives):
    rank = ranks(objectives)
    for front in range(rank.max() + 1):
        assert set(map(tuple, objectives[rank == front])) == pareto_set(objectives[rank >= front])


def test_infeasible_rows_rank_last_by_their_violation():
    _, objectives, violation = members([[0, 0], [3, 3], [2, 2], [0, 1], [5, 5]], [2, 0, 0, 1, 1])
    assert ranks(objectives, violation).tolist() == [3, 1, 0, 2, 2]
    assert ranks(objectives, violation + 1).tolist() == [2, 0, 0, 1, 1]
    assert best_rows(objectives, violation + 1).tolist() == [2]


def test_crowding_sums_the_gaps_between_neighbours_over_each_range():
    objectives = np.array([[0, 100, 7], [1, 60, 7], [2, 50, 7], [10, 0, 7]], dtype=float)
    assert crowding(objectives) == pytest.approx([np.inf, 0.2 + 0.5, 0.9 + 0.6, np.inf])
    assert least_crowded(objectives, 3).tolist() == [0, 3, 2]


def test_normalise_puts_each_objective_from_zero_to_one_and_a_constant_one_at_zero():
    objectives = np.array([[1e6, -0.3, 5, 0], [3e6, -0.1, 5, 0], [2e6, -0.25, 5, 0]])
    np.testing.assert_allclose(
        normalise(objectives), [[0, 0, 0, 0], [1, 1, 0, 0], [0.5, 0.25, 0, 0]]
    )


def test_the_nadir_follows_a_common_factor_at_once_and_one_objective_slowly():
    ideal, nadir = np.ones(3), np.array([2.0, 11, 101])
    assert follow_nadir(ideal, nadir, np.array([4.0, 31, 301])) == pytest.approx([4, 31, 301])
    collapsed = follow_nadir(ideal, nadir, np.array([1.001, 11, 101]))
    assert collapsed == pytest.approx([1.966, 11, 101], abs=1e-3)


def test_the_nadir_jumps_to_a_point_that_opens_a_corner_but_not_to_one_that_gains_little():
    ideal, nadir = np.zeros(3), np.array([1, 1e-9, 1])
    known = np.array([[1, 0, 0.01], [0.7, 1e-9, 0.7], [0.01, 0, 1]])
    new = np.array([[0.6, 0.5, 0.6], [50, 0, 0]])
    assert widen_nadir(ideal, nadir, known, new).tolist() == [1, 0.5, 1]


def test_unit_rows_leaves_a_row_of_zeros():
    assert unit_rows(np.array([[3.0, 4], [0, 0]])).tolist() == [[0.6, 0.8], [0, 0]]
