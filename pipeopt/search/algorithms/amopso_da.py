"""AMOPSO-DA: an adaptive swarm whose archive is decomposed by direction vectors.

Equation and step numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

from dataclasses import dataclass

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, best_rows, dominates, least_crowded
from pipeopt.search.operators import clip
from pipeopt.search.parameters import CheckedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise, unit_rows
from pipeopt.search.strategy import Strategy
from pipeopt.search.swarm import accelerate, assign_by_angle, jump, places_within
from pipeopt.search.weights import uniform_weights


@dataclass(frozen=True)
class AmopsoDaParameters(CheckedParameters):
    population: int = bounded(100, 2, 100_000)
    archive: int = bounded(100, 2, 100_000)
    directions: int = bounded(100, 2, 100_000)
    inertia: float = bounded(0.5, 0, 1)
    learning_factor: float = bounded(1.0, 0, 4)
    min_inertia: float = bounded(0.4, 0, 1)
    max_inertia: float = bounded(0.6, 0, 1)
    min_learning_factor: float = bounded(1.5, 0, 4)
    max_learning_factor: float = bounded(2.5, 0, 4)
    leader_mutation: float = bounded(0.5, 0, 1)
    step_decades: float = bounded(2.0, 0, 16)
    decomposed_archive: bool = True
    adaptive_flight: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_order("min_inertia", "max_inertia")
        self.require_order("min_learning_factor", "max_learning_factor")


class AmopsoDa(Strategy):
    """Steps 1 to 7 of the paper's section 3.4."""

    name = "amopso-da"
    title = "AMOPSO-DA"
    Parameters = AmopsoDaParameters
    parameters: AmopsoDaParameters

    def __init__(
        self, space: Space, rng: np.random.Generator, parameters: AmopsoDaParameters | None = None
    ) -> None:
        super().__init__(space, rng, parameters)
        p = self.parameters
        self.directions = unit_rows(uniform_weights(space.n_objectives, p.directions))
        self.visited = Visited(space)
        self.positions: Floats = np.zeros((p.population, space.n_variables))
        self.velocities: Floats = self.positions.copy()
        self.flight = np.tile([p.inertia, p.learning_factor, p.learning_factor], (p.population, 1))
        self.fell_behind = self.moved_ahead = np.zeros(p.population, dtype=bool)
        self.bests = self.archive = empty(space)

    def ask(self) -> Floats:
        size, members = self.parameters.population, len(self.archive.violation)
        if members:
            leaders = self.archive.variables[self.rng.integers(members, size=size)]  # step 4
            if self.parameters.adaptive_flight:
                self._adapt_flight(leaders)  # step 5
            moved = self._fly(leaders)  # step 6
        else:
            moved = self.first_population(size)  # step 1
        self.positions = self.visited.avoid(moved, self.rng)
        return self.positions

    def tell(self, objectives: Floats, violation: Floats) -> None:
        swarm = Population(self.positions, objectives, violation)
        self._update_archive(swarm)  # steps 2 and 3
        if not len(self.bests.violation):
            self.bests = join(swarm)
        self.fell_behind = dominates(self.bests, swarm)
        self.moved_ahead = dominates(swarm, self.bests)
        overwrite(self.bests, ~self.fell_behind, swarm)

    def front(self) -> Population:
        return best_of(self.archive)

    def _adapt_flight(self, leaders: Floats) -> None:
        p = self.parameters
        offsets = normalise(self.positions, self.space.lower, self.space.upper)
        offsets -= normalise(leaders, self.space.lower, self.space.upper)
        factors = flight_factors(
            np.linalg.norm(offsets, axis=1), self.fell_behind, self.moved_ahead
        )
        self.flight = np.clip(
            self.flight * factors,
            [p.min_inertia, p.min_learning_factor, p.min_learning_factor],
            [p.max_inertia, p.max_learning_factor, p.max_learning_factor],
        )

    def _fly(self, leaders: Floats) -> Floats:
        """Equations 3 and 4. A share of the particles land beside their leaders instead."""
        p = self.parameters
        inertia, personal, social = self.flight.T[:, :, None]
        pulls = [(personal, self.bests.variables), (social, leaders)]
        self.velocities = accelerate(self.velocities, self.positions, inertia, pulls, self.rng)
        moved = clip(self.positions + self.velocities, self.space)
        landing = self.rng.random(len(moved)) < p.leader_mutation
        moved[landing] = jump(leaders[landing], self.space, self.rng, p.step_decades)
        return moved

    def _update_archive(self, swarm: Population) -> None:
        pool = join(self.archive, swarm)
        rows = best_rows(pool.objectives, pool.violation)
        points, room = normalise(pool.objectives[rows]), self.parameters.archive
        if self.parameters.decomposed_archive:
            kept = select_by_subspace(points, self.directions, room)
        else:
            kept = least_crowded(points, room)
        self.archive = take(pool, rows[kept])


def flight_factors(distances: Floats, fell_behind: Bools, moved_ahead: Bools) -> Floats:
    """Equation 11: what multiplies each particle's inertia and its two learning factors."""
    tuning = (1 + np.tanh((distances - distances.mean()) / 2))[:, None] / 2  # equation 14
    factors = np.ones((len(distances), 3))
    factors[fell_behind] = tuning[fell_behind] + [1, 0, 1]  # equation 12: explore
    factors[moved_ahead] = tuning[moved_ahead] + [0, 1, 0]  # equation 13: exploit
    return factors


def select_by_subspace(points: Floats, directions: Floats, room: int) -> Ints:
    """Of non-dominated points, each subspace's quota at the smallest angles to its direction."""
    subspaces, cosines = assign_by_angle(points, directions)  # equations 5 and 7
    quota = max(room // len(np.unique(subspaces)), 1)  # equation 8
    kept = np.flatnonzero(places_within(subspaces, -cosines) < quota)
    return kept if len(kept) <= room else kept[least_crowded(points[kept], room)]
