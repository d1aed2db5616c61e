"""AMOPSO-DA: an adaptive swarm whose archive is decomposed by direction vectors.

Equation and step numbers are the paper's. docs/algorithms.md lists the departures from it.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.errors import InputError
from pipeopt.search.choices import Visited
from pipeopt.search.dominance import best_of, best_rows, dominates, least_crowded, non_dominated
from pipeopt.search.operators import clip
from pipeopt.search.parameters import LARGEST_POPULATION, PublishedParameters, bounded
from pipeopt.search.population import empty, join, overwrite, take
from pipeopt.search.problem import Population, Space
from pipeopt.search.scaling import normalise, unit_rows
from pipeopt.search.strategy import Strategy
from pipeopt.search.swarm import accelerate, assign_by_angle, partly, places_within, varied
from pipeopt.search.weights import uniform_weights

#: As printed, nothing bounds the factors or the velocities. This only keeps them finite.
_HUGE = 1e50


@dataclass(frozen=True)
class AmopsoDaParameters(PublishedParameters):
    population: int = bounded(100, 2, 100_000)
    archive: int = bounded(100, 2, 100_000)
    directions: int = bounded(100, 2, 100_000)
    inertia: float = bounded(0.3, 0, 1)
    learning_factor: float = bounded(2.5, 0, 4)
    min_inertia: float = bounded(0.1, 0, 1)
    max_inertia: float = bounded(0.5, 0, 1)
    min_learning_factor: float = bounded(2.0, 0, 4)
    max_learning_factor: float = bounded(3.0, 0, 4)
    leader_mutation: float = bounded(0.7, 0, 1)
    step_decades: float = bounded(1.5, 0, 16)
    partial_flight: bool = True
    decomposed_archive: bool = True
    adaptive_flight: bool = True

    printed: ClassVar = {
        "inertia": 0.5, "learning_factor": 1.0, "leader_mutation": 0.0, "partial_flight": False,
    }  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.population, self.archive) * self.directions > LARGEST_POPULATION**2:
            raise InputError(
                "directions times the population or the archive can be at most "
                f"{LARGEST_POPULATION**2:,}."
            )
        for least, most in ((f"min_{n}", f"max_{n}") for n in ("inertia", "learning_factor")):
            low, high = getattr(self, least), getattr(self, most)
            for name, other in ((least, high), (most, low)):  # a default gives way to a given bound
                if low > high and getattr(self, name) == getattr(AmopsoDaParameters, name):
                    object.__setattr__(self, name, other)
            self.require_order(least, most)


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
        if len(self.archive.violation):
            leaders = self.archive.variables[self._draw_leaders()]  # step 4
            if self.parameters.adaptive_flight:
                self._adapt_flight(leaders)  # step 5
            moved = self._fly(leaders)  # step 6
        else:
            moved = self.first_population(self.parameters.population)  # step 1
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

    def _draw_leaders(self) -> Ints:
        members, size = len(self.archive.violation), self.parameters.population
        drawn = self.rng.integers(members, size=1 if self.parameters.as_printed else size)
        return np.resize(drawn, size)

    def _adapt_flight(self, leaders: Floats) -> None:
        p = self.parameters
        offsets = normalise(self.positions, self.space.lower, self.space.upper)
        offsets -= normalise(leaders, self.space.lower, self.space.upper)
        factors = flight_factors(
            np.linalg.norm(offsets, axis=1), self.fell_behind, self.moved_ahead
        )
        least = [p.min_inertia, p.min_learning_factor, p.min_learning_factor]
        most = [p.max_inertia, p.max_learning_factor, p.max_learning_factor]
        self.flight = np.clip(self.flight * factors, *(0, _HUGE) if p.as_printed else (least, most))

    def _fly(self, leaders: Floats) -> Floats:
        """Equations 3 and 4. A share of the particles land beside their leaders instead."""
        p, space, rng = self.parameters, self.space, self.rng
        inertia, personal, social = self.flight.T[:, :, None]
        pulls = [(personal, self.bests.variables), (social, leaders)]
        self.velocities = accelerate(self.velocities, self.positions, inertia, pulls, rng)
        if p.as_printed:
            self.velocities = self.velocities.clip(-_HUGE, _HUGE)
        moved: Floats = self.positions + self.velocities
        if p.partial_flight:
            moved = partly(moved, self.bests.variables, space, rng)
        landing = rng.random(len(moved)) < p.leader_mutation
        moved[landing] = self._beside(leaders[landing])
        return clip(moved, space)

    def _beside(self, leaders: Floats) -> Floats:
        """Over real variables, half of them move one variable as far as two personal bests differ.

        Where the bests lie in different valleys, that is the way from one valley to the next.
        """
        rng, bests = self.rng, self.bests.variables
        moved = varied(leaders, self.space, rng, self.parameters.step_decades)
        if self.space.choices is None:
            rows = np.flatnonzero(rng.random(len(leaders)) < 0.5)
            columns = rng.integers(self.space.n_variables, size=len(rows))
            one, other = bests[rng.integers(len(bests), size=(2, len(rows))), columns]
            moved[rows] = leaders[rows]
            moved[rows, columns] += one - other
        return moved

    def _update_archive(self, swarm: Population) -> None:
        p, pool = self.parameters, join(self.archive, swarm)
        if p.as_printed:
            rows: Ints = np.flatnonzero(pool.violation == pool.violation.min())
            points = pool.objectives[rows] - pool.objectives[rows].min(axis=0)
        else:
            rows = best_rows(pool.objectives, pool.violation)
            points = normalise(pool.objectives[rows])
        if p.decomposed_archive:
            kept = select_by_subspace(points, self.directions, p.archive, p.as_printed)
        else:
            kept = least_crowded(points, p.archive)
        self.archive = take(pool, rows[kept])


def flight_factors(distances: Floats, fell_behind: Bools, moved_ahead: Bools) -> Floats:
    """Equation 11: what multiplies each particle's inertia and its two learning factors."""
    tuning = (1 + np.tanh((distances - distances.mean()) / 2))[:, None] / 2  # equation 14
    factors = np.ones((len(distances), 3))
    factors[fell_behind] = tuning[fell_behind] + [1, 0, 1]  # equation 12: explore
    factors[moved_ahead] = tuning[moved_ahead] + [0, 1, 0]  # equation 13: exploit
    return factors


def select_by_subspace(
    points: Floats, directions: Floats, room: int, some_dominated: bool = False
) -> Ints:
    """Each subspace's quota, at the smallest angles to its direction.

    With `some_dominated`, a subspace over its quota first drops those that its others dominate.
    """
    subspaces, cosines = assign_by_angle(points, directions)  # equations 5 and 7
    occupied, counts = np.unique(subspaces, return_counts=True)
    quota = max(room // len(occupied), 1)  # equation 8
    is_kept = np.ones(len(points), dtype=bool)
    for subspace in occupied[counts > quota] if some_dominated else ():
        is_kept[subspaces == subspace] = non_dominated(points[subspaces == subspace])
    rows = np.flatnonzero(is_kept)
    kept = rows[places_within(subspaces[rows], -cosines[rows]) < quota]
    return kept if len(kept) <= room else kept[least_crowded(points[kept], room)]
