"""Indicators and the rank-sum mark, on cases small enough to work out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.search.indicators import (
    additive_epsilon,
    estimated_hypervolume,
    hypervolume,
    igd,
    igd_plus,
    spacing,
)
from pipeopt.search.significance import rank_sum_mark


def test_worked_example_of_the_maoea_its_paper():
    references, a, b = [[0, 1], [10, 0]], [[5, 2]], [[6, 4], [10, 3]]
    assert [igd(a, references), igd(b, references)] == pytest.approx([5.24, 4.85], abs=0.005)
    assert igd_plus(a, references) == pytest.approx(3.55, abs=0.005)
    assert igd_plus(b, references) == pytest.approx(4.85, abs=0.005)


def test_hypervolume_of_a_staircase_ignores_dominated_and_outside_points():
    assert hypervolume([[1, 3], [2, 2], [3, 1], [3, 3], [5, 0]], [4, 4]) == 6


def test_no_points_score_worst():
    nothing = np.empty((0, 2))
    assert hypervolume(nothing, [1, 1]) == hypervolume([[2, 2]], 1.0) == 0
    assert igd(nothing, [[0, 1]]) == additive_epsilon(nothing, [[0, 1]]) == math.inf


def test_many_objective_hypervolume_is_estimated_closely():
    """Point i is 1/2 in objective i and 0 elsewhere: only the corner of side 1/2 is left."""
    points = np.vstack([np.eye(8) / 2, np.full((10, 8), 0.9)])
    assert hypervolume(points, 1.0) == pytest.approx(1 - 0.5**8, abs=1e-3)


@given(st.integers(0, 1000), st.integers(2, 6))
def test_estimate_agrees_with_the_exact_volume(seed, objectives):
    points = 10 * np.random.default_rng(seed).random((20, objectives))
    estimate = estimated_hypervolume(points, 11.0, samples=20_000)
    assert estimate == pytest.approx(hypervolume(points, 11.0), rel=0.05)


def test_additive_epsilon_is_the_worst_shift_and_negative_for_a_better_set():
    assert additive_epsilon([[1, 3], [3, 1]], [[1, 2], [2.5, 1]]) == 1
    assert additive_epsilon([[0, 0]], [[1, 2], [2, 1]]) == -1


def test_spacing_is_the_deviation_of_nearest_distances():
    assert spacing([[0, 0], [3, 4], [6, 8]]) == spacing([[1, 1]]) == 0
    assert spacing([[0, 0], [0, 1], [0, 5]]) == pytest.approx(math.sqrt(3))  # of 1, 1 and 4


def test_rank_sum_marks():
    low, high = [1, 2, 3, 4], [5, 6, 7, 8]  # two of the 70 orders are this extreme: p = 0.029
    assert rank_sum_mark(low, high) == rank_sum_mark(high, low, larger_is_better=True) == "+"
    assert rank_sum_mark(high, low) == "-"
    assert rank_sum_mark(low[:3], high[:3]) == "="  # two of 20: p = 0.1
    assert rank_sum_mark([1, 3, 5, 7], [2, 4, 6, 8]) == rank_sum_mark([0] * 5, [0] * 5) == "="
