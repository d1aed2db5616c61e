"""Keeping a search over catalog choices from spending its budget on designs that it has seen."""

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.search.memory import Remembering
from pipeopt.search.problem import Space

_SLOT_BITS = 17
_MOST_STEPS = 6


class Visited(Remembering):
    """The designs asked for so far, as a hash table of fixed size in which new entries evict old.

    Many real vectors stand for one design, so a converging search soon asks for nothing new.
    Over real variables this class does nothing.
    """

    remembered = ("table",)

    def __init__(self, space: Space) -> None:
        self.space = space
        self.table = np.zeros(0 if space.choices is None else 1 << _SLOT_BITS, dtype=np.uint32)
        self._salt = np.random.default_rng(0).integers(2**64, size=space.n_variables, dtype="u8")
        self._free = np.flatnonzero(space.upper > 1)

    def avoid(
        self, variables: Floats, rng: np.random.Generator, columns: Ints | None = None
    ) -> Floats:
        """The candidates, with each repeat walked to a new design, one option at a time.

        Only `columns` are changed, if given. After six steps a repeat is let through.
        """
        free = self._free if columns is None else columns[self.space.upper[columns] > 1]
        if self.space.choices is None or not len(free):
            return variables
        variables = variables.copy()
        hashes = self.space.to_choices(variables).astype(np.uint64) @ self._salt
        rows = np.flatnonzero(self._record(hashes))
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            moved = free[rng.integers(len(free), size=len(rows))]
            last = self.space.upper[moved] - 1
            old = np.minimum(np.floor(variables[rows, moved]), last)
            down = ((rng.random(len(rows)) < 0.5) & (old > 0)) | (old == last)
            variables[rows, moved] = old + np.where(down, -0.5, 1.5)
            hashes[rows] += np.where(down, -self._salt[moved], self._salt[moved])
            rows = rows[self._record(hashes[rows])]
        return variables

    def _record(self, hashes: Ints) -> Bools:
        """Enter the hashes; say which were there already, or stand earlier in this batch."""
        slots = hashes >> np.uint64(64 - _SLOT_BITS)
        marks = hashes.astype(np.uint32) | np.uint32(1)
        repeated = np.ones(len(hashes), dtype=bool)
        first = np.unique(hashes, return_index=True)[1]
        repeated[first] = self.table[slots[first]] == marks[first]
        self.table[slots[first]] = marks[first]
        return repeated
