"""Small problems whose answers are known by hand, and helpers to run strategies on them."""

import io

import numpy as np

from pipeopt.search.problem import Population, Scores, Space


class Recorded:
    """A problem made from a function, which keeps all that it is asked and all that it answers."""

    def __init__(self, space, score):
        self.space = space
        self.score = score
        self.batches = []

    def evaluate(self, variables):
        objectives, violation = self.score(variables)
        self.batches.append(Population(variables.copy(), objectives.copy(), violation.copy()))
        return Scores(objectives, violation)

    @property
    def seen(self):
        return Population(*(np.concatenate(parts) for parts in zip(*self.batches, strict=True)))


def box(n_variables, n_objectives=2):
    return Space(np.zeros(n_variables), np.ones(n_variables), n_objectives)


def fenced_line(scale=(1, 1)):
    """The front is f1 + f2 = 1.5, held there by a fence: all that is better is infeasible."""

    def score(x):
        height = x[:, 1:].mean(axis=1)
        objectives = np.column_stack([x[:, 0], 1 - x[:, 0] + height])
        return objectives * scale, np.maximum(0.5 - height, 0)

    return Recorded(Space(np.array([0.0, -2, -3]), np.array([1.0, 3, 1]), 2), score)


def distances(n_variables, n_objectives):
    """Each objective is the squared distance to a point of its own."""
    targets = np.random.default_rng(0).random((n_objectives, n_variables))

    def score(x):
        return np.column_stack([((x - c) ** 2).sum(axis=1) for c in targets]), np.zeros(len(x))

    return Recorded(box(n_variables, n_objectives), score)


def pipes_in_series(choices=(6, 6, 6, 6, 1)):
    """Cost against head loss, with a limit on the loss. Size k has diameter k + 1."""
    space = Space.of_choices(np.array(choices), 2)
    lengths = 1 + np.sqrt(np.arange(len(choices)))

    def score(x):
        diameters = space.to_choices(x) + 1.0
        loss = (lengths / diameters**2).sum(axis=1)
        cost = 1e5 * (lengths * diameters**1.5).sum(axis=1)
        return np.column_stack([cost, loss]), np.maximum(loss - 4.5, 0)

    return Recorded(space, score)


def members(objectives, violation=None, variables=None):
    """A population; unless given, a member's one variable is its row number."""
    objectives = np.array(objectives, dtype=float)
    count = len(objectives)
    return Population(
        np.arange(count, dtype=float)[:, None] if variables is None else np.array(variables, float),
        objectives,
        np.zeros(count) if violation is None else np.array(violation, dtype=float),
    )


def pareto_set(objectives):
    """The non-dominated objective vectors, straight from the definition."""
    rows = np.unique(objectives, axis=0)
    return {tuple(row) for row in rows if (rows <= row).all(axis=1).sum() == 1}


def through_file(state):
    file = io.BytesIO()
    np.savez(file, **state)
    file.seek(0)
    with np.load(file, allow_pickle=False) as saved:
        return dict(saved)


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_array_equal(a, b)


class Halves:
    """Stands in for a generator: every uniform draw is one half and every normal draw is one."""

    def __init__(self):
        self._rng = np.random.default_rng(0)

    def random(self, size, dtype=float):
        return np.full(size, 0.5)

    def normal(self, size):
        return np.ones(size)

    def __getattr__(self, name):
        return getattr(self._rng, name)
