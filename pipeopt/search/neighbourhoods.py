"""Variation that suits catalog choices, and variables that have neighbours."""

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise

#: The shares of moves that resize a district; and of the others, those that begin with more than
#: one step, or at the first option.
_DISTRICTS, _LEAPS, _TO_FIRST = 0.4, 0.3, 0.15
#: The shares of paths along which all take one option, and along which every other steps back.
_LEVELLED, _TRADED = 0.6, 0.15
#: The chance that a path ends at each variable, its greatest length, and how near it keeps.
_ENDING, _LONGEST, _NEAREST = 0.4, 8, 4
#: The share of crossovers that are made. The other children make a move.
_CROSSED = 0.35
#: A mate is the nearest of so many members.
_SUITORS = 4


def some_variables(space: Space, count: int, rng: np.random.Generator) -> Bools:
    """`count` rows that each mark from one variable to all, evenly in the logarithm.

    They are a district, a stretch of the tour of `space.places`, where there is one.
    """
    return _around(rng.integers(space.n_variables, size=count), space, rng)


def moved_choices(variables: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """Each row after one move among catalog choices: of a district, or along a path."""
    options = np.minimum(np.floor(variables), space.upper - 1)
    first = rng.integers(space.n_variables, size=len(options))
    steps = rng.choice([-1.0, 1.0], len(options))
    own = options[np.arange(len(options)), first]
    steps[own == 0], steps[own == space.upper[first] - 1] = 1, -1
    is_wide = rng.random(len(options)) < _DISTRICTS
    for rows, move in ((is_wide, _resize_districts), (~is_wide, _resize_paths)):
        move(options, np.flatnonzero(rows), first[rows], steps[rows], space, rng)
    return options + 0.5


def bred_choices(
    members: Population, rows: Ints, space: Space, rng: np.random.Generator,
    probability: float = 1.0, mates: Ints | None = None,
) -> Floats:  # fmt: skip
    """A child of each of these rows: with `some_variables` from its mate, or else after a move.

    By default the mate is a member with like objectives, whose options are likely to fit.
    """
    own = members.variables[rows]
    crossed = np.flatnonzero(rng.random(len(rows)) < probability * _CROSSED)
    mates = _nearby(members.objectives, rows[crossed], rng) if mates is None else mates[crossed]
    children, taken = own.copy(), some_variables(space, len(crossed), rng)
    children[crossed] = np.where(taken, members.variables[mates], own[crossed])
    return made_new(children, own, space, rng)


def made_new(children: Floats, own: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """`children`, changed in place: each that is still its `own` design makes a move."""
    same = (children.astype(np.int32) == own.astype(np.int32)).all(axis=1)
    children[same] = moved_choices(children[same], space, rng)
    return children


def _nearby(objectives: Floats, rows: Ints, rng: np.random.Generator) -> Ints:
    """For each row, the nearest different one among a few that are drawn at random."""
    points, drawn = normalise(objectives), rng.integers(len(objectives), size=(len(rows), _SUITORS))
    gaps = np.abs(points[drawn] - points[rows, None]).sum(axis=2)
    return drawn[np.arange(len(rows)), np.where(gaps > 0, gaps, np.inf).argmin(axis=1)]


def _around(first: Ints, space: Space, rng: np.random.Generator) -> Bools:
    n, first = space.n_variables, first[:, None]
    sizes = n ** rng.random(first.shape)
    if space.places is None:
        return (rng.random((len(first), n), dtype=np.float32) < sizes / n) | (np.arange(n) == first)
    return np.abs(space.places - space.places[first]) < sizes


def _resize_districts(
    options: Floats, rows: Ints, first: Ints, steps: Floats, space: Space, rng: np.random.Generator
) -> None:
    """Around `first`, those of its option take a step together; in half, the larger ones too."""
    before, own = options[rows], options[rows, first, None]
    alike = np.where(rng.random(own.shape) < 0.5, before >= own, before == own)
    after = before + (alike & _around(first, space, rng)) * steps[:, None]
    options[rows] = np.minimum(np.maximum(after, 0), space.upper - 1)


def _resize_paths(
    options: Floats, rows: Ints, first: Ints, steps: Floats, space: Space, rng: np.random.Generator
) -> None:
    """From `first` through its neighbours, each takes the same option or step, or steps back."""
    leap, kind, size = rng.random((3, len(rows)))
    steps = steps * np.where(leap < _LEAPS, space.upper[first] ** size, 1).astype(int)
    steps = np.where(leap > 1 - _TO_FIRST, -options[rows, first], steps)
    path = np.tile(first, (_LONGEST, 1))
    for place in range(1, _LONGEST):
        path[place] = _next_to(path[place - 1], space, rng)
    turns = np.where(kind > 1 - _TRADED, (-1) ** np.arange(_LONGEST)[:, None], 1)
    wanted = np.where(kind < _LEVELLED, options[rows, first], options[rows, path]) + turns * steps
    is_on = np.arange(_LONGEST)[:, None] < rng.geometric(_ENDING, len(rows))
    changed = path[is_on]
    options[rows[is_on.nonzero()[1]], changed] = wanted[is_on].clip(0, space.upper[changed] - 1)


def _next_to(variables: Ints, space: Space, rng: np.random.Generator) -> Ints:
    draws = rng.random(len(variables))
    if space.neighbours is None:
        return (draws * space.n_variables).astype(int)
    return space.neighbours[
        variables, (draws * min(_NEAREST, space.neighbours.shape[1])).astype(int)
    ]
