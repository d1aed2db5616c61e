"""MOEA/D-GUAW's mechanisms, each on a case small enough to check by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.search.algorithms.moead_guaw import MoeadGuaw, MoeadGuawParameters
from pipeopt.search.problem import Space
from pipeopt.search.subproblems import (
    activity,
    mates_from,
    neighbourhoods,
    replacements,
    sparsities,
    tchebycheff,
)
from pipeopt.search.weights import das_dennis
from pipeopt.validation.problems import benchmark
from pipeopt.validation.trials import final_front

SQUARE = Space(np.zeros(2), np.ones(2), 2)
EVEN = np.full((3, 2), 0.5)


def test_tchebycheff_is_least_on_the_ray_of_its_weight():
    points = np.array([[0.25, 0.75], [0.5, 0.5], [0.1, 0.9]])  # lambda is (3/4, 1/4)
    assert tchebycheff(points, np.array([0.25, 0.75])) == pytest.approx([0.1875, 0.375, 0.225])


def test_activity_is_the_mean_gain():
    before, after = np.array([[2.0, 4], [2, 2], [1, 1]]), np.array([[1.0, 1], [2, 2], [1, 1]])
    assert activity(before, after, EVEN) == pytest.approx(1.5 / 3)


@pytest.mark.parametrize(
    ("draws", "holders"),
    [
        # Gains of 1, 4 and none. The first has (2/2 + 1/4) / 2 = 0.625.
        ([0.62, 0.74, 0], [3, 3, 2]),  # then the second has (1/2 + 4/4) / 2 = 0.75
        ([0.62, 0.76, 0], [3, 1, 2]),
        ([0.63, 0.99, 0], [0, 3, 2]),  # or, with none replaced yet, (2/2 + 4/4) / 2 = 1
    ],
)
def test_replacement_probability_is_equation_3(draws, holders):
    points = np.array([[4.0, 4], [10, 10], [1, 1], [2, 2]])
    found = replacements(points, np.zeros(4), EVEN, np.array([[0, 1, 2]]), np.array([draws]))
    assert list(found) == holders


def test_replacement_puts_feasibility_first():
    points, violation = np.array([[0.0, 0], [9, 9], [9, 9], [5, 5]]), np.array([2.0, 0, 1, 1])
    found = replacements(points, violation, EVEN, np.array([[0, 1, 2]]), np.zeros((1, 3)))
    assert list(found) == [3, 1, 3]


def test_sparsity_is_the_mean_distance_to_m_neighbours():
    sparsity, nearest = sparsities(np.array([[0.0, 0], [1, 0], [3, 0], [7, 0]]))
    assert list(sparsity) == [2, 1.5, 2.5, 5]
    assert nearest.tolist() == [[1, 2], [0, 2], [1, 0], [2, 1]]


@given(st.integers(0, 1000))
def test_local_mates_are_two_different_neighbours(seed):
    neighbours = neighbourhoods(das_dennis(2, 9), 3)
    first, second = mates_from(neighbours, np.arange(10), 1.0, np.random.default_rng(seed))
    assert (first != second).all()
    assert abs(np.stack([first, second]) - np.arange(10)).max() <= 2


def started(objectives, **settings):
    """A strategy whose first members have these objectives, in the order of the weights."""
    parameters = MoeadGuawParameters(population=len(objectives), **settings)
    strategy = MoeadGuaw(SQUARE, np.random.default_rng(1), parameters)
    strategy.progress = 0.5  # weights stay put early in a run
    strategy.ask()
    strategy.tell(np.array(objectives, float), np.zeros(len(objectives)))
    return strategy


def answer(strategy, first=(9, 9)):
    """Tell a batch that its first child has these objectives and that the rest are useless."""
    objectives = np.full((len(strategy.ask()), 2), 9.0)
    objectives[0] = first
    strategy.tell(objectives, np.zeros(len(objectives)))


def test_replacement_is_global_until_enough_quiet_generations_then_local():
    line = das_dennis(2, 39) + 1
    for quiet, spreads in ((2, True), (3, False)):
        strategy = started(line, neighbours=4, quiet_generations=2, most_adjustments=0)
        for _ in range(quiet):
            answer(strategy)
        answer(strategy, first=(1, 1))
        replaced = (strategy.members.objectives == 1).all(axis=1).sum()
        assert replaced > 10 if spreads else replaced == 4


def test_a_crowded_weight_moves_to_the_midpoint_of_the_gap_and_is_filled_from_outside():
    # The second member is the most crowded and (1, 0) the sparsest. The farther of its two
    # neighbours is the third member, so the new weight lies midway between theirs.
    members = [[0, 1], [0.24, 0.76], [0.25, 0.75], [0.75, 0.25], [1, 0]]
    strategy = started(members, quiet_generations=0, least_sparsity=0.2, most_adjustments=1)
    strategy.weights[2] = [0.26, 0.74]
    answer(strategy, first=(0.6, 0.41))  # beats no holder, so it goes to the external population
    assert strategy.weights[1] == pytest.approx([0.63, 0.37])  # between 1 and 0.26
    assert strategy.members.objectives[1].tolist() == [0.6, 0.41]
    assert not len(strategy.external.objectives)


def test_no_weight_moves_without_a_recruit():
    strategy = started([[0, 1], [0, 1], [0, 1], [1, 0], [1, 0]], quiet_generations=0)
    answer(strategy)
    assert strategy.converged
    assert np.array_equal(strategy.weights, das_dennis(2, 4))


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_design_problems_get_batches_of_at_least_32(objectives):
    rng = np.random.default_rng(0)
    strategy = MoeadGuaw(Space.of_choices(np.full(8, 14), objectives), rng)
    for _ in range(12):
        count = len(strategy.ask())
        assert count >= 32
        strategy.tell(rng.random((count, objectives)), np.zeros(count))


def test_weights_with_zeros_keep_their_own_part_of_a_many_objective_front():
    """With five objectives nearly every weight has a zero; none may drift off to a corner."""
    parameters = MoeadGuawParameters(most_adjustments=0)
    front = final_front(MoeadGuaw, parameters, benchmark("dtlz2", 5), 10_000, 1)
    assert (front.max(axis=1) < 0.9).sum() > 55  # 71 of the 126 rays meet the sphere there
