"""Each mechanism of R2-MOPSO-II, on cases worked out from the paper's equations."""

import numpy as np
import pytest

from pipeopt.search.algorithms.r2_mopso_ii import (
    R2MopsoII,
    gaussian_restart,
    r2_contributors,
    subspace_winners,
)
from pipeopt.search.run import Run
from pipeopt.validation.problems import benchmark
from tests.search.problems import Halves, Recorded, box, distances, members


def two_particles(**parameters):
    """At 0.5 and 0.7, with bests at 0.4; the first layer is 0.1 and 0.8, the second is 0.6."""
    settings = {"population": 2, "as_printed": True} | parameters
    swarm = R2MopsoII(box(1), Halves(), R2MopsoII.Parameters(**settings))
    swarm.archive = members([[0, 1], [1, 0], [2, 2]], variables=[[0.1], [0.8], [0.6]])
    swarm.contributions, swarm.nadir = np.array([0.1, 0.3]), np.ones(2)
    swarm.bests = members([[5, 5], [5, 5]], variables=[[0.4], [0.4]])
    swarm.positions, swarm.velocities = np.array([[0.5], [0.7]]), np.array([[0.1], [0.0]])
    return swarm


def test_a_contribution_is_the_rise_in_r2_without_the_point():
    points = np.array([[1.0, 6], [3, 3], [4, 4], [8, 1]])
    weights = np.array([[0.2, 0.8], [0.5, 0.5], [0.8, 0.2]])
    # max(f / w) by weight: 7.5, 15, 20, 40; then 12, 6, 8, 16; then 30, 15, 20, 10.
    contributors, contributions = r2_contributors(points, weights)
    assert contributors.tolist() == [0, 1, 3]
    assert contributions == pytest.approx([7.5 / 3, 2 / 3, 5 / 3])


@pytest.mark.parametrize(("penalty", "winner"), [(5, 2), (0, 3)])
def test_the_second_layer_takes_the_least_pbi_where_the_first_has_nobody(penalty, winner):
    points = np.array([[0.1, 1], [0, 3], [2, 2], [1, 2], [5, 1]])
    weights = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    # On the diagonal, (2, 2) has d1 = 2.83 and d2 = 0; (1, 2) has d1 = 2.12 and d2 = 0.71.
    assert subspace_winners(points, np.array([0]), weights, penalty).tolist() == [winner, 4]


@pytest.mark.parametrize(("second_layer", "kept"), [(True, [0, 1, 2]), (False, [0, 1])])
def test_the_archive_keeps_a_dominated_point_that_is_alone_in_its_subspace(second_layer, kept):
    parameters = R2MopsoII.Parameters(population=3, second_layer=second_layer)
    swarm = R2MopsoII(box(1), Halves(), parameters)
    swarm.asked = np.array([[0.0], [1], [2]])
    swarm.tell(np.array([[0.0, 1], [1, 0], [2, 2]]), np.zeros(3))
    assert swarm.archive.variables.ravel().tolist() == kept
    assert swarm.front().variables.ravel().tolist() == [0, 1]


@pytest.mark.parametrize(("progress", "inertia"), [(0, 0.9), (0.5, 0.65), (1, 0.4)])
def test_three_leaders_pull_and_inertia_falls_as_in_equation_3(progress, inertia):
    swarm = two_particles()
    swarm.progress = progress
    pulls = 4 / 3 * 0.5 * ((0.4 - 0.5) + (0.8 - 0.5) + (0.6 - 0.5))
    assert swarm.ask()[0] == pytest.approx(0.5 + inertia * 0.1 + pulls)


def test_without_the_subspace_leader_two_pull():
    pulls = 4 / 3 * 0.5 * ((0.4 - 0.7) + (0.8 - 0.7))
    assert two_particles(subspace_leader=False).ask()[1] == pytest.approx(0.7 + pulls)


def test_a_best_gives_way_only_to_a_flight_that_dominates_it_and_else_ages():
    swarm = two_particles()
    swarm.ages[:] = 1
    asked = swarm.ask()
    swarm.tell(np.array([[4.0, 5], [1, 6]]), np.zeros(2))
    assert swarm.bests.variables.ravel().tolist() == [asked[0, 0], 0.4]
    assert swarm.ages.tolist() == [0, 2]


def test_an_aged_particle_restarts_by_equation_5_instead_of_flying():
    swarms = [two_particles(gaussian_share=1, gaussian_learning=on) for on in (True, False)]
    for swarm in swarms:
        swarm.ages[:] = [2, 1]
        swarm.bests.variables[0] = 0.7
    restarted, flown = (swarm.ask().ravel() for swarm in swarms)
    assert restarted[0] == pytest.approx((0.8 + 0.7) / 2 + abs(0.8 - 0.7))
    assert restarted[0] != flown[0]
    assert restarted[1] == flown[1]
    assert swarms[0].ages.tolist() == [0, 1]


def test_a_restart_samples_its_share_of_variables_and_copies_the_rest_from_either_best():
    bests = np.ones((100, 200))
    values = gaussian_restart(bests, 3 * bests, 0.2, np.random.default_rng(0))
    sampled = values[(values != 1) & (values != 3)]
    assert [(values == 1).mean(), (values == 3).mean()] == pytest.approx([0.4, 0.4], abs=0.02)
    assert [sampled.mean(), sampled.std()] == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize(("elitist_learning", "changed"), [(True, 1), (False, 6)])
def test_elitist_learning_changes_one_variable_of_archive_members(elitist_learning, changed):
    parameters = R2MopsoII.Parameters(
        population=20, elitist_learning=elitist_learning, partial_flight=False
    )
    run = Run(distances(6, 3), R2MopsoII, 1, parameters)
    run.step(0)
    differences = run.strategy.ask()[:, None] != run.strategy.archive.variables
    assert np.median(differences.sum(axis=2).min(axis=1)) == changed


@pytest.mark.parametrize(("as_printed", "taken"), [(True, False), (False, True)])
def test_an_elite_of_a_particle_s_own_subspace_becomes_its_best_if_it_is_better_there(
    as_printed, taken
):
    swarm = two_particles(as_printed=as_printed, step_decades=2)
    assert swarm.weights.tolist() == [[0, 1], [1, 0]]
    swarm.elites_next = True
    elites = swarm.ask().ravel()
    assert elites == pytest.approx([0.6, 0.8] if as_printed else [0.2, 0.9])  # a jump is 0.1
    swarm.tell(np.array([[1.0, 6], [1, 6]]), np.zeros(2))  # near the first weight alone
    assert swarm.bests.variables.ravel().tolist() == [elites[0] if taken else 0.4, 0.4]
    assert swarm.positions.ravel().tolist() == [0.5, 0.7]


def test_a_particle_s_leaders_come_from_the_weights_beside_its_own():
    swarm = two_particles(as_printed=False, neighbours=1)
    assert [rows.tolist() for rows in swarm._leaders()] == [[0, 1], [0, 1]]


def test_flights_supply_much_of_the_archive():
    problem = Recorded(benchmark("dtlz2").space, benchmark("dtlz2").evaluate)
    run = Run(problem, R2MopsoII, 1, R2MopsoII.Parameters(gaussian_learning=False))
    run.advance(5000)
    flown = {tuple(row) for batch in problem.batches[1::2] for row in batch.objectives}
    assert np.mean([tuple(row) in flown for row in run.front().objectives]) > 0.3


@pytest.mark.parametrize("seed", range(6))
def test_an_objective_that_starts_near_zero_everywhere_is_not_lost(seed):
    run = Run(benchmark("dtlz4"), R2MopsoII, seed)
    run.advance(6000)
    assert (run.front().objectives.max(axis=0) > 0.9).all()  # the front is the unit sphere
