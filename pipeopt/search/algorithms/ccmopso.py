"""CCMOPSO: cooperative coevolution of subswarms for many variables (Qiu, Mo, Jiang and Wang).

Equation and step numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, crowding, dominates, least_crowded
from pipeopt.search.operators import clip, tournament
from pipeopt.search.parameters import CheckedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.strategy import Strategy
from pipeopt.search.swarm import accelerate, jump


@dataclass(frozen=True)
class CcmopsoParameters(CheckedParameters):
    population: int = bounded(200, 2, 100_000)
    archive: int = bounded(200, 2, 100_000)
    group_size: int = bounded(50, 1)
    generations: int = bounded(5, 1)
    inertia: float = bounded(0.729, 0, 1)
    learning_factor: float = bounded(1.495, 0, 4)
    mutation: float = bounded(0.1, 0, 1)
    step_decades: float = bounded(0.0, 0, 16)
    archive_contexts: float = bounded(0.25, 0, 1)
    cooperation: bool = True
    regrouping: bool = True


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
        self.shuffled = self.group = np.arange(space.n_variables)
        self.flights = 0
        self.archive = self.context = self.first_rank = self.bests = empty(space)
        #: The first particles each cooperate with an archive member, the rest with `context`.
        self.n_partnered = int(p.archive_contexts * p.population)

    def ask(self) -> Floats:
        if not len(self.archive.violation):
            first = self.first_population(self.parameters.population)  # step 1
            self.asked = self.positions = self.visited.avoid(first, self.rng)
            return self.asked
        turn, generation = divmod(self.flights, self.parameters.generations)
        if generation == 0:
            self._begin_turn(turn)
        self.asked = self.visited.avoid(self._in_context(self._fly()), self.rng, self.group)
        self.positions[:, self.group] = self.asked[:, self.group]
        return self.asked

    def tell(self, objectives: Floats, violation: Floats) -> None:
        scored = Population(self.asked, objectives, violation)
        self.asked = empty(self.space).variables  # keeps checkpoints small
        pool = best_of(join(self.archive, best_of(scored)))
        self.archive = take(pool, least_crowded(pool.objectives, self.parameters.archive))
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
            self.shuffled = self.rng.permutation(self.space.n_variables)
        self.group = np.sort(np.array_split(self.shuffled, self.n_groups)[place])
        better = np.flatnonzero(dominates(self.archive, self.context))
        if len(better):
            self.context = take(self.archive, self.rng.choice(better, 1))
        self.first_rank = self._of_group(self.context)
        self.bests = empty(self.space)
        sparse = tournament(-crowding(self.archive.objectives), self.n_partnered, self.rng)
        self.partners = self.archive.variables[sparse]

    def _fly(self) -> Floats:
        """Equations 2 and 3 within the group. A mutated particle lands beside its leader."""
        p, group, space = self.parameters, self.group, self.space.part(self.group)
        positions = self.positions[:, group]
        bests = self.bests.variables if len(self.bests.violation) else positions  # step 4
        drawn = self.rng.integers(len(self.first_rank.violation), size=p.population)
        leaders = self.first_rank.variables[drawn]
        leaders[: self.n_partnered] = self.partners[:, group]
        pulls = [(p.learning_factor, bests), (p.learning_factor, leaders)]
        velocities = accelerate(self.velocities[:, group], positions, p.inertia, pulls, self.rng)
        self.velocities[:, group] = velocities
        moved = clip(positions + velocities, space)
        mutated = self.rng.random(p.population) < p.mutation
        moved[mutated] = jump(leaders[mutated], space, self.rng, p.step_decades)
        return moved

    def _in_context(self, parts: Floats) -> Floats:
        """Equation 4: each particle's part, completed with the other groups' bests."""
        whole = np.repeat(self.context.variables, len(parts), axis=0)
        whole[: self.n_partnered] = self.partners
        whole[:, self.group] = parts
        return whole

    def _update_leaders(self, subswarm: Population) -> None:
        """Step 4: the personal bests; then a random part of the first rank joins the context."""
        if not len(self.bests.violation):
            self.bests = subswarm
        overwrite(self.bests, ~dominates(self.bests, subswarm), subswarm)
        in_context = take(subswarm, np.arange(self.n_partnered, len(subswarm.violation)))
        self.first_rank = best_of(join(self.first_rank, in_context))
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
