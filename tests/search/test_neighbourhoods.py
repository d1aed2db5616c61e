"""Moves among catalog choices, and districts."""

from dataclasses import replace

import numpy as np
import pytest

from pipeopt.search.neighbourhoods import bred_choices, moved_choices, some_variables
from pipeopt.search.problem import Space
from tests.search.problems import members


def ring(count=40, options=6):
    """Variable i lies between i - 1 and i + 1."""
    places = np.arange(count)
    neighbours = np.column_stack([(places + 1) % count, (places - 1) % count])
    return replace(Space.of_choices(np.full(count, options), 2), neighbours=neighbours)


@pytest.mark.parametrize("seed", range(20))
def test_moves_keep_to_each_variable_s_options_and_leave_their_input_alone(seed):
    rng = np.random.default_rng(seed)
    space = Space.of_choices(rng.integers(1, 9, rng.integers(1, 12)), 2)
    variables = rng.uniform(space.lower, space.upper, (200, space.n_variables))
    variables[0] = space.upper
    before = variables.copy()
    moved = moved_choices(variables, space, rng)
    assert ((moved > 0) & (moved < space.upper) & (moved % 1 == 0.5)).all()
    np.testing.assert_array_equal(variables, before)


def test_a_move_changes_one_stretch_of_a_ring_and_mostly_by_one_option():
    changes = moved_choices(np.full((500, 40), 3.5), ring(), np.random.default_rng(0)) - 3.5
    changed = changes != 0
    assert (((changed != np.roll(changed, 1, axis=1)).sum(axis=1)) <= 2).all()
    assert (np.abs(changes).max(axis=1) == 1).mean() > 0.6
    assert changed.sum(axis=1).min() == 1 and changed.sum(axis=1).max() > 20


@pytest.mark.parametrize("space", [ring(), replace(ring(), neighbours=None)])
def test_some_variables_are_from_one_to_most(space):
    counts = some_variables(space, 1000, np.random.default_rng(0)).sum(axis=1)
    assert counts.min() >= 1 and np.median(counts) < 20 and counts.max() > 35


def test_the_tour_reaches_variables_that_no_other_names():
    space = replace(ring(4), neighbours=np.array([[2], [1], [0], [3]]))
    assert space.places.tolist() == [0, 2, 1, 3]


def test_a_part_of_a_space_keeps_the_neighbours_within_it():
    assert ring().part(np.array([4, 5, 9])).neighbours.tolist() == [[1, 0], [1, 0], [2, 2]]


def test_children_differ_from_their_parents_and_some_take_from_their_mates():
    parents = members([[0, 1], [1, 0]], variables=[[0.5] * 40, [5.5] * 40])
    rows = np.zeros(400, int)
    children = bred_choices(parents, rows, ring(), np.random.default_rng(0), mates=rows + 1)
    assert (children != 0.5).any(axis=1).mean() > 0.85
    assert 0.25 < (children == 5.5).any(axis=1).mean() < 0.5
