"""Plug in an optimizer of your own, here differential evolution, and compare it with another."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pipeopt
from pipeopt.search.dominance import best_of, crowding, ranks
from pipeopt.search.population import join, take

NETWORK = Path(__file__).parent.parent / "networks" / "two_loop.inp"


class DifferentialEvolution(pipeopt.Strategy):
    name = "differential-evolution"
    title = "Differential evolution"

    @dataclass(frozen=True)
    class Parameters:
        population: int = 50
        step: float = 0.5
        crossover: float = 0.2

    parents = None  # attributes set on self are checkpointed with no further code

    def ask(self):
        size = self.parameters.population
        if self.parents is None:
            self.children = self.first_population(size)
            return self.children
        own = self.parents.variables
        base, plus, minus = own[self.rng.integers(size, size=(3, size))]
        crossed = self.rng.random(own.shape) < self.parameters.crossover
        children = np.where(crossed, base + self.parameters.step * (plus - minus), own)
        self.children = np.clip(children, self.space.lower, self.space.upper)
        return self.children

    def tell(self, objectives, violation):
        pool = pipeopt.Population(self.children, objectives, violation)
        if self.parents is not None:
            pool = join(self.parents, pool)
        order = np.lexsort((-crowding(pool.objectives), ranks(pool.objectives, pool.violation)))
        self.parents = take(pool, order[: self.parameters.population])

    def front(self):
        return best_of(self.parents)


if __name__ == "__main__":
    front = pipeopt.optimize(
        NETWORK, algorithms=[DifferentialEvolution, "amopso-da"], evaluations=5000, seed=1
    )
    print((Path(front.attrs["run"]) / "comparison.csv").read_text(encoding="utf-8-sig"))
