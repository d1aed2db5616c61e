"""The non-dominated feasible designs found so far, in order of their first objective."""

from typing import NamedTuple

import moocore
import numpy as np

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.compiled import routine
from pipeopt.search.dominance import crowding, non_dominated

#: Where costs reach down to nothing, the logarithmic scale starts at this share of the largest.
COST_FLOOR = 0.01
#: One pass of thinning drops at most this share, so that the rest are judged afresh.
THINNING_PASS = 0.2


class Archive(NamedTuple):
    """Where cost is an objective, it is the first column."""

    designs: Designs
    objectives: Floats

    def part(self, rows: Ints | Bools | slice) -> "Archive":
        return Archive(self.designs[rows], self.objectives[rows])


def joined(archives: list[Archive]) -> Archive:
    return Archive(*map(np.concatenate, zip(*archives, strict=True)))


def merged(archives: list[Archive]) -> tuple[Archive, Ints]:
    """The designs that no other dominates, and the archive that each came from.

    Of equal ones, the earliest stays.
    """
    objectives = np.concatenate([archive.objectives for archive in archives])
    rows = np.flatnonzero(non_dominated(objectives))
    rows = rows[np.argsort(objectives[rows, 0], kind="stable")]
    designs = np.concatenate([archive.designs for archive in archives])
    ends = np.cumsum([len(archive.designs) for archive in archives])
    return Archive(designs[rows], objectives[rows]), np.searchsorted(ends, rows, side="right")


def spread(objectives: Floats, priced: bool) -> Floats:
    """Objectives scaled to span 0 to 1; cost by its logarithm, which opens up the cheap end."""
    points = objectives.copy()
    if priced:
        lift = max(0.0, COST_FLOOR * points[:, 0].max() - points[:, 0].min())
        points[:, 0] = np.log(points[:, 0] + lift + 1e-12)
    return (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)


def contributions(archive: Archive, priced: bool) -> Floats:
    """The hypervolume that each design alone adds; past three objectives, the same for all."""
    if archive.objectives.shape[1] == 1:
        return 1 / (1 + np.arange(len(archive.designs)))
    if archive.objectives.shape[1] > 3:
        return np.ones(len(archive.designs))
    return moocore.hv_contributions(spread(archive.objectives, priced), ref=1.1)


def thinned(archive: Archive, size: int, priced: bool) -> Archive:
    return archive.part(most_useful(archive.objectives, size, priced))


def most_useful(objectives: Floats, size: int, priced: bool) -> Ints:
    """At most `size` rows, without those that add least to the front. The ends stay."""
    rows = np.arange(len(objectives))
    if len(rows) <= size or objectives.shape[1] == 1:
        return rows[:size]
    points = spread(objectives, priced)
    while len(rows) > size:
        most = min(len(rows) - size, int(THINNING_PASS * len(rows)) + 1)
        rows = np.delete(rows, _least_useful(points[rows])[:most])
    return rows


def _least_useful(points: Floats) -> Ints:
    """Rows to drop, first to last. On a curve, no two of them are neighbours."""
    if points.shape[1] > 2:
        return np.argsort(crowding(points), kind="stable")
    area = np.full(len(points), np.inf)
    area[1:-1] = np.diff(points[1:, 0]) * -np.diff(points[:-1, 1])
    dips = 1 + np.flatnonzero((area[1:-1] <= area[:-2]) & (area[1:-1] < area[2:]))
    return dips[np.argsort(area[dips], kind="stable")]


@routine
def is_covered(front: Floats, objectives: Floats, row: int) -> bool:
    """Whether some point of a sorted front is at least as good as `objectives[row]` throughout."""
    low, high = 0, len(front)
    while low < high:
        middle = (low + high) // 2
        if front[middle, 0] <= objectives[row, 0]:
            low = middle + 1
        else:
            high = middle
    # On a curve, the last point that is no worse in the first objective is best in the second.
    first = max(low - 1, 0) if front.shape[1] == 2 else 0
    for point in range(low - 1, first - 1, -1):
        covered = True
        for column in range(1, front.shape[1]):
            covered &= front[point, column] <= objectives[row, column]
        if covered:
            return True
    return False


def elite(archives: list[Archive], size: int, apart: float) -> tuple[Archive, Ints]:
    """`merged` for one objective: the best designs that differ in `apart` decisions."""
    objectives = np.concatenate([archive.objectives for archive in archives])
    designs = np.concatenate([archive.designs for archive in archives])
    waiting, rows = np.argsort(objectives[:, 0], kind="stable"), list[int]()
    while len(waiting) and len(rows) < size:
        rows.append(waiting[0])
        waiting = waiting[(designs[waiting] != designs[waiting[0]]).sum(axis=1) >= max(apart, 1)]
    ends = np.cumsum([len(archive.designs) for archive in archives])
    return Archive(designs[rows], objectives[rows]), np.searchsorted(ends, rows, side="right")
