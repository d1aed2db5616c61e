"""MaOEA-ITS: a many-objective evolutionary algorithm with two-stage selection by IGD+.

Zhang, Liu, Liu, Zheng and Yang, Control Theory & Applications 40(5), 2023, pages 801-816.
Equation and table numbers are the paper's; docs/algorithms.md gives the departures from it.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import compiled
from pipeopt.errors import InputError
from pipeopt.search.choices import Visited
from pipeopt.search.clustering import fuzzy_c_means
from pipeopt.search.dominance import best_of, non_dominated
from pipeopt.search.neighbourhoods import bred_choices
from pipeopt.search.operators import polynomial_mutation, sbx
from pipeopt.search.parameters import LARGEST_POPULATION, PublishedParameters, bounded
from pipeopt.search.population import empty, join, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise, spans, unit_rows
from pipeopt.search.strategy import Strategy
from pipeopt.search.weights import uniform_weights, usual_population

#: A point that gains less than this in some objectives, for each unit that it loses in the
#: others, is an outlier: it may survive, but it does not set the scale.
_LEAST_TRADE_OFF = 0.002
#: The share of the way, on a log scale, that the scale first moves to a generation's intercepts.
#: It falls with the square of the run that is left, so that the members can settle.
_SCALE_STEP = 0.1
#: The farthest that the cutting plane may meet an axis, over the largest value on that axis.
_FARTHEST_INTERCEPT = 1.2
#: For this share of the run, the front's farthest members are kept as well. They hold the outer
#: pieces of a broken front; later they are mostly outliers.
_EARLY = 0.1
#: At this share of the run, a front of four objectives or more is taken for a curve with strays
#: beside it if its `agreement` lies in this range. Its scales then move up to this factor nearer
#: to their mean.
_SHAPE_KNOWN, _CURVE_WITH_STRAYS, _EVENING = 0.25, (0.7, 0.997), 4.0


@dataclass(frozen=True)
class MaoeaItsParameters(PublishedParameters):
    """The paper's settings (section 4.2), and a switch for each of its ablations (section 4.5)."""

    #: By default 100 for two objectives, and the paper's table 6 for more.
    population: int | None = bounded(None, 4, LARGEST_POPULATION)
    crossover_probability: float = bounded(1.0, 0, 1)
    crossover_index: float = bounded(30.0, 0)
    #: For each variable; by default one over their number.
    mutation_probability: float | None = bounded(None, 0, 1)
    mutation_index: float = bounded(20.0, 0)
    #: The exponent of progress in the angle penalty of equation 11.
    alpha: float = bounded(2.0, 0)
    #: f_r: the share of the run between adaptations of the reference points; 0 for none.
    adaptation_interval: float = bounded(0.1, 0, 1)
    first_stage: bool = True
    second_stage: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.first_stage or self.second_stage):
            raise InputError("first_stage and second_stage cannot both be false.")


class MaoeaIts(Strategy):
    """Stage one keeps the best member for each reference point; stage two spreads the rest."""

    name = "maoea-its"
    title = "MaOEA-ITS"
    Parameters = MaoeaItsParameters
    parameters: MaoeaItsParameters

    def __init__(
        self, space: Space, rng: np.random.Generator, parameters: MaoeaItsParameters | None = None
    ) -> None:
        super().__init__(space, rng, parameters)
        self.size = self.parameters.population or usual_population(space.n_objectives)
        # Equation 10. Objectives are scaled so that the cutting plane's intercepts are all 1,
        # which makes the Das-Dennis points of equation 9 the reference points as they stand.
        self.references = uniform_weights(space.n_objectives, self.size)
        self.directions = unit_rows(self.references)
        self.ideal = np.full(space.n_objectives, np.inf)
        self.intercepts: Floats | None = None
        self.has_strays: bool | None = None
        self.adaptations = 0
        self.members = empty(space)
        self.children = self.members.variables
        self.visited = Visited(space)

    def ask(self) -> Floats:
        started = len(self.members.violation) > 0
        children = self._breed() if started else self.first_population(self.size)
        self.children = self.visited.avoid(children, self.rng)
        return self.children

    def tell(self, objectives: Floats, violation: Floats) -> None:
        merged = join(self.members, Population(self.children, objectives, violation))
        feasible = np.flatnonzero(merged.violation <= 0)
        if len(feasible) <= self.size:
            survivors = np.argsort(merged.violation, kind="stable")[: self.size]
        else:
            survivors = feasible[self._select(merged.objectives[feasible])]
        self.members = take(merged, survivors)

    def front(self) -> Population:
        return best_of(self.members)

    def _breed(self) -> Floats:
        settings, parents = self.parameters, self.members.variables
        if self.space.choices is not None and not settings.as_printed:
            rows, probability = np.arange(len(parents)), settings.crossover_probability
            return bred_choices(self.members, rows, self.space, self.rng, probability)
        first, second = parents[self.rng.integers(len(parents), size=(2, (self.size + 1) // 2))]
        crossover = settings.crossover_index, settings.crossover_probability
        children = np.vstack(sbx(first, second, self.space, self.rng, *crossover))[: self.size]
        mutation = settings.mutation_index, settings.mutation_probability
        return polynomial_mutation(children, self.space, self.rng, *mutation)

    def _select(self, objectives: Floats) -> Ints:
        """Table 2: the rows that survive."""
        as_printed = self.parameters.as_printed
        is_best = non_dominated(objectives) | as_printed
        best = np.flatnonzero(is_best)
        points = normalise(objectives) if as_printed else self._scale(objectives, best)
        kept = np.zeros(len(points), dtype=bool)
        if self.parameters.first_stage:
            kept[best[first_stage(points[best], self.references, self.directions)]] = True
            ends = extremes(points[best], both_ends=self.progress < _EARLY)
            kept[best[ends][: 0 if as_printed else max(self.size - kept.sum(), 0)]] = True
        if self.parameters.second_stage and (room := self.size - int(kept.sum())) > 0:
            rest = np.flatnonzero(~kept)
            vectors, gaps = _clustered_vectors(self.space.n_objectives, self.size, room)
            weight = self.space.n_objectives * self.progress**self.parameters.alpha
            order = second_stage(points[rest], is_best[rest], vectors, gaps, weight)
            kept[rest[order[:room]]] = True
        if self._adaptation_is_due():
            self.references = adapted_references(
                points[kept if as_printed else best], self.directions
            )
        return np.flatnonzero(kept)

    def _scale(self, objectives: Floats, best: Ints) -> Floats:
        """The objectives with the ideal point at 0 and the cutting plane's intercepts at 1."""
        self.ideal = np.minimum(self.ideal, objectives.min(axis=0))
        if self.intercepts is None:
            self.intercepts = spans(self.ideal, objectives.max(axis=0))
        found = plane_intercepts(corners_of(objectives[best]) - self.ideal)
        if self.has_strays is None and self.progress >= _SHAPE_KNOWN:
            least, most = _CURVE_WITH_STRAYS
            self.has_strays = bool(len(found) > 3 and least < agreement(objectives[best]) < most)
        if self.has_strays and found.all():
            found = found / (found / found.mean()).clip(1 / _EVENING, _EVENING)
        change = found / self.intercepts
        step = _SCALE_STEP * (1 - self.progress) ** 2
        self.intercepts = self.intercepts * np.where(change > 1e-6, change, 1) ** step
        return (objectives - self.ideal) / self.intercepts

    def _adaptation_is_due(self) -> bool:
        interval, before = self.parameters.adaptation_interval, self.adaptations
        if interval:
            self.adaptations = int(self.progress / max(interval, 1e-9) + 1e-9)
        return self.adaptations > before


def agreement(front: Floats) -> float:
    """How nearly a typical objective rises and falls with another: 1 where they are alike."""
    columns = unit_rows(normalise(front).T)
    cosines = columns @ columns.T
    np.fill_diagonal(cosines, 0)
    return float(np.median(cosines.max(axis=1)))


def corners_of(front: Floats) -> Floats:
    """For each objective, the point of a front that is largest in it, outliers aside."""
    points = normalise(front)
    points += _LEAST_TRADE_OFF * points.sum(axis=1, keepdims=True)
    rows = front.argmax(axis=0)
    columns = np.ascontiguousarray(points.T)
    no_worse = (columns <= points[rows, :, None]).all(axis=1)
    if no_worse.sum() > len(rows):  # each is no worse than itself: any more means an outlier
        front = front[non_dominated(points)]
        rows = front.argmax(axis=0)
    return front[rows]


def plane_intercepts(corners: Floats) -> Floats:
    """Section 3.2: where the plane through the corners cuts the axes.

    The corners' own values stand in where they fix no plane, or one that meets an axis far away.
    """
    largest = corners.diagonal()
    if (largest > 0).all():
        with suppress(np.linalg.LinAlgError):
            normal = np.linalg.solve(corners / largest, np.ones(len(largest)))
            if (normal * _FARTHEST_INTERCEPT > 1).all():
                return largest / normal
    return largest


def first_stage(points: Floats, references: Floats, directions: Floats) -> Ints:
    """Table 3: for each reference point, the row at the least IGD+ distance from it.

    A tie goes to the row nearest to the reference point's direction.
    """
    return _nearest_by_igd_plus(np.ascontiguousarray(points.T), references, directions)


@compiled
def _nearest_by_igd_plus(columns: Floats, references: Floats, directions: Floats) -> Ints:
    n_objectives, n_points = columns.shape
    chosen = np.zeros(len(references), np.int64)
    distance = np.empty(n_points)
    for i in range(len(references)):
        for j in range(n_points):
            distance[j] = 0.0
        for k in range(n_objectives):
            reference = references[i, k]
            for j in range(n_points):
                excess = max(columns[k, j] - reference, 0.0)  # equation 8
                distance[j] += excess * excess
        least = least_offset = np.inf
        for j in range(n_points):
            if distance[j] > least:
                continue
            along = length = 0.0
            for k in range(n_objectives):
                along += columns[k, j] * directions[i, k]
                length += columns[k, j] * columns[k, j]
            offset = length - along * along
            if distance[j] < least or offset < least_offset:
                chosen[i], least, least_offset = j, distance[j], offset
    return chosen


def extremes(points: Floats, both_ends: bool = False) -> Ints:
    """For each objective, the row that is best in it, and with `both_ends` the worst too.

    The other objectives settle near ties for the best.
    """
    best = (points + 1e-3 * points.sum(axis=1, keepdims=True)).argmin(axis=0)
    return np.concatenate([best, points.argmax(axis=0)]) if both_ends else best


def second_stage(
    points: Floats, is_best: Bools, vectors: Floats, gaps: Floats, weight: float
) -> Ints:
    """Table 4: the rows in order of claim. Each joins its nearest vector, whose least APD leads.

    `gaps` holds each unit vector's angle to its nearest neighbour. The other rows follow, to take
    the places of vectors that none joins: non-dominated ones (`is_best`) first, then the shortest.
    """
    length = np.sqrt(np.einsum("ij,ij->i", points, points))
    along = points @ vectors.T
    group = along.argmax(axis=1)
    cosine = along[np.arange(len(points)), group] / np.maximum(length, 1e-300)
    apd = (1 + weight * np.arccos(np.minimum(cosine, 1)) / gaps[group]) * length  # equation 11
    order = np.lexsort((apd, group))
    follows = np.diff(group[order], prepend=-1) == 0
    return order[np.lexsort((length[order], ~is_best[order], follows))]


def adapted_references(points: Floats, directions: Floats) -> Floats:
    """Table 5: on each direction, the foot of the perpendicular from the point nearest to it."""
    along = directions @ points.T
    nearest = (np.einsum("ij,ij->i", points, points) - along**2).argmin(axis=1)
    return directions * along[np.arange(len(directions)), nearest, None]


@lru_cache(maxsize=1024)
def _clustered_vectors(n_objectives: int, population: int, count: int) -> tuple[Floats, Floats]:
    """Table 4, line 1: the reference vectors' cluster centres, and each one's gap to the next."""
    weights = uniform_weights(n_objectives, population)
    vectors = unit_rows(fuzzy_c_means(weights, min(count, len(weights))))
    cosines = vectors @ vectors.T
    np.fill_diagonal(cosines, 0)
    return vectors, np.maximum(np.arccos(np.minimum(cosines.max(axis=1), 1)), 1e-6)
