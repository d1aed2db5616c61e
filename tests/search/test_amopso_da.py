"""Each mechanism of AMOPSO-DA, on cases worked out from the paper's equations."""

import numpy as np
import pytest

from pipeopt.search.algorithms.amopso_da import AmopsoDa, flight_factors, select_by_subspace
from pipeopt.search.run import Run
from pipeopt.validation.problems import benchmark
from tests.search.problems import Halves, box, fenced_line

AXES_AND_DIAGONAL = np.array([[1, 0], [0.5**0.5, 0.5**0.5], [0, 1]])


def at_angles(*degrees):
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def swarm_told(positions, objectives, **parameters):
    factors = {"inertia": 0.5, "learning_factor": 1, "leader_mutation": 0}
    factors |= {"min_learning_factor": 1.5, "max_learning_factor": 2.5}
    settings = AmopsoDa.Parameters(population=len(positions), **factors | parameters)
    swarm = AmopsoDa(box(1), Halves(), settings)
    move_to(swarm, positions, objectives)
    return swarm


def move_to(swarm, positions, objectives):
    swarm.positions = np.array(positions, dtype=float)[:, None]
    swarm.tell(np.array(objectives, dtype=float), np.zeros(len(positions)))


def test_each_occupied_subspace_keeps_its_quota_at_the_smallest_angles():
    points = at_angles(20, 2, 10, 30, 44, 50, 85)
    assert select_by_subspace(points, AXES_AND_DIAGONAL, 3).tolist() == [1, 4, 6]
    assert select_by_subspace(points, AXES_AND_DIAGONAL, 6).tolist() == [1, 2, 4, 5, 6]


def test_the_quota_grows_where_fewer_subspaces_are_occupied():
    assert select_by_subspace(at_angles(20, 2, 10, 15), AXES_AND_DIAGONAL, 3).tolist() == [1, 2, 3]


def test_an_archive_smaller_than_the_subspaces_stays_spread():
    kept = select_by_subspace(at_angles(44, 2, 85), AXES_AND_DIAGONAL, 2)
    assert sorted(kept) == [1, 2]


def test_dominance_comes_before_the_angle():
    objectives = [[0, 1], [0.5, 0.5], [0.4, 0.45], [1, 0]]
    swarm = swarm_told([0, 0.1, 0.2, 0.3], objectives, directions=3, archive=3)
    assert swarm.front().variables.ravel().tolist() == [0, 0.2, 0.3]


@pytest.mark.parametrize(("decomposed", "middle"), [(True, 0.2), (False, 0.3)])
def test_without_decomposition_the_archive_is_thinned_by_crowding(decomposed, middle):
    objectives = [[0, 1], [0.2, 0.8], [0.4, 0.45], [0.55, 0.4], [1, 0]]
    swarm = swarm_told(
        [0, 0.1, 0.2, 0.3, 0.4], objectives, directions=3, archive=3, decomposed_archive=decomposed
    )
    kept = sorted(swarm.front().variables.ravel())
    assert kept == [0, middle, 0.4]


def test_flight_factors_follow_equations_11_to_14():
    distances = 2 + np.log([3, 1 / 3, 1])  # 1 / (1 + e^(mean - distance)) is 3/4, 1/4 and 1/2
    factors = flight_factors(distances, np.array([1, 0, 0], bool), np.array([0, 1, 0], bool))
    np.testing.assert_allclose(factors, [[1.75, 0.75, 1.75], [0.25, 1.25, 0.25], [1, 1, 1]])


def test_a_particle_behind_its_best_explores_and_one_ahead_exploits():
    swarm = swarm_told([0.5] * 3, [[2, 2]] * 3, learning_factor=2, max_inertia=0.7, min_inertia=0)
    move_to(swarm, [0.4] * 3, [[3, 3], [1, 1], [0.5, 3]])
    assert swarm.bests.variables.ravel().tolist() == [0.5, 0.4, 0.4]
    swarm.ask()  # all are as far from their leaders, so they multiply by 1.5 or 0.5, within bounds
    np.testing.assert_allclose(swarm.flight, [[0.7, 1.5, 2.5], [0.25, 2.5, 1.5], [0.5, 2, 2]])


def test_flight_follows_equations_3_and_4():
    swarm = swarm_told([0.2, 0.6], [[1, 1], [2, 2]], adaptive_flight=False)
    move_to(swarm, [0.2, 0.8], [[1, 1], [3, 3]])
    swarm.velocities = np.array([[-1.0], [0.2]])
    second = 0.8 + 0.5 * 0.2 + 0.5 * (0.6 - 0.8) + 0.5 * (0.2 - 0.8)
    assert swarm.ask().ravel() == pytest.approx([0, second])
    assert swarm.velocities[0] == -0.5  # a particle stopped by a bound keeps its velocity


def test_a_mutated_particle_lands_one_variable_away_from_an_archive_member():
    run = Run(fenced_line(), AmopsoDa, 1, AmopsoDa.Parameters(leader_mutation=1))
    run.step(0)
    differences = run.strategy.ask()[:, None] != run.strategy.archive.variables
    assert (differences.sum(axis=2).min(axis=1) <= 1).all()
    assert differences.any(axis=2).all(axis=1).mean() > 0.9


def test_as_printed_the_factors_have_no_bounds_and_one_leader_serves_all():
    swarm = swarm_told([0.1, 0.5, 0.9], [[0, 2], [1, 1], [2, 0]], as_printed=True)
    assert len(set(swarm._draw_leaders())) == 1
    swarm.fell_behind, swarm.moved_ahead = np.ones(3, bool), np.zeros(3, bool)
    for _ in range(4):
        swarm._adapt_flight(swarm.positions)  # equal distances multiply by 1.5, 0.5 and 1.5
    np.testing.assert_allclose(swarm.flight[0], [0.5 * 1.5**4, 0.5**4, 1.5**4])


def test_as_printed_only_a_subspace_over_its_quota_drops_its_dominated_members():
    points = np.array([[1, 0.1], [2, 0], [3, 0.1], [5, 5], [0.1, 1]])
    kept = select_by_subspace(points, AXES_AND_DIAGONAL, 6, some_dominated=True)
    assert kept.tolist() == [0, 1, 3, 4]  # (5, 5) is dominated, but alone


@pytest.mark.parametrize("seed", range(3))
def test_it_leaves_the_local_fronts_of_zdt4(seed):
    run = Run(benchmark("zdt4"), AmopsoDa, seed)
    run.advance(20_000)
    first, second = run.front().objectives.T
    assert np.median(second - (1 - np.sqrt(first))) < 0.05  # the next front is 0.125 or more above


def test_a_default_bound_gives_way_to_a_given_one():
    given = AmopsoDa.Parameters(min_inertia=0.55, max_learning_factor=1.8)
    assert (given.max_inertia, given.min_learning_factor) == (0.55, 1.8)
