"""Each mechanism of CCMOPSO, on cases small enough to follow by eye."""

from dataclasses import replace

import numpy as np
import pytest

from pipeopt.search.algorithms.ccmopso import Ccmopso, count_groups, evenly_thinned
from pipeopt.search.run import Run
from tests.search.problems import Halves, box, distances


def groups_searched(turns, **parameters):
    """The variables in which the candidates of each ask differ, with one generation a turn."""
    settings = {"population": 20, "group_size": 4, "generations": 1, "archive_contexts": 0}
    problem = distances(12, 2)
    Run(problem, Ccmopso, 1, Ccmopso.Parameters(**settings | parameters)).advance(20 * (turns + 1))
    return [set(np.flatnonzero(np.ptp(batch.variables, axis=0))) for batch in problem.batches[1:]]


def two_by_two(objectives=((1, 1), (2, 2)), **parameters):
    """Two particles in two groups of one variable, after their first evaluation."""
    settings = Ccmopso.Parameters(**{"population": 2, "archive_contexts": 0} | parameters)
    swarm = Ccmopso(box(2), Halves(), settings)
    swarm.starts = np.array([[0.4, 0.4], [0.8, 0.8]])
    swarm.ask()
    swarm.tell(np.array(objectives, dtype=float), np.zeros(2))
    return swarm


@pytest.mark.parametrize(("variables", "groups"), [(1000, 20), (101, 3), (50, 2), (8, 2), (1, 1)])
def test_groups_hold_fifty_variables_at_most_and_small_problems_still_have_two(variables, groups):
    assert count_groups(variables, 50) == groups


def test_each_cycle_visits_every_variable_once_in_new_groups():
    groups = groups_searched(6)
    assert [len(group) for group in groups] == [4] * 6
    assert set().union(*groups[:3]) == set().union(*groups[3:]) == set(range(12))
    assert not any(group in groups[:3] for group in groups[3:])


def test_without_regrouping_the_groups_stay():
    groups = groups_searched(6, regrouping=False)
    assert groups[:3] == groups[3:]


def test_without_cooperation_one_swarm_moves_every_variable():
    assert groups_searched(2, cooperation=False) == [set(range(12))] * 2


def test_a_subswarm_keeps_its_group_for_its_generations():
    first, second, third = groups_searched(3, generations=2)
    assert first == second != third


def test_a_particle_flies_in_its_group_and_takes_the_rest_from_the_context():
    swarm = two_by_two()
    swarm.velocities[:] = 0.1
    asked = swarm.ask()
    (own,) = swarm.group
    assert asked[:, own] == pytest.approx([0.4 + 0.0729, 0.8 + 0.03 + 1.495 * 0.5 * (0.4 - 0.8)])
    assert asked[:, 1 - own].tolist() == [0.4, 0.4]


def test_the_next_subswarm_works_with_the_first_rank_leader_of_the_last():
    swarm = two_by_two(generations=1)
    asked = swarm.ask()
    (own,) = swarm.group
    swarm.tell(np.array([[1.0, 1], [0, 0]]), np.zeros(2))
    assert swarm.ask()[:, own] == pytest.approx([0.8 + 1.495 * 0.5 * (0.4 - 0.8)] * 2)
    assert swarm.front().variables.tolist() == [asked[1].tolist()]


def test_the_leader_is_any_member_of_the_first_rank_and_no_other():
    swarm, leaders = two_by_two(generations=100), set()
    for _ in range(30):
        swarm.ask()
        swarm.tell(np.array([[0.0, 2], [3, 3]]), np.zeros(2))
        leaders.add(tuple(swarm.context.objectives[0]))
    assert leaders == {(1, 1), (0, 2)}


def test_a_personal_best_stays_only_where_it_dominates_the_new_position():
    swarm = two_by_two()
    for objectives in ([[2.0, 2], [2, 2]], [[3.0, 3], [1, 3]]):
        swarm.ask()
        swarm.tell(np.array(objectives), np.zeros(2))
    assert swarm.bests.objectives.tolist() == [[2, 2], [1, 3]]


def test_a_mutated_particle_lands_beside_its_leader():
    swarm = two_by_two(mutation=1, step_decades=2)
    assert swarm.ask()[:, swarm.group].ravel() == pytest.approx([0.4 + 0.1] * 2)


def test_partnered_particles_take_their_contexts_from_all_over_the_archive():
    run = Run(distances(6, 2), Ccmopso, 1, Ccmopso.Parameters(population=40, archive_contexts=0.5))
    run.step(0)
    swarm = run.strategy
    asked = swarm.ask()
    contexts, archive = (np.delete(x, swarm.group, 1) for x in (asked, swarm.archive.variables))
    assert set(map(tuple, contexts)) <= set(map(tuple, archive))
    assert len(np.unique(contexts[:20], axis=0)) > len(np.unique(contexts[20:], axis=0)) == 1


def test_a_full_archive_keeps_its_ends_and_its_least_crowded_members():
    swarm = Ccmopso(box(1), Halves(), Ccmopso.Parameters(population=4, archive=3))
    swarm.ask()
    swarm.tell(np.array([[0.0, 10], [1, 9], [5, 5], [10, 0]]), np.zeros(4))
    assert sorted(swarm.front().objectives.tolist()) == [[0, 10], [5, 5], [10, 0]]


def test_thinning_takes_the_closest_first_and_spares_a_lone_pair():
    first = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.8, 1])
    kept = evenly_thinned(np.column_stack([first, 1 - np.sqrt(first)]), 4)
    assert len(kept) == 4 and {0, 5, 6} < set(kept)


def test_groups_are_neighbourhoods_where_the_variables_have_them():
    ring = np.random.default_rng(0).permutation(12)
    neighbours = np.empty((12, 2), int)
    neighbours[ring] = np.column_stack([np.roll(ring, -1), np.roll(ring, 1)])
    problem = distances(12, 2)
    problem.space = replace(problem.space, neighbours=neighbours)
    run = Run(problem, Ccmopso, 1, Ccmopso.Parameters(population=20, group_size=4, generations=1))
    for _ in range(7):
        run.step(0)
        group = run.strategy.group
        assert len(group) == 12 or np.isin(neighbours[group], group).sum() == 6  # a path of four
