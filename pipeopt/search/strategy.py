"""The interface of an optimizer: ask for candidates, tell their scores, read the front."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.search.memory import Remembering
from pipeopt.search.parameters import CheckedParameters
from pipeopt.search.problem import Population, Space


class Strategy(Remembering, ABC):
    """An optimizer. The run loop owns the budget and the evaluation, and alternates ask and tell.

    `state()` and `restore()` come from `Remembering`. Like `front()`, they may be called between
    an ask and its tell. All randomness must come from `rng`, whose state the run loop saves.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    Parameters: ClassVar[type[Any]] = CheckedParameters

    #: The share of the budget that is spent, from 0 to 1; the run loop sets it before each ask.
    progress: float = 0.0
    #: Candidates for `first_population` to include; the run loop sets it before the first ask.
    starts: Floats | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()
        if "title" not in vars(cls):
            cls.title = cls.__name__

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        self.space = space
        self.rng = rng
        self.parameters = self.Parameters() if parameters is None else parameters

    @abstractmethod
    def ask(self) -> Floats:
        """One or more candidates within the bounds, a row each."""

    @abstractmethod
    def tell(self, objectives: Floats, violation: Floats) -> None:
        """Take the scores of every candidate of the last ask, in its order."""

    @abstractmethod
    def front(self) -> Population:
        """The best trade-offs found so far, or the least violating candidates."""

    def first_population(self, size: int) -> Floats:
        """`size` uniformly random candidates, the first of them replaced by `starts`."""
        space = self.space
        variables = self.rng.uniform(space.lower, space.upper, (size, space.n_variables))
        if self.starts is not None:
            variables[: len(self.starts)] = self.starts[:size]
        return variables
