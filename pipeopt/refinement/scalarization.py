"""Where on the front a new chain starts, and which trade-off it follows from there."""

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.refinement.archive import Archive, spread
from pipeopt.refinement.corridors import Choices, is_reinforcement
from pipeopt.refinement.leaps import graft_main, levelled

#: Above 1, starts crowd toward the cheap end, where engineers choose and the limits bind.
CHEAP_BIAS = 1.6
#: The same among the best designs by one objective.
ELITE_BIAS = 2.0
#: The shares of chains that start from the front's first end, and from any other.
FIRST_END, OTHER_ENDS = 0.2, 0.05
#: The share of the guided chains at the dear end that start from a levelled design.
LEVELLED = 0.6
#: In a reinforcement, the share of the others that first build or give up whole mains.
GRAFTED = 0.8
#: A trade-off is read from this share of the front's length on either side of the start.
WINDOW = 0.02
#: Weights scatter by this, as a natural logarithm. A share scatter widely, which carries a good
#: layout from one part of the front to another.
SCATTER, STRAY_SCATTER, STRAYING = 0.15, 0.8, 0.3


class Scalarization:
    """Draws starts and trade-offs from one state of the front."""

    def __init__(self, archive: Archive, choices: Choices, priced: bool) -> None:
        self.archive, self._choices, self._priced = archive, choices, priced
        objectives = archive.objectives
        self._range = np.ptp(objectives, axis=0)
        self._range = np.where(self._range > 0, self._range, np.abs(objectives[0]) + 1e-9)
        steps = np.linalg.norm(np.diff(spread(objectives, priced), axis=0), axis=1)
        along = np.cumsum([0.0, *(steps + steps.sum() / max(len(steps), 1) / 4)])
        self._along = along / max(along[-1], 1e-300)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Rows of the archive, and for each the merit of a unit of each objective."""
        objectives = self.archive.objectives
        if objectives.shape[1] == 1:
            rows = (rng.random(count) ** ELITE_BIAS * len(objectives)).astype(int)
            return rows, 1 / self._typical_step(self.archive.designs[rows], np.ones((count, 1)))[
                :, None
            ]
        place = rng.random(count) ** (CHEAP_BIAS if self._priced else 1.0)
        rows = np.searchsorted(self._along, place).clip(max=len(objectives) - 1)
        chance = rng.random(count)
        favoured = np.where(chance < FIRST_END, 0, rng.integers(1, objectives.shape[1], size=count))
        at_end = np.flatnonzero(chance < FIRST_END + OTHER_ENDS)
        rows[at_end] = objectives.argmin(axis=0)[favoured[at_end]]

        weights = self._trade_offs(rows, rng)
        step = self._typical_step(self.archive.designs[rows], weights)
        scale = np.ones_like(weights)
        scale[at_end] = rng.random((len(at_end), 1)) ** 4
        scale[at_end, favoured[at_end]] = 1.0
        return rows, weights * scale / step[:, None]

    def first_end(self) -> tuple[Ints, Floats]:
        """The same for one chain that cares for the first objective alone."""
        weights = np.eye(1, len(self._range))
        return np.zeros(1, int), weights / self._typical_step(self.archive.designs[:1], weights)

    def restarted(self, rows: Ints, rng: np.random.Generator) -> Designs:
        """The designs of these rows, some of them changed further than a short walk could."""
        front, choices = self.archive.designs, self._choices
        designs = front[rows]
        if not (self._priced and choices.has_pipes.any()) or min(self.archive.objectives.shape) < 2:
            return designs
        for design, row in zip(designs, rows, strict=True):
            if row == len(front) - 1 and rng.random() < LEVELLED:
                donor = front[np.searchsorted(self._along, 1 - rng.random() ** 2 / 2)]
                design[:] = levelled(choices, donor, rng)
            elif is_reinforcement(choices) and rng.random() < GRAFTED:
                for _ in range(rng.geometric(0.5)):
                    donor = front[np.searchsorted(self._along, rng.random())]
                    graft_main(choices, design, donor, rng)
        return designs

    def _trade_offs(self, rows: Ints, rng: np.random.Generator) -> Floats:
        """On a curve, the normal to the front near each row; on a surface, any direction."""
        objectives = self.archive.objectives
        if objectives.shape[1] > 2 or len(objectives) < 2:
            return np.exp(rng.normal(size=(len(rows), objectives.shape[1]))) / self._range
        before = np.searchsorted(self._along, self._along[rows] - WINDOW) - 1
        after = np.searchsorted(self._along, self._along[rows] + WINDOW)
        span = objectives.take(after, axis=0, mode="clip") - objectives[before.clip(min=0)]
        scatter = np.where(rng.random((len(rows), 1)) < STRAYING, STRAY_SCATTER, SCATTER)
        return np.exp(scatter * rng.normal(size=span.shape)) / np.abs(span)

    def _typical_step(self, designs: Designs, weights: Floats) -> Floats:
        """The merit that a change of one size in one pipe usually stakes; with none, of any one."""
        cost, total = self._choices.cost, self._choices.total
        if not len(some := np.flatnonzero(self._choices.has_pipes)):
            return (
                weights
                @ np.abs(self.archive.objectives).mean(axis=0).clip(min=1e-9)
                * 2
                / len(total)
            )
        some = some[:: len(some) // 64 + 1]
        lower = np.minimum(designs[:, some], total[some] - 2).clip(min=0)
        steps = np.abs(cost[some, np.minimum(lower + 1, total[some] - 1)] - cost[some, lower])
        if not self._priced or not steps.any(axis=1).all():
            return weights @ self._range / (4 * len(total))
        return weights[:, 0] * np.sqrt(steps).mean(axis=1) ** 2
