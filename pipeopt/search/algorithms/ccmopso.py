"""CCMOPSO: cooperative coevolution of subswarms for many variables (Qiu, Mo, Jiang and Wang).

Equation and step numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import compiled
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, crowding, dominates, least_crowded, ranks
from pipeopt.search.neighbourhoods import bred_choices
from pipeopt.search.operators import clip, tournament
from pipeopt.search.parameters import PublishedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise
from pipeopt.search.strategy import Strategy
from pipeopt.search.swarm import accelerate, jump, varied


@dataclass(frozen=True)
class CcmopsoParameters(PublishedParameters):
    population: int = bounded(200, 2, 100_000)
    #: By default as many as the population.
    archive: int | None = bounded(None, 2, 100_000)
    group_size: int = bounded(50, 1)
    generations: int = bounded(5, 1)
    inertia: float = bounded(0.729, 0, 1)
    #: Of every other particle, by which the subswarm settles within its turn.
    settling_inertia: float = bounded(0.3, 0, 1)
    learning_factor: float = bounded(1.495, 0, 4)
    mutation: float = bounded(0.1, 0, 1)
    step_decades: float = bounded(0.0, 0, 16)
    archive_contexts: float = bounded(0.25, 0, 1)
    #: Takes the place of `archive_contexts` among catalog choices.
    bred_share: float = bounded(0.75, 0, 1)
    cooperation: bool = True
    regrouping: bool = True

    printed: ClassVar = {"settling_inertia": 0.729, "archive_contexts": 0.0, "bred_share": 0.0}


class Ccmopso(Strategy):
    """Steps 1 to 7 of the paper's section 3.3. One ask is one generation of one subswarm.

    `bests` and `first_rank` belong to the subswarm whose turn it is, and hold only its variables.
    """

    name = "ccmopso"
    title = "CCMOPSO"
    Parameters = CcmopsoParameters
    parameters: CcmopsoParameters

    def __init__(
        self, space: Space, rng: np.random.Generator, parameters: CcmopsoParameters | None = None
    ) -> None:
        super().__init__(space, rng, parameters)
        p = self.parameters
        self.n_groups = count_groups(space.n_variables, p.group_size) if p.cooperation else 1
        self.visited = Visited(space)
        self.positions: Floats = np.zeros((p.population, space.n_variables))
        self.velocities = np.zeros((p.population, space.n_variables))
        self.asked = self.partners = empty(space).variables
        self.shuffled: Ints = np.arange(space.n_variables)
        self.group = self.shuffled
        self.flights = 0
        self.archive = self.parents = self.context = self.first_rank = self.bests = empty(space)
        #: The first particles each cooperate with an archive member, the rest with `context`.
        share = p.archive_contexts if space.choices is None else p.bred_share
        self.n_partnered = int(share * p.population)

    def ask(self) -> Floats:
        if not len(self.archive.violation):
            first = self.first_population(self.parameters.population)  # step 1
            self.asked = self.positions = self.visited.avoid(first, self.rng)
            return self.asked
        turn, generation = divmod(self.flights, self.parameters.generations)
        if generation == 0:
            self._begin_turn(turn)
        whole, rng = self._in_context(self._fly()), self.rng
        bred = self.n_partnered if self.space.choices is not None else 0
        if bred:
            whole[:bred] = self.visited.avoid(self._bred(), rng)
        whole[bred:] = self.visited.avoid(whole[bred:], rng, self.group)
        self.asked = whole
        self.positions[:, self.group] = self.asked[:, self.group]
        return self.asked

    def tell(self, objectives: Floats, violation: Floats) -> None:
        scored = Population(self.asked, objectives, violation)
        self.asked = empty(self.space).variables  # keeps checkpoints small
        pool = best_of(join(self.archive, best_of(scored)))
        p = self.parameters
        thinned = least_crowded if p.as_printed else evenly_thinned
        self.archive = take(pool, thinned(pool.objectives, p.archive or p.population))
        if self.space.choices is not None:
            self._update_parents(scored)
        if len(self.context.violation):
            self._update_leaders(self._of_group(scored))
            self.flights += 1
        else:
            self.context = self._one_of(self.archive)

    def front(self) -> Population:
        return self.archive

    def _begin_turn(self, turn: int) -> None:
        """Steps 2, 5 and 6: take the next group; at the start of a cycle, draw new groups."""
        place = turn % self.n_groups
        if turn == 0 or (place == 0 and self.parameters.regrouping):
            self.shuffled = self._shuffled()
        self.group = np.sort(np.array_split(self.shuffled, self.n_groups)[place])
        better = np.flatnonzero(dominates(self.archive, self.context))
        if len(better) and not self.parameters.as_printed:
            self.context = take(self.archive, self.rng.choice(better, 1))
        self.first_rank = self._of_group(self.context)
        self.bests = empty(self.space)
        self.partners = self.archive.variables[self._sparse_members()]

    def _sparse_members(self) -> Ints:
        return tournament(-crowding(self.archive.objectives), self.n_partnered, self.rng)

    def _bred(self) -> Floats:
        """Among catalog choices, the partnered particles: children of the archive's members."""
        parents = self.parents if len(self.parents.violation) else self.archive
        rows = tournament(-crowding(parents.objectives), self.n_partnered, self.rng)
        return bred_choices(parents, rows, self.space, self.rng)

    def _shuffled(self) -> Ints:
        """Where the variables have neighbourhoods, these make the groups."""
        n, places = self.space.n_variables, self.space.places
        if places is None or self.parameters.as_printed:
            return self.rng.permutation(n)
        return np.roll(np.argsort(places), self.rng.integers(n))

    def _fly(self) -> Floats:
        """Equations 2 and 3 within the group. A mutated particle lands beside its leader."""
        p, group, space = self.parameters, self.group, self.space.part(self.group)
        positions = self.positions[:, group]
        bests = self.bests.variables if len(self.bests.violation) else positions  # step 4
        drawn = self.rng.integers(len(self.first_rank.violation), size=p.population)
        leaders = self.first_rank.variables[drawn]
        if p.as_printed:
            leaders[:] = self.context.variables[:, group]
        inertia = np.resize([p.inertia, p.settling_inertia], (p.population, 1))
        leaders[: self.n_partnered] = self.partners[:, group]
        pulls = [(p.learning_factor, bests), (p.learning_factor, leaders)]
        velocities = accelerate(self.velocities[:, group], positions, inertia, pulls, self.rng)
        self.velocities[:, group] = velocities
        moved = clip(positions + velocities, space)
        mutated = self.rng.random(p.population) < p.mutation
        vary = jump if p.as_printed else varied
        moved[mutated] = vary(leaders[mutated], space, self.rng, p.step_decades)
        return moved

    def _in_context(self, parts: Floats) -> Floats:
        """Equation 4: each particle's part, completed with the other groups' bests."""
        whole = np.repeat(self.context.variables, len(parts), axis=0)
        whole[: self.n_partnered] = self.partners
        whole[:, self.group] = parts
        return whole

    def _update_parents(self, scored: Population) -> None:
        """A small archive is too few to breed from, so the next ranks stand beside it."""
        room = self.parameters.population // 2
        if len(self.archive.violation) >= room:
            self.parents = empty(self.space)
            return
        pool = join(self.parents if len(self.parents.violation) else self.archive, scored)
        order = np.argsort(ranks(pool.objectives, pool.violation), kind="stable")
        self.parents = take(pool, order[:room])

    def _update_leaders(self, subswarm: Population) -> None:
        """Step 4: the personal bests; then a random part of the first rank joins the context."""
        if not len(self.bests.violation):
            self.bests = subswarm
        overwrite(self.bests, ~dominates(self.bests, subswarm), subswarm)
        in_context = take(subswarm, np.arange(self.n_partnered, len(subswarm.violation)))
        earlier = [] if self.parameters.as_printed else [self.first_rank]
        self.first_rank = best_of(join(*earlier, in_context))
        leader = self._one_of(self.first_rank)
        variables = self.context.variables.copy()
        variables[:, self.group] = leader.variables
        self.context = leader._replace(variables=variables)

    def _of_group(self, population: Population) -> Population:
        return population._replace(variables=population.variables[:, self.group])

    def _one_of(self, population: Population) -> Population:
        return take(population, self.rng.integers(len(population.violation), size=1))


def count_groups(n_variables: int, group_size: int) -> int:
    """Enough groups for none to pass `group_size`, and two at least, so that they cooperate."""
    return min(n_variables, max(2, math.ceil(n_variables / group_size)))


def evenly_thinned(objectives: Floats, count: int) -> Ints:
    """Indices of `count` rows, or of all if fewer. Of the closest two, one goes at a time.

    That is the one farther from the ideal point, but not the best in an objective.
    """
    points = normalise(objectives)
    lengths = points.sum(axis=1)
    lengths[points.argmin(axis=0)] = -1
    is_kept = np.ones(len(points), dtype=bool)
    if len(points) > count:
        _drop_closest(np.ascontiguousarray(points.T), lengths, is_kept, len(points) - count)
    return np.flatnonzero(is_kept)


@compiled
def _drop_closest(columns: Floats, lengths: Floats, is_kept: Bools, excess: int) -> None:
    size = len(lengths)
    gaps, nearest, distances = np.empty(size), np.full(size, -1), np.empty(size)
    dropped = -1
    for _ in range(excess):
        closest = -1
        for i in range(size):
            if is_kept[i] and nearest[i] == dropped:
                for j in range(size):
                    distances[j] = 0.0 if is_kept[j] and j != i else np.inf
                for values in columns:
                    for j in range(size):
                        distances[j] += (values[j] - values[i]) ** 2
                gaps[i] = np.inf
                for j in range(size):
                    if distances[j] < gaps[i]:
                        gaps[i], nearest[i] = distances[j], j
            if is_kept[i] and (closest < 0 or gaps[i] < gaps[closest]):
                closest = i
        other = nearest[closest]
        dropped = closest if lengths[closest] > lengths[other] else other
        is_kept[dropped] = False
