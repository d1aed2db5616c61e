"""What a strategy searches: a box of real variables, objectives to minimise and a violation."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints


@dataclass(frozen=True)
class Space:
    """The variables' bounds and the number of objectives: all that a strategy is told.

    Where `choices` is set, variable i stands for one of `choices[i]` ordered options.
    """

    lower: Floats
    upper: Floats
    n_objectives: int
    choices: Ints | None = None

    @classmethod
    def of_choices(cls, choices: Ints, n_objectives: int) -> "Space":
        """A space in which option k of a variable owns the interval [k, k + 1)."""
        return cls(np.zeros(len(choices)), choices.astype(float), n_objectives, choices)

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    def part(self, columns: Ints) -> "Space":
        """The space of some of the variables."""
        choices = None if self.choices is None else self.choices[columns]
        return Space(self.lower[columns], self.upper[columns], self.n_objectives, choices)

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
