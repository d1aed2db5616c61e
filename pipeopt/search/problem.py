"""What a strategy searches: a box of real variables, objectives to minimise and a violation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints


@dataclass(frozen=True)
class Space:
    """The variables' bounds and the number of objectives: all that a strategy is told.

    Where `choices` is set, variable i stands for one of `choices[i]` ordered options. Where
    `neighbours` is, row i lists the variables that bear most on variable i, the nearest first.
    """

    lower: Floats
    upper: Floats
    n_objectives: int
    choices: Ints | None = None
    neighbours: Ints | None = None

    @classmethod
    def of_choices(cls, choices: Ints, n_objectives: int) -> "Space":
        """A space in which option k of a variable owns the interval [k, k + 1)."""
        return cls(np.zeros(len(choices)), choices.astype(float), n_objectives, choices)

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    @cached_property
    def places(self) -> Ints | None:
        """Each variable's place on a tour from neighbour to neighbour, if they have any."""
        if self.neighbours is None:
            return None
        nearest_last = self.neighbours[:, ::-1].tolist()
        reached: dict[int, None] = {}
        stack = list(range(self.n_variables))[::-1]
        while stack:
            if (variable := stack.pop()) not in reached:
                reached[variable] = None
                stack += nearest_last[variable]
        return np.argsort(list(reached)).astype(np.int32)

    def part(self, columns: Ints) -> "Space":
        """The space of some of the variables."""
        choices = None if self.choices is None else self.choices[columns]
        neighbours = None
        if self.neighbours is not None:  # in place of one that is left out, the variable itself
            places = np.full(self.n_variables, -1)
            places[columns] = np.arange(len(columns))
            neighbours = places[self.neighbours[columns]]
            neighbours = np.where(neighbours < 0, places[columns, None], neighbours)
        bounds = self.lower[columns], self.upper[columns]
        return Space(*bounds, self.n_objectives, choices, neighbours)

    def to_choices(self, variables: Floats) -> Designs:
        """The option that each real variable stands for."""
        return np.clip(variables, 0, self.upper - 1).astype(np.uint8)

    def from_choices(self, designs: Designs) -> Floats:
        """The middle of each chosen option's interval."""
        return designs + 0.5


class Scores(NamedTuple):
    """Finite objectives to minimise, one row a candidate, and a violation: 0 where feasible."""

    objectives: Floats
    violation: Floats


class Population(NamedTuple):
    """Candidates with their scores."""

    variables: Floats
    objectives: Floats
    violation: Floats


class Problem(Protocol):
    """Anything that scores a whole array of candidates at once."""

    @property
    def space(self) -> Space: ...

    def evaluate(self, variables: Floats) -> Scores: ...
