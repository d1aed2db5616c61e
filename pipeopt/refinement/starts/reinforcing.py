"""Reinforcing: from "leave everything", add the works that help most for their cost; then prune.

Each step solves many single changes, and then the best one, two, four and so on of them together.
"""

from collections.abc import Callable

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.hydraulics.engine import UNSOLVED, Assessment
from pipeopt.refinement.corridors import Choices
from pipeopt.search.problem import Scores

#: Works are added together while they do this share as much for their cost as the best alone.
TOGETHER = 0.6
#: The scatter, as a natural logarithm, with which changes are ranked where not all can be solved.
SCATTER = 1.5

Offer = Callable[[Designs, bool], tuple[Scores, Assessment]]


def leave_everything(choices: Choices, design: Designs) -> Designs | None:
    """The design without any work that can be left undone, or None where there is none such."""
    is_optional = (choices.cost.min(axis=1) == 0) & (choices.cost.max(axis=1) > 0)
    is_optional &= choices.has_pipes
    return (
        np.where(is_optional, choices.cheapest, design).astype(np.uint8)
        if is_optional.any()
        else None
    )


class Reinforcing:
    """`lost_power` tells, for a design's flows, what each option of each decision would lose."""

    def __init__(
        self, choices: Choices, lost_power: Callable[[Floats], Floats], offer: Offer, most: int
    ) -> None:
        self._choices, self._lost_power, self._offer, self._most = choices, lost_power, offer, most

    def step(self, design: Designs, rng: np.random.Generator) -> Designs | None:
        """A design nearer to its limits, or a cheaper one within them; None if there is neither."""
        scores, solved = self._offer(design[None], True)
        before = float(scores.violation[0])
        if before >= UNSOLVED:
            return None
        decisions, options, dearer = self._changes(design, solved.flows[0], before > 0, rng)
        singles = np.tile(design, (len(decisions), 1))
        singles[np.arange(len(decisions)), decisions] = options
        after = self._offer(singles, False)[0].violation
        worth = (before - after) / dearer if before else -dearer * (after == 0)
        order = np.argsort(-worth, kind="stable")[: (worth > 0).sum()]
        order = order[np.sort(np.unique(decisions[order], return_index=True)[1])]
        if not len(order):
            return None
        counts = np.unique(np.minimum(2 ** np.arange(len(order).bit_length() + 1), len(order)))
        together = np.tile(design, (len(counts), 1))
        for row, count in enumerate(counts):
            together[row, decisions[order[:count]]] = options[order[:count]]
        after = self._offer(together, False)[0].violation
        spent = np.cumsum(dearer[order])[counts - 1]
        pays = (before - after) / spent >= TOGETHER * worth[order[0]] if before else after == 0
        return together[np.flatnonzero(pays).max(initial=0)]

    def _changes(
        self, design: Designs, flows: Floats, adding: bool, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats]:
        """The likeliest dearer or cheaper options: their decisions, themselves, and the cost."""
        cost, lost, rows = self._choices.cost, self._lost_power(flows), np.arange(len(design))
        dearer, saved = cost - cost[rows, design, None], lost[rows, design, None] - lost
        exists = np.arange(cost.shape[1]) < self._choices.total[:, None]
        decisions, options = np.nonzero(exists & (dearer > 0 if adding else dearer < 0))
        dearer, saved = dearer[decisions, options], saved[decisions, options]
        rate = saved / dearer * np.exp(SCATTER * rng.normal(size=len(dearer)))
        chosen = np.argsort(-rate if adding else rate, kind="stable")[: self._most]
        return decisions[chosen], options[chosen], dearer[chosen]
