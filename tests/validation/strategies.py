"""Optimizers that should not be trusted, for the checks to catch."""

import numpy as np

from pipeopt.search.algorithms.maoea_its import MaoeaIts
from pipeopt.search.dominance import best_of
from pipeopt.search.population import empty, join
from pipeopt.search.problem import Population
from pipeopt.search.strategy import Strategy


class RandomSearch(Strategy):
    name = "random-search"

    def __init__(self, space, rng, parameters=None):
        super().__init__(space, rng, parameters)
        self.best = empty(space)

    def ask(self):
        self.asked = self.first_population(1000)
        return self.asked

    def tell(self, objectives, violation):
        self.best = best_of(join(self.best, Population(self.asked, objectives, violation)))

    def front(self):
        return self.best


class Boastful(RandomSearch):
    """Claims a perfect score for whatever it found."""

    name = "boastful"

    def front(self):
        return self.best._replace(objectives=np.zeros_like(self.best.objectives))


class NoSelection(MaoeaIts):
    """Breeds as usual, but survival is a lottery."""

    name = "no-selection"

    def _select(self, objectives):
        return self.rng.permutation(len(objectives))[: self.size]


class OneObjective(MaoeaIts):
    """Converges, but to one end of the front."""

    name = "one-objective"

    def _select(self, objectives):
        return np.argsort(objectives[:, 0])[: self.size]


class Lawless(MaoeaIts):
    """Sound without limits, but prefers the larger violation."""

    name = "lawless"

    def tell(self, objectives, violation):
        super().tell(objectives, np.where(violation > 0, 1 / (1 + violation), violation.any()))


class Heedless(MaoeaIts):
    """Never looks at the violation."""

    name = "heedless"

    def tell(self, objectives, violation):
        super().tell(objectives, 0 * violation)


class UnitBox(MaoeaIts):
    """Among catalog choices, never leaves the first option."""

    name = "unit-box"

    def ask(self):
        asked = super().ask()
        self.children = asked if self.space.choices is None else asked / self.space.upper
        return self.children


class Crashing(RandomSearch):
    name = "crashing"

    def tell(self, objectives, violation):
        self.best = objectives[:, 99]
