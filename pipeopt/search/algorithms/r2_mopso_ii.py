"""R2-MOPSO-II: a many-objective swarm led from a two-layer archive (Li, Wu, Liu and Ge).

Equation and algorithm numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

from dataclasses import dataclass

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import compiled
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, dominates, non_dominated
from pipeopt.search.operators import clip
from pipeopt.search.parameters import CheckedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import follow_nadir, normalise, unit_rows, widen_nadir
from pipeopt.search.strategy import Strategy
from pipeopt.search.swarm import accelerate, assign_by_angle, jump, places_within
from pipeopt.search.weights import uniform_weights, usual_population


@dataclass(frozen=True)
class R2MopsoIIParameters(CheckedParameters):
    population: int | None = bounded(None, 2, 100_000)
    first_inertia: float = bounded(0.9, 0, 1)
    last_inertia: float = bounded(0.4, 0, 1)
    learning_factor: float = bounded(4 / 3, 0, 4)
    age_limit: int = bounded(2, 1)
    penalty: float = bounded(5.0, 0)
    gaussian_share: float = bounded(0.2, 0, 1)
    least_weight: float = bounded(0.02, 1e-9, 1)
    step_decades: float = bounded(3.0, 0, 16)
    second_layer: bool = True
    subspace_leader: bool = True
    gaussian_learning: bool = True
    elitist_learning: bool = True


class R2MopsoII(Strategy):
    """Algorithm 2. An iteration is two asks: the swarm's flight, then elitist learning."""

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
        if self.elites_next:
            overwrite(self.bests, ~dominates(self.bests, scored), scored)
        else:
            self._update_bests(scored)
        self._update_archive(scored)
        self.elites_next = self.parameters.elitist_learning and not self.elites_next

    def front(self) -> Population:
        return best_of(self.archive)

    def _fly(self) -> Floats:
        """Equations 3 and 4, or equation 5 for a particle whose best has grown too old."""
        p = self.parameters
        global_best = self.archive.variables[self.contributions.argmax()]
        leaders = [self.bests.variables, global_best]
        if p.subspace_leader:
            leaders.append(self._subspace_leaders())
        inertia = p.first_inertia + (p.last_inertia - p.first_inertia) * self.progress
        pulls = [(p.learning_factor, leader) for leader in leaders]
        self.velocities = accelerate(self.velocities, self.positions, inertia, pulls, self.rng)
        moved = self.positions + self.velocities
        if p.gaussian_learning:
            aged = self.ages >= p.age_limit
            bests = self.bests.variables[aged]
            moved[aged] = gaussian_restart(bests, global_best, p.gaussian_share, self.rng)
            self.velocities[aged] = self.ages[aged] = 0
        return clip(moved, self.space)

    def _subspace_leaders(self) -> Floats:
        """A random member of the second layer for each particle; of the first, if it is empty."""
        members, first_layer = len(self.archive.violation), len(self.contributions)
        start = first_layer if members > first_layer else 0
        return self.archive.variables[self.rng.integers(start, members, size=self.size)]

    def _learn_from_elites(self) -> Floats:
        """Equation 6, on one variable of each of `size` archive members."""
        members = len(self.archive.violation)
        elites = self.archive.variables[np.resize(self.rng.permutation(members), self.size)]
        return jump(elites, self.space, self.rng, self.parameters.step_decades)

    def _update_bests(self, swarm: Population) -> None:
        """After a flight, a personal best gives way to a position that dominates it, or ages."""
        self.positions = swarm.variables
        if not len(self.bests.violation):
            self.bests = join(swarm)
            return
        improved = dominates(swarm, self.bests)
        overwrite(self.bests, improved, swarm)
        self.ages = np.where(improved, 0, self.ages + 1)

    def _update_archive(self, scored: Population) -> None:
        """Algorithm 1, among the candidates that violate least."""
        p = self.parameters
        pool = join(self.archive, scored)
        rows = np.flatnonzero(pool.violation == pool.violation.min())
        objectives = pool.objectives[rows]
        undominated = non_dominated(objectives)
        leading = np.flatnonzero(undominated)
        self._update_scale(objectives, undominated, rows < len(self.archive.violation))
        points = normalise(objectives, self.ideal, self.nadir)
        first, self.contributions = r2_contributors(
            points[leading], np.maximum(self.weights, p.least_weight)
        )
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
    bests: Floats, global_best: Floats, share: float, rng: np.random.Generator
) -> Floats:
    """Equation 5: normal about the midpoint of the two bests, as wide as their distance.

    That holds for a `share` of the variables. Each of the others is copied from either best.
    """
    draws = rng.random(bests.shape)
    restarted = np.where(draws < (1 + share) / 2, bests, global_best)
    rows, columns = np.nonzero(draws < share)
    own, common = bests[rows, columns], global_best[columns]
    restarted[rows, columns] = (common + own) / 2 + np.abs(common - own) * rng.normal(size=len(own))
    return restarted


def r2_contributors(points: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """The points that are best for some (positive) weight, and how much R2 rises without each."""
    winners = np.zeros(len(weights), dtype=np.int64)
    best, second = np.full((2, len(weights)), np.inf)
    inverse = np.ascontiguousarray(1 / weights.T)
    _two_best_utilities(points, inverse, winners, best, second, np.empty(len(weights)))
    contributors = np.unique(winners)
    return contributors, np.bincount(winners, second - best)[contributors] / len(weights)


def subspace_winners(points: Floats, first_layer: Ints, weights: Floats, penalty: float) -> Ints:
    """The point with the least PBI in each subspace that the first layer leaves empty."""
    subspaces, cosines = assign_by_angle(points, unit_rows(weights))  # equation 1
    taken = np.zeros(len(weights), dtype=bool)
    taken[subspaces[first_layer]] = True
    sines = np.sqrt(np.maximum(1 - cosines**2, 0))
    pbi = np.linalg.norm(points, axis=1) * (cosines + penalty * sines)  # equation 2
    return np.flatnonzero((places_within(subspaces, pbi) == 0) & ~taken[subspaces])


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
