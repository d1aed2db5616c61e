"""MOEA/D-GUAW: decomposition with global replacement and adaptive weights.

Yuan, Yin, Huang et al., Control Theory & Applications 40(4), 2023, pages 653-662.
Equation and table numbers are the paper's; docs/algorithms.md gives the departures from it.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, best_rows, crowding
from pipeopt.search.neighbourhoods import bred_choices
from pipeopt.search.operators import clip, sbx
from pipeopt.search.parameters import LARGEST_POPULATION, PublishedParameters, bounded
from pipeopt.search.population import empty, join, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import spans
from pipeopt.search.strategy import Strategy
from pipeopt.search.subproblems import (
    activity,
    lambdas_of,
    mates_from,
    neighbourhoods,
    replacements,
    sparsities,
    tchebycheff,
)
from pipeopt.search.weights import uniform_weights

#: The share of their sum that is added to scaled objectives and to weights alike. Without it, the
#: subproblem on an axis keeps a point far off in the other objectives, which distorts the scale.
_AUGMENTATION = 0.01
#: The share of the way, on a log scale, that the scale moves to each generation's ranges.
_SCALE_STEP = 0.15
#: For this share of the run, ranges within this factor of each other count as equal. Early ones
#: say how far the members are from the front, and following them loses its ends.
_EARLY, _ALIKE = 0.3, 100.0
#: How many of the sparsest members are tried as the place for a new weight.
_PLACES_TRIED = 30
#: The external population's limit, in populations.
_EXTERNAL_SIZE = 2


@dataclass(frozen=True)
class MoeadGuawParameters(PublishedParameters):
    """The paper's settings (section 4.1). None takes its value for two objectives, or for more."""

    #: 150 or 190; rounded down to a whole lattice of weights.
    population: int | None = bounded(None, 4, LARGEST_POPULATION)
    #: T; by default a tenth of the population.
    neighbours: int | None = bounded(None, 2)
    neighbour_mating: float = bounded(0.9, 0, 1)
    crossover_probability: float = bounded(0.9, 0, 1)
    #: Not in the paper. Global replacement leaves few distinct parents, so steps must be wide.
    crossover_index: float = bounded(5.0, 0)
    #: For each variable; by default one over their number.
    mutation_probability: float | None = bounded(None, 0, 1)
    mutation_index: float = bounded(20.0, 0)
    #: Alpha: a generation is quiet when its activity is below this. The paper's is 0.001.
    least_activity: float = bounded(0.0001, 0)
    #: L, 6 or 8: the population has converged after more quiet generations than this in a row.
    quiet_generations: int | None = bounded(None, 0)
    #: Sigma, 0.005 or 0.05: a member whose neighbours are nearer than this is crowded.
    least_sparsity: float | None = bounded(None, 0)
    #: nus, 10 or 20: the most weights moved in a generation; 0 for fixed weights.
    most_adjustments: int | None = bounded(None, 0)
    global_replacement: bool = True
    #: The fewest children that are bred and evaluated together; the paper's is 1.
    batch: int = bounded(32, 1)

    printed: ClassVar = {"least_activity": 0.001, "batch": 1}


class MoeadGuaw(Strategy):
    """One member for each weight. A child may replace any of them until the search settles."""

    name = "moead-guaw"
    title = "MOEA/D-GUAW"
    Parameters = MoeadGuawParameters
    parameters: MoeadGuawParameters

    def __init__(
        self, space: Space, rng: np.random.Generator, parameters: MoeadGuawParameters | None = None
    ) -> None:
        super().__init__(space, rng, parameters)
        settings, two = self.parameters, space.n_objectives == 2
        size = settings.population or (150 if two else 190)
        self.patience = _given(settings.quiet_generations, 6 if two else 8)
        self.least_sparsity = _given(settings.least_sparsity, 0.005 if two else 0.05)
        self.most_adjustments = _given(settings.most_adjustments, 10 if two else 20)
        self.weights = uniform_weights(space.n_objectives, size)
        self.neighbours = self._neighbourhoods()
        self.members = self.previous = self.offspring = self.external = empty(space)
        self.ideal = np.full(space.n_objectives, np.inf)
        self.span: Floats = np.ones(space.n_objectives)
        self.quiet = 0
        #: The subproblems that have yet to breed in this generation, and the last ask's children.
        self.queue: Ints = np.empty(0, dtype=np.int64)
        self.children = self.members.variables
        self.visited = Visited(space)

    @property
    def converged(self) -> bool:
        return self.quiet > self.patience

    def ask(self) -> Floats:
        if len(self.members.violation):
            batches = max(len(self.queue) // self.parameters.batch, 1)
            children = self._breed(self.queue[: len(self.queue) // batches])
        else:
            children = self.first_population(len(self.weights))
        self.children = self.visited.avoid(children, self.rng)
        return self.children

    def tell(self, objectives: Floats, violation: Floats) -> None:
        children = Population(self.children, objectives, violation)
        if not len(self.members.violation):
            self.members = children
            self._note_ideal(children)
            self.span = self._ranges()
            self._start_generation()
            return
        subproblems, self.queue = np.split(self.queue, [len(violation)])
        self._replace(children, subproblems)
        self.offspring = join(self.offspring, children)
        if not len(self.queue):
            self._end_generation()
            self._start_generation()

    def front(self) -> Population:
        return best_of(self.members)

    def _start_generation(self) -> None:
        self.previous, self.offspring = self.members, empty(self.space)
        self.queue = self.rng.permutation(len(self.weights))

    def _note_ideal(self, candidates: Population) -> None:
        feasible = candidates.objectives[candidates.violation <= 0]
        self.ideal = np.minimum(self.ideal, feasible.min(axis=0, initial=np.inf))

    def _ranges(self) -> Floats:
        """How far the members reach from the ideal point; the feasible ones, if there are any."""
        _, objectives, violation = self.members
        counted = objectives if violation.all() else objectives[violation <= 0]
        ranges = spans(self._origin(), counted.max(axis=0))
        return np.full_like(ranges, ranges.max()) if self._count_as_equal(ranges) else ranges

    def _count_as_equal(self, ranges: Floats) -> bool:
        is_early = self.progress < _EARLY and not self.parameters.as_printed
        return bool(is_early and ranges.max() < _ALIKE * ranges.min())

    def _origin(self) -> Floats:
        """The ideal point of the feasible candidates; until there is one, of the members."""
        return self.ideal if np.isfinite(self.ideal[0]) else self.members.objectives.min(axis=0)

    def _scaled(self, population: Population) -> Floats:
        points = population.objectives - self._origin()
        return points if self.parameters.as_printed else _augmented(points / self.span)

    def _rays(self, weights: Floats) -> Floats:
        """Where these weights' optima lie. As printed, a weight is equation 2's lambda itself."""
        return 1 / weights.clip(1e-6) if self.parameters.as_printed else _augmented(weights)

    def _breed(self, subproblems: Ints) -> Floats:
        """Table 1, line 5: two parents from the neighbourhood, or now and then from anywhere."""
        settings, rng, count = self.parameters, self.rng, len(subproblems)
        mates = mates_from(self.neighbours, subproblems, settings.neighbour_mating, rng)
        if self.space.choices is not None and not settings.as_printed:
            probability = settings.crossover_probability
            return bred_choices(self.members, mates[0], self.space, rng, probability, mates[1])
        first, second = self.members.variables[mates]
        crossover = settings.crossover_index, settings.crossover_probability
        children, _ = sbx(first, second, self.space, rng, *crossover)
        return clip(children + self._mutation_steps(count), self.space)

    def _mutation_steps(self, count: int) -> Floats:
        """Polynomial mutation in its first form, which can land on a bound when it is clipped."""
        settings, width = self.parameters, self.space.upper - self.space.lower
        steps = np.zeros((count, len(width)))
        rate = _given(settings.mutation_probability, 1 / len(width))
        mutated = self.rng.random(steps.shape, dtype=np.float32) < rate
        draws = self.rng.uniform(-1, 1, np.count_nonzero(mutated))
        steps[mutated] = np.copysign(1 - abs(draws) ** (1 / (settings.mutation_index + 1)), draws)
        return steps * width

    def _replace(self, children: Population, subproblems: Ints) -> None:
        """Table 2, lines 5 to 11."""
        self._note_ideal(children)
        size = len(self.weights)
        if self.converged or not self.parameters.global_replacement:
            rivals = self.neighbours[subproblems]
            draws = np.zeros(rivals.shape)
        else:
            starts = self.rng.integers(size, size=(len(subproblems), 1))
            rivals = self.rng.permutation(size)[(starts + np.arange(size)) % size]
            draws = self.rng.random(rivals.shape)
        pool = join(self.members, children)
        lambdas = lambdas_of(self._rays(self.weights))
        holders = replacements(self._scaled(pool), pool.violation, lambdas, rivals, draws)
        self.members = take(pool, holders)

    def _end_generation(self) -> None:
        """Table 2, lines 11 to 19."""
        self._update_external()
        before, after = self._scaled(self.previous), self._scaled(self.members)
        change = activity(before, after, self._rays(self.weights))
        settled = change < self.parameters.least_activity and not self.members.violation.any()
        # Weights that moved under the early scale would be out of place under the true one.
        self.quiet = self.quiet + 1 if settled and not self._count_as_equal(self.span) else 0
        if self.converged:
            moved = 0
            while moved < self.most_adjustments and self._move_a_weight():
                moved += 1
            if moved:
                self.neighbours = self._neighbourhoods()
        self.span = self.span * (self._ranges() / self.span) ** _SCALE_STEP

    def _update_external(self) -> None:
        """The non-dominated candidates that the population has dropped or turned away."""
        size = len(self.weights)
        dropped = (self.previous.objectives != self.members.objectives).any(axis=1)
        turned_away = [] if self.parameters.as_printed else [self.offspring]
        pool = join(self.members, self.external, take(self.previous, dropped), *turned_away)
        rows = best_rows(pool.objectives, pool.violation)
        rows = rows[rows >= size]
        if len(rows) > _EXTERNAL_SIZE * size:
            loneliest = np.argsort(-crowding(pool.objectives[rows]), kind="stable")
            rows = rows[loneliest[: _EXTERNAL_SIZE * size]]
        self.external = take(pool, rows)

    def _move_a_weight(self) -> bool:
        """Table 2, lines 15 to 18: the most crowded subproblem moves to the sparsest place."""
        size, pool = len(self.weights), join(self.members, self.external)
        points = self._scaled(pool)
        sparsity, nearest = sparsities(points[:size])
        as_printed = self.parameters.as_printed
        stays = (self.weights.max(axis=1) == 1) & (not as_printed)  # these hold the front's ends
        crowded = np.where(stays, np.inf, sparsity).argmin()
        if stays[crowded] or sparsity[crowded] >= self.least_sparsity or len(points) == size:
            return False
        sparse = np.argsort(-sparsity, kind="stable")[:_PLACES_TRIED]
        beside = nearest[sparse, 0 if as_printed else -1]
        weights = (self.weights[sparse] + self.weights[beside]) / 2  # equation 6
        values = tchebycheff(points, self._rays(weights)[:, None])
        recruits = size + values[:, size:].argmin(axis=1)
        # Where a member is the best for the new weight too, its ray meets a gap in the front.
        for place in np.flatnonzero((values.argmin(axis=1) >= size) | as_printed):
            recruit = recruits[place]
            room = np.linalg.norm(points[:size] - points[recruit], axis=1).min()
            if as_printed or room > sparsity[crowded] / 2:
                rows = np.arange(len(points))
                rows[crowded], self.weights[crowded] = recruit, weights[place]
                self.members = take(pool, rows[:size])
                self.external = take(pool, np.delete(rows, recruit)[size:])
                return True
        return False

    def _neighbourhoods(self) -> Ints:
        count = self.parameters.neighbours or max(len(self.weights) // 10, 2)
        return neighbourhoods(self.weights, count)


def _augmented(vectors: Floats) -> Floats:
    return vectors + _AUGMENTATION * vectors.sum(axis=-1, keepdims=True)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
