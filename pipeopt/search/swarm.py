"""What the particle swarms share: the flight rule, a one-variable jump and subspaces by angle."""

from collections.abc import Iterable

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.search.neighbourhoods import made_new, moved_choices, some_variables
from pipeopt.search.operators import clip
from pipeopt.search.problem import Space
from pipeopt.search.scaling import unit_rows


def accelerate(
    velocities: Floats,
    positions: Floats,
    inertia: float | Floats,
    pulls: Iterable[tuple[float | Floats, Floats]],
    rng: np.random.Generator,
) -> Floats:
    """w v + sum of c r (leader - x) over the pulls (c, leader), with a new r for every variable."""
    result = inertia * velocities
    for factor, leader in pulls:
        pull = leader - positions
        pull *= rng.random(pull.shape)
        pull *= factor
        result += pull
    return result


def jump(variables: Floats, space: Space, rng: np.random.Generator, decades: float) -> Floats:
    """Each row with one variable moved by its range times N(0, 1) times a step size.

    The step size is log-uniform from 10^-`decades` to 1: long steps leave a local front and short
    ones settle on the true one. Among catalog choices a jump reaches at least the next option.
    """
    rows = np.arange(len(variables))
    columns = rng.integers(space.n_variables, size=len(rows))
    lower, upper = space.lower[columns], space.upper[columns]
    steps = (upper - lower) * rng.normal(size=len(rows)) * 10 ** -(decades * rng.random(len(rows)))
    if space.choices is not None:
        steps = np.copysign(np.maximum(np.abs(steps), 1), steps)
    moved = variables.copy()
    moved[rows, columns] = np.minimum(np.maximum(variables[rows, columns] + steps, lower), upper)
    return moved


def varied(variables: Floats, space: Space, rng: np.random.Generator, decades: float) -> Floats:
    """Each row after a jump or, among catalog choices, a move that suits them."""
    if space.choices is None:
        return jump(variables, space, rng, decades)
    return moved_choices(variables, space, rng)


def partly(flown: Floats, bests: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """Each particle as it has flown in some variables, and as its personal best in the rest."""
    mixed = np.where(some_variables(space, len(flown), rng), clip(flown, space), bests)
    return mixed if space.choices is None else made_new(mixed, bests, space, rng)


def assign_by_angle(points: Floats, directions: Floats) -> tuple[Ints, Floats]:
    """For each point, the unit direction at the smallest angle, and that angle's cosine."""
    cosines = unit_rows(points) @ directions.T
    nearest = cosines.argmax(axis=1)
    return nearest, cosines[np.arange(len(points)), nearest]


def places_within(groups: Ints, values: Floats) -> Ints:
    """Each row's place in its own group, from 0 for the smallest value; ties go to the first."""
    order = np.lexsort((values, groups))
    in_order = groups[order]
    places = np.empty(len(groups), dtype=np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(in_order, in_order)
    return places
