"""Tapering designs: each pipe sized for the flow that it carries, solved, and sized again."""

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.refinement.corridors import Choices, Corridors


class Tapering:
    """Sizes pipes for fixed flows, at the least sum of cost and of lost power at some price."""

    def __init__(self, corridors: Corridors, choices: Choices) -> None:
        self._corridors, self._choices = corridors, choices
        owner = np.empty(len(choices.row_link), dtype=np.int64)
        owner[choices.rows.members] = np.arange(len(choices.total)).repeat(
            np.diff(choices.rows.start)
        )
        # A duplicate and the pipe beside it are two rows of one decision in one corridor.
        keys = np.column_stack([owner, corridors.of_link[choices.row_link]])
        pairs, pair_of_row = np.unique(keys, axis=0, return_inverse=True)
        self._corridor = pairs[:, 1]
        self._first_pair = np.searchsorted(pairs[:, 0], np.flatnonzero(choices.has_pipes))
        conveyance = corridors.fixed[self._corridor, None].repeat(choices.cost.shape[1], axis=1)
        np.add.at(conveyance, pair_of_row, choices.row_conveyance)
        self._resistance = np.maximum(conveyance, 1e-30) ** -corridors.exponent

    def prices_and_floors(self, flows: Floats, count: int) -> tuple[Floats, Ints]:
        """`count` prices of lost power, and for each the smallest option that a pipe may take.

        Prices run from one at which nearly all pipes are smallest to one at which most are
        largest. Every other price has a floor, which gives the even sizes that resilience rewards.
        """
        lost = self.lost_power(flows)
        saved, paid = -np.diff(lost, axis=1), np.diff(self._choices.cost, axis=1)
        worthwhile = (saved > 0) & (paid > 0) & (lost[:, :-1] < 1e30)
        rates = np.log(paid[worthwhile] / saved[worthwhile]) if worthwhile.any() else np.zeros(1)
        low, high = np.quantile(rates, [0.01, 0.8])
        place = np.linspace(0, 1, count)
        floors = np.where(np.arange(count) % 2, place**2 * (self._choices.total.max() - 1), 0)
        return np.exp(low + (high - low) * place**1.5), floors.round().astype(np.int64)

    def designs(self, flows: Floats, prices: Floats, floors: Ints, rest: Designs) -> Designs:
        """A design for each row of link flows, with all but its pipes as in `rest`."""
        rows = zip(flows, prices, strict=True)
        best = [
            (self._choices.cost + price * self.lost_power(row)).argmin(axis=1)
            for row, price in rows
        ]
        sizes = np.clip(best, floors[:, None], self._choices.total - 1)
        return np.where(self._choices.has_pipes, sizes, rest).astype(np.uint8)

    def lost_power(self, flows: Floats) -> Floats:
        """Flow times head loss in each decision's corridors, under each of its options."""
        corridors = self._corridors
        carried = np.abs(np.bincount(corridors.of_link, flows * corridors.direction))
        lost = carried[self._corridor, None] ** (corridors.exponent + 1) * self._resistance
        summed = np.zeros_like(self._choices.cost)
        summed[self._choices.has_pipes] = np.add.reduceat(lost, self._first_pair)
        return summed
