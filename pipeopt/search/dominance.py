"""Pareto dominance, feasibility first: a smaller violation wins, whatever the objectives."""

import moocore
import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.search.population import take
from pipeopt.search.problem import Population


def dominates(first: Population, second: Population) -> Bools:
    """Row by row, whether `first` violates less, or as much and Pareto-dominates `second`."""
    a, b = first.objectives, second.objectives
    pareto = (a <= b).all(axis=-1) & (a < b).any(axis=-1)
    return (first.violation < second.violation) | ((first.violation == second.violation) & pareto)


def is_better(
    value: Floats, violation: Floats, other_value: Floats, other_violation: Floats
) -> Bools:
    """Feasibility-first comparison of one number each, such as a scalarised objective."""
    return (violation < other_violation) | ((violation == other_violation) & (value < other_value))


def non_dominated(objectives: Floats) -> Bools:
    """The rows that no other row dominates. Of equal rows, only the first counts."""
    if len(objectives) < 2:
        return np.ones(len(objectives), dtype=bool)
    return np.asarray(moocore.is_nondominated(objectives, keep_weakly=False), dtype=bool)


def best_rows(objectives: Floats, violation: Floats) -> Ints:
    """Indices of the non-dominated rows among those that violate least, without repeats."""
    least = np.flatnonzero(violation == violation.min(initial=np.inf))
    return least[non_dominated(objectives[least])]


def best_of(population: Population) -> Population:
    """The members that `best_rows` names."""
    return take(population, best_rows(population.objectives, population.violation))


def ranks(objectives: Floats, violation: Floats | None = None) -> Ints:
    """Each row's front, from 0. Infeasible rows follow all feasible ones, by their violation."""
    if violation is None:
        violation = np.zeros(len(objectives))
    feasible = violation <= 0
    rank = np.zeros(len(objectives), dtype=np.int64)
    if feasible.any():
        fronts = moocore.pareto_rank(objectives[feasible])
        rank[feasible] = fronts - fronts.min()
    if not feasible.all():
        first = rank.max() + feasible.any()
        rank[~feasible] = first + np.unique(violation[~feasible], return_inverse=True)[1]
    return rank


def crowding(objectives: Floats) -> Floats:
    """Deb's crowding distance: the gaps between each row's neighbours, over each objective's range.

    A row at either end of an objective that varies gets infinity.
    """
    distance = np.zeros(len(objectives))
    if len(objectives) < 3:
        return distance + np.inf
    for column in objectives.T:
        order = np.argsort(column, kind="stable")
        values = column[order]
        if values[-1] > values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def least_crowded(objectives: Floats, count: int) -> Ints:
    """Indices of the `count` rows with the largest crowding distance, or of all if fewer."""
    return np.argsort(-crowding(objectives), kind="stable")[:count]
