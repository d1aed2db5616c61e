"""R2-MOPSO-II: a many-objective swarm led from a two-layer archive (Li, Wu, Liu and Ge).

Equation and algorithm numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import compiled
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, dominates, is_better, non_dominated
from pipeopt.search.operators import clip
from pipeopt.search.parameters import LARGEST_POPULATION, PublishedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import follow_nadir, normalise, unit_rows, widen_nadir
from pipeopt.search.strategy import Strategy
from pipeopt.search.subproblems import neighbourhoods
from pipeopt.search.swarm import accelerate, assign_by_angle, jump, partly, places_within, varied
from pipeopt.search.weights import uniform_weights, usual_population


@dataclass(frozen=True)
class R2MopsoIIParameters(PublishedParameters):
    population: int | None = bounded(None, 2, LARGEST_POPULATION)
    first_inertia: float = bounded(0.9, 0, 1)
    last_inertia: float = bounded(0.4, 0, 1)
    learning_factor: float = bounded(4 / 3, 0, 4)
    age_limit: int = bounded(2, 1)
    penalty: float = bounded(5.0, 0)
    gaussian_share: float = bounded(0.2, 0, 1)
    least_weight: float = bounded(0.02, 1e-9, 1)
    step_decades: float = bounded(3.0, 0, 16)
    neighbours: int = bounded(10, 1)
    partial_flight: bool = True
    flight: bool = True
    second_layer: bool = True
    subspace_leader: bool = True
    gaussian_learning: bool = True
    elitist_learning: bool = True

    printed: ClassVar = {
        "gaussian_share": 1.0, "least_weight": 1e-6, "step_decades": 0.0, "partial_flight": False,
    }  # fmt: skip


class R2MopsoII(Strategy):
    """Algorithm 2. An iteration is two asks: the swarm's flight, then elitist learning.

    Unless `as_printed`, each particle has a weight of its own, and leaders from the weights nearby.
    """

    name = "r2-mopso-ii"
    title = "R2-MOPSO-II"
    Parameters = R2MopsoIIParameters
    parameters: R2MopsoIIParameters

    def __init__(
        self, space: Space, rng: np.random.Generator, parameters: R2MopsoIIParameters | None = None
    ) -> None:
        super().__init__(space, rng, parameters)
        self.size = self.parameters.population or usual_population(space.n_objectives)
        self.weights = uniform_weights(space.n_objectives, self.size)
        self.own_weights = np.resize(np.arange(len(self.weights)), self.size)
        self.nearby = neighbourhoods(self.weights, self.parameters.neighbours)[self.own_weights]
        self.visited = Visited(space)
        self.positions = self.asked = empty(space).variables
        self.velocities: Floats = np.zeros((self.size, space.n_variables))
        self.ages = np.zeros(self.size, dtype=np.int64)
        self.bests = self.archive = empty(space)
        self.contributions: Floats = np.empty(0)  # of the first layer, which leads the archive
        self.ideal: Floats = np.zeros(space.n_objectives)
        self.nadir: Floats = self.ideal + 1
        self.elites_next = False

    def ask(self) -> Floats:
        if not len(self.archive.violation):
            moved = self.first_population(self.size)
        elif self.elites_next:
            moved = self._learn_from_elites()
        else:
            moved = self._fly()
        self.asked = self.visited.avoid(moved, self.rng)
        return self.asked

    def tell(self, objectives: Floats, violation: Floats) -> None:
        scored = Population(self.asked, objectives, violation)
        self.asked = empty(self.space).variables  # keeps checkpoints small
        p, is_first = self.parameters, not len(self.archive.violation)
        if is_first or self.elites_next or not (p.as_printed and p.elitist_learning):
            self._update_archive(scored)
        if not self.elites_next:
            self._update_bests(scored)
        elif not p.as_printed:
            overwrite(self.bests, self._improves(scored), scored)
        self.elites_next = p.elitist_learning and not self.elites_next

    def front(self) -> Population:
        return best_of(self.archive)

    def _fly(self) -> Floats:
        """Equations 3 and 4, or equation 5 for a particle whose best has grown too old."""
        p, bests = self.parameters, self.bests.variables
        global_bests, subspace_leaders = (self.archive.variables[rows] for rows in self._leaders())
        leaders = [bests, global_bests, subspace_leaders][: 2 + p.subspace_leader]
        inertia = p.first_inertia + (p.last_inertia - p.first_inertia) * self.progress
        pulls = [(p.learning_factor, leader) for leader in leaders]
        if p.flight:
            self.velocities = accelerate(self.velocities, self.positions, inertia, pulls, self.rng)
        moved: Floats = self.positions + self.velocities
        if p.partial_flight:
            moved = partly(moved, bests, self.space, self.rng)
        if p.gaussian_learning:
            aged = self.ages >= p.age_limit
            moved[aged] = gaussian_restart(
                bests[aged], global_bests[aged], p.gaussian_share, self.rng
            )
            self.ages[aged] = 0
            self.velocities[aged] *= p.as_printed
        return clip(moved, self.space)

    def _leaders(self) -> tuple[Ints, Ints]:
        """Each particle's global best and subspace leader, as rows of the archive.

        The first is the larger contributor of two nearby weights' winners. The second is the
        member, of either layer, that stands for a nearby subspace.
        """
        members, first_layer = len(self.archive.violation), len(self.contributions)
        if self.parameters.as_printed:
            drawn = self.rng.integers(first_layer if members > first_layer else 0, members)
            return np.full(self.size, self.contributions.argmax()), np.full(self.size, drawn)
        places = self.rng.integers(self.nearby.shape[1], size=(3, self.size))
        weights = self.nearby[np.arange(self.size), places]
        points = self._scaled(self.archive.objectives[:first_layer])
        one, other = best_by_weight(points, self._positive_weights)[0][weights[:2]]
        larger = np.where(self.contributions[one] >= self.contributions[other], one, other)
        return larger, self._representatives()[weights[2]]

    def _learn_from_elites(self) -> Floats:
        """Equation 6, on the member that stands for each particle's own subspace."""
        p = self.parameters
        if p.as_printed:
            return jump(self.positions, self.space, self.rng, p.step_decades)
        elites = self.archive.variables[self._representatives()[self.own_weights]]
        return varied(elites, self.space, self.rng, p.step_decades)

    def _update_bests(self, swarm: Population) -> None:
        """After a flight, a personal best gives way to a better position, or ages."""
        self.positions = swarm.variables
        if not len(self.bests.violation):
            self.bests = join(swarm)
            return
        improved = self._improves(swarm)
        overwrite(self.bests, improved, swarm)
        self.ages = np.where(improved, 0, self.ages + 1)

    def _improves(self, found: Population) -> Bools:
        """Whether each dominates its particle's best or, unless as printed, has less PBI."""
        if self.parameters.as_printed:
            return dominates(found, self.bests)
        values = []
        for each in (found, self.bests):
            points = self._scaled(each.objectives)
            cosines = (unit_rows(points) * unit_rows(self.weights)[self.own_weights]).sum(axis=1)
            values += [pbi(points, cosines, self.parameters.penalty), each.violation]
        return is_better(*values) | dominates(found, self.bests)

    def _representatives(self) -> Ints:
        """For each weight, the member at the smallest angle to it."""
        members = unit_rows(self._scaled(self.archive.objectives))
        return assign_by_angle(self.weights, members)[0]

    @property
    def _positive_weights(self) -> Floats:
        return np.maximum(self.weights, self.parameters.least_weight)

    def _scaled(self, objectives: Floats) -> Floats:
        if self.parameters.as_printed:
            return objectives - self.ideal
        return normalise(objectives, self.ideal, self.nadir)

    def _update_archive(self, scored: Population) -> None:
        """Algorithm 1, among the candidates that violate least."""
        p = self.parameters
        pool = join(self.archive, scored)
        rows = np.flatnonzero(pool.violation == pool.violation.min())
        objectives = pool.objectives[rows]
        undominated = non_dominated(objectives)
        leading = np.flatnonzero(undominated)
        self._update_scale(objectives, undominated, rows < len(self.archive.violation))
        points = self._scaled(objectives)
        first, self.contributions = r2_contributors(points[leading], self._positive_weights)
        kept = leading[first]
        if p.second_layer:
            kept = np.concatenate([kept, subspace_winners(points, kept, self.weights, p.penalty)])
        self.archive = take(pool, rows[kept])
        worst = objectives[kept[undominated[kept]]].max(axis=0)
        self.nadir = follow_nadir(self.ideal, self.nadir, worst)

    def _update_scale(self, objectives: Floats, undominated: Bools, is_member: Bools) -> None:
        if is_member.any():
            self.ideal = np.minimum(self.ideal, objectives.min(axis=0))
            new = objectives[undominated & ~is_member]
            self.nadir = widen_nadir(self.ideal, self.nadir, objectives[is_member], new)
        else:  # the first archive, or one that violates less than all before it
            self.ideal, self.nadir = objectives.min(axis=0), objectives[undominated].max(axis=0)


def gaussian_restart(
    bests: Floats, global_bests: Floats, share: float, rng: np.random.Generator
) -> Floats:
    """Equation 5: normal about the midpoint of the two bests, as wide as their distance.

    That holds for a `share` of the variables. Each of the others is copied from either best.
    """
    draws = rng.random(bests.shape)
    restarted = np.where(draws < (1 + share) / 2, bests, global_bests)
    rows, columns = np.nonzero(draws < share)
    own, common = bests[rows, columns], global_bests[rows, columns]
    restarted[rows, columns] = (common + own) / 2 + np.abs(common - own) * rng.normal(size=len(own))
    return restarted


def best_by_weight(points: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """For each (positive) weight, the point of least max(point / weight), and its lead."""
    winners = np.zeros(len(weights), dtype=np.int64)
    best, second = np.full((2, len(weights)), np.inf)
    inverse = np.ascontiguousarray(1 / weights.T)
    _two_best_utilities(points, inverse, winners, best, second, np.empty(len(weights)))
    return winners, second - best


def r2_contributors(points: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """The points that are best for some weight, and how much R2 rises without each."""
    winners, leads = best_by_weight(points, weights)
    contributors = np.unique(winners)
    return contributors, np.bincount(winners, leads)[contributors] / len(weights)


def subspace_winners(points: Floats, first_layer: Ints, weights: Floats, penalty: float) -> Ints:
    """The point with the least PBI in each subspace that the first layer leaves empty."""
    subspaces, cosines = assign_by_angle(points, unit_rows(weights))  # equation 1
    taken = np.zeros(len(weights), dtype=bool)
    taken[subspaces[first_layer]] = True
    places = places_within(subspaces, pbi(points, cosines, penalty))
    return np.flatnonzero((places == 0) & ~taken[subspaces])


def pbi(points: Floats, cosines: Floats, penalty: float) -> Floats:
    """Equation 2, from the cosine of each point's angle to its weight."""
    sines = np.sqrt(np.maximum(1 - cosines**2, 0))
    return np.linalg.norm(points, axis=1) * (cosines + penalty * sines)


@compiled
def _two_best_utilities(
    points: Floats, inverse: Floats, winners: Ints, best: Floats, second: Floats, utility: Floats
) -> None:
    """For each weight (a column of `inverse`), the two least values of max(point / weight)."""
    n_objectives, n_weights = inverse.shape
    for i in range(len(points)):
        for w in range(n_weights):
            utility[w] = 0.0
        for k in range(n_objectives):
            value = points[i, k]
            for w in range(n_weights):
                term = value * inverse[k, w]
                utility[w] = term if term > utility[w] else utility[w]
        for w in range(n_weights):
            if utility[w] < best[w]:
                second[w], best[w], winners[w] = best[w], utility[w], i
            elif utility[w] < second[w]:
                second[w] = utility[w]
