"""pymoo's NSGA-II, NSGA-III, MOEA/D and RVEA behind the strategy interface.

Crossover, mutation, survival and decomposition are pymoo's, with its default settings. What lasts
between generations is kept here as plain arrays, so that these runs resume like any other.
Infeasible candidates rank after feasible ones, by their violation.
"""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pymoo.core.population import Population as Individuals
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

from pipeopt.arrays import Floats, Ints
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, dominates, is_better
from pipeopt.search.operators import tournament
from pipeopt.search.parameters import LARGEST_POPULATION, CheckedParameters, bounded
from pipeopt.search.population import empty, join, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise, spans
from pipeopt.search.strategy import Strategy
from pipeopt.search.subproblems import mates_from, neighbourhoods
from pipeopt.search.weights import uniform_weights, usual_population

#: pymoo mutates this share of the children, each variable with probability 1/n.
_MUTATED_SHARE = 0.9


@dataclass(frozen=True)
class _Parameters(CheckedParameters):
    #: By default the customary size for the number of objectives.
    population: int | None = bounded(None, 4, LARGEST_POPULATION)
    crossover_probability: float = bounded(1.0, 0, 1)
    crossover_index: float = bounded(30.0, 0)
    mutation_index: float = bounded(20.0, 0)


@dataclass(frozen=True)
class Nsga2Parameters(_Parameters):
    crossover_probability: float = bounded(0.9, 0, 1)
    crossover_index: float = bounded(15.0, 0)


@dataclass(frozen=True)
class RveaParameters(_Parameters):
    alpha: float = bounded(2.0, 0)
    adaptation_interval: float = bounded(0.1, 0.001, 1)


@dataclass(frozen=True)
class MoeadParameters(_Parameters):
    crossover_index: float = bounded(20.0, 0)
    neighbours: int = bounded(20, 2)
    neighbour_mating: float = bounded(0.9, 0, 1)


class _Genetic(Strategy):
    """Parents make a generation of children, and the best of both survive."""

    Parameters: ClassVar[type[Any]] = _Parameters

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        super().__init__(space, rng, parameters)
        self.size = self.parameters.population or usual_population(space.n_objectives)
        self.members = empty(space)
        self.children = self.members.variables
        self.visited = Visited(space)

    def ask(self) -> Floats:
        started = len(self.members.violation) > 0
        children = self._breed() if started else self.first_population(self.size)
        self.children = self.visited.avoid(children, self.rng)
        return self.children

    def front(self) -> Population:
        return best_of(self.members)

    @abstractmethod
    def _breed(self) -> Floats: ...

    def _cross(self, mates: Ints) -> Floats:
        """Two children, along the first axis, for each column of `mates`."""
        parents, each = self.members.variables[mates], np.ones((mates.shape[1], 1))
        index, bounds = each * self.parameters.crossover_index, (self.space.lower, self.space.upper)
        children = cross_sbx(parents, *bounds, index, each / 2, each / 2, random_state=self.rng)
        uncrossed = self.rng.random(len(each)) >= self.parameters.crossover_probability
        children[:, uncrossed] = parents[:, uncrossed]
        return children

    def _mutate(self, children: Floats) -> Floats:
        space, count = self.space, len(children)
        rate = min(0.5, 1 / space.n_variables) * (self.rng.random(count) < _MUTATED_SHARE)
        index = np.full(count, self.parameters.mutation_index)
        return mut_pm(children, space.lower, space.upper, index, rate, False, random_state=self.rng)


class _Generational(_Genetic):
    """A genetic algorithm whose survivors one of pymoo's `Survival` classes chooses."""

    def tell(self, objectives: Floats, violation: Floats) -> None:
        merged = join(self.members, Population(self.children, objectives, violation))
        rows = np.argsort(merged.violation, kind="stable")
        feasible, infeasible = np.split(rows, [np.count_nonzero(merged.violation <= 0)])
        if len(feasible):
            feasible = feasible[self._survive(merged.objectives[feasible])]
        room = self.size - np.count_nonzero(merged.violation <= 0)
        self.members = take(merged, np.concatenate([feasible, infeasible[: max(room, 0)]]))

    @abstractmethod
    def _survive(self, objectives: Floats) -> Ints:
        """The feasible rows that survive."""

    def _breed(self) -> Floats:
        mates = self._parents(2 * ((self.size + 1) // 2)).reshape(2, -1)
        return self._mutate(np.concatenate(self._cross(mates))[: self.size])

    def _parents(self, count: int) -> Ints:
        return tournament(self.members.violation, count, self.rng)

    def _apply(self, survival: Any, objectives: Floats, **options: Any) -> tuple[Ints, Any]:
        """The rows that `survival` keeps, and pymoo's individuals for them."""
        everyone = Individuals.new(F=objectives)
        problem = PymooProblem(n_var=1, n_obj=self.space.n_objectives)
        with warnings.catch_warnings(), np.errstate(all="ignore"):  # NSGA-III silences them all
            kept = survival.do(
                problem, everyone, n_survive=self.size, random_state=self.rng, **options
            )
        row_of = {id(individual): row for row, individual in enumerate(everyone)}
        return np.array([row_of[id(individual)] for individual in kept]), kept


class Nsga2(_Generational):
    """Deb, Pratap, Agarwal and Meyarivan (2002): non-dominated sorting, then crowding."""

    name = "nsga2"
    title = "NSGA-II"
    Parameters = Nsga2Parameters

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        super().__init__(space, rng, parameters)
        self.crowding = np.zeros(self.size)

    def _survive(self, objectives: Floats) -> Ints:
        from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

        rows, kept = self._apply(RankAndCrowding(), objectives)
        self.crowding[:] = 0
        self.crowding[: len(rows)] = kept.get("crowding")
        return rows

    def _parents(self, count: int) -> Ints:
        """Binary tournaments by violation, then dominance, then crowding."""
        rounds = -(-2 * count // self.size)
        entrants = np.concatenate([self.rng.permutation(self.size) for _ in range(rounds)])
        first, second = entrants[: 2 * count].reshape(-1, 2).T
        one, other = take(self.members, first), take(self.members, second)
        lonelier = self.crowding[first] >= self.crowding[second]
        wins = dominates(one, other) | (lonelier & ~dominates(other, one))
        return np.asarray(np.where(wins, first, second))


class Nsga3(_Generational):
    """Deb and Jain (2014): non-dominated sorting, then niches around reference directions."""

    name = "nsga3"
    title = "NSGA-III"

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        super().__init__(space, rng, parameters)
        self.directions = uniform_weights(space.n_objectives, self.size)
        self.ideal_point = np.full(space.n_objectives, np.inf)
        self.worst_point = -self.ideal_point
        self.extreme_points: Floats | None = None

    def _survive(self, objectives: Floats) -> Ints:
        from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival

        survival = ReferenceDirectionSurvival(self.directions)
        lasting = ("ideal_point", "worst_point", "extreme_points")
        _copy(lasting, self, survival.norm)
        rows, _ = self._apply(survival, objectives)
        _copy(lasting, survival.norm, self)
        return rows


class Rvea(_Generational):
    """Cheng, Jin, Olhofer and Sendhoff (2016): each reference vector keeps its least APD."""

    name = "rvea"
    title = "RVEA"
    Parameters = RveaParameters

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        super().__init__(space, rng, parameters)
        self.directions = uniform_weights(space.n_objectives, self.size)
        self.ideal = np.full(space.n_objectives, np.inf)
        self.extent: Floats = np.ones(space.n_objectives)
        self.adaptations = 0

    def _survive(self, objectives: Floats) -> Ints:
        from pymoo.algorithms.moo.rvea import APDSurvival

        survival = APDSurvival(self.directions * self.extent, self.parameters.alpha)
        survival.ideal = self.ideal
        rows, _ = self._apply(survival, objectives, n_gen=self.progress, n_max_gen=1)
        self.ideal = survival.ideal
        due = int(self.progress / self.parameters.adaptation_interval)
        if due > self.adaptations:
            self.adaptations, self.extent = due, spans(self.ideal, survival.nadir)
        return rows


class Moead(_Genetic):
    """Zhang and Li (2007), a generation at a time like pymoo's `ParallelMOEAD`.

    The decomposition is Tchebycheff's for two objectives and PBI for more. pymoo leaves objectives
    unscaled, which suits test problems; over catalog choices they are scaled by their ranges.
    """

    name = "moead"
    title = "MOEA/D"
    Parameters = MoeadParameters

    def __init__(self, space: Space, rng: np.random.Generator, parameters: Any = None) -> None:
        super().__init__(space, rng, parameters)
        self.weights = uniform_weights(space.n_objectives, self.size)
        self.size = len(self.weights)
        self.neighbours = neighbourhoods(self.weights, self.parameters.neighbours)
        self.ideal = np.full(space.n_objectives, np.inf)

    def _breed(self) -> Floats:
        everyone, local_share = np.arange(self.size), self.parameters.neighbour_mating
        pairs = self._cross(mates_from(self.neighbours, everyone, local_share, self.rng))
        return self._mutate(pairs[self.rng.integers(2, size=self.size), everyone])

    def tell(self, objectives: Floats, violation: Floats) -> None:
        pool = join(self.members, Population(self.children, objectives, violation))
        self.ideal = np.minimum(self.ideal, objectives.min(axis=0))
        holders = np.arange(self.size)
        if len(self.members.violation):
            points = pool.objectives - self.ideal
            if self.space.choices is not None:
                points = normalise(pool.objectives, self.ideal, self.members.objectives.max(axis=0))
            held = self._decompose(points[: self.size], self.weights)
            repeated = np.repeat(points[self.size :], self.neighbours.shape[1], axis=0)
            offers = self._decompose(repeated, self.weights[self.neighbours.ravel()])
            offers = offers.reshape(self.neighbours.shape)
            for child in self.rng.permutation(self.size):
                near, offer = self.neighbours[child], offers[child]
                won = is_better(offer, violation[child], held[near], pool.violation[holders[near]])
                holders[near[won]], held[near[won]] = self.size + child, offer[won]
        self.members = take(pool, holders)

    def _decompose(self, points: Floats, weights: Floats) -> Floats:
        from pymoo.decomposition.pbi import PBI
        from pymoo.decomposition.tchebicheff import Tchebicheff

        method = Tchebicheff() if self.space.n_objectives == 2 else PBI()
        return method.do(points, weights, _type="one_to_one")


def _copy(names: tuple[str, ...], source: Any, target: Any) -> None:
    for name in names:
        setattr(target, name, getattr(source, name))
