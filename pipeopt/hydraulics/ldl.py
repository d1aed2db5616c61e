"""Sparse LDL for many matrices of one pattern: the ordering once, the arithmetic across lanes.

The last rows may be a border. It is not eliminated, and is left holding its Schur complement.
"""

import heapq
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.criteria import Groups, grouped, indices
from pipeopt.hydraulics.lanes import lane_array, load, store


class Elimination(NamedTuple):
    order: list[int]  # the unknowns, first eliminated first, and then the border
    below: list[list[int]]  # for each place in that order, the later places in its column
    operations: int


class Pattern(NamedTuple):
    """The lower triangle, fill included, in the order of elimination."""

    inner: int  # how many unknowns come before the border
    columns: Groups  # the row of each entry; the diagonal comes first
    rows: Groups  # each row's entries left of the diagonal and of the border
    column_of: Ints


class System(NamedTuple):
    matrix: Floats  # a row for each entry of the pattern
    vector: Floats  # the right-hand side, and then the solution
    inverse_pivot: Floats
    entry_of_row: Ints  # within the column at hand


def eliminate(neighbours: list[set[int]], inner: int, most_operations: float) -> Elimination | None:
    """Order the first `inner` unknowns by minimum degree, using up `neighbours`.

    Gives None as soon as a factorization is seen to need more than `most_operations`.
    """
    waiting = [(len(neighbours[unknown]), unknown) for unknown in range(inner)]
    heapq.heapify(waiting)
    place: dict[int, int] = {}
    operations = 0
    while waiting:
        degree, unknown = heapq.heappop(waiting)
        if unknown in place or degree != len(neighbours[unknown]):
            continue
        place[unknown] = len(place)
        operations += (degree + 1) * (degree + 4) // 2
        if operations > most_operations:
            return None
        for other in neighbours[unknown]:
            neighbours[other] |= neighbours[unknown]
            neighbours[other] -= {other, unknown}
            if other < inner:
                heapq.heappush(waiting, (len(neighbours[other]), other))
    below = [sorted(place.get(other, other) for other in neighbours[unknown]) for unknown in place]
    border = range(inner, len(neighbours))
    below += [list(range(row + 1, border.stop)) for row in border]
    return Elimination([*place, *border], below, operations)


def make_pattern(elimination: Elimination, inner: int) -> Pattern:
    columns = grouped([[column, *rows] for column, rows in enumerate(elimination.below)])
    size = len(elimination.below)
    column_of = np.repeat(np.arange(size), np.diff(columns.start))
    left = np.flatnonzero((columns.members != column_of) & (column_of < inner))
    by_row = left[np.argsort(columns.members[left], kind="stable")]
    starts = np.searchsorted(columns.members[by_row], np.arange(size + 1))
    return Pattern(inner, columns, Groups(indices(starts), indices(by_row)), indices(column_of))


def entries_at(pattern: Pattern, one: Ints, other: Ints) -> Ints:
    """Where the symmetric matrix keeps the entries of these rows and columns."""
    size = len(pattern.columns.start)
    keys = pattern.column_of.astype(np.int64) * size + pattern.columns.members
    return np.searchsorted(keys, np.minimum(one, other) * size + np.maximum(one, other))


def new_system(pattern: Pattern) -> System:
    size = len(pattern.columns.start) - 1
    matrix = lane_array(len(pattern.column_of))
    return System(matrix, lane_array(size), lane_array(size), indices(range(size)))


@inlined
def factorize(pattern: Pattern, system: System) -> None:
    """Left-looking and in place, with the forward substitution. Columns keep their pivots in."""
    start, row_of = pattern.columns
    matrix, vector, entry_of_row = system.matrix, system.vector, system.entry_of_row
    for column in range(len(vector)):
        for entry in range(start[column], start[column + 1]):
            entry_of_row[row_of[entry]] = entry
        pivot, value = load(matrix, start[column]), load(vector, column)
        for position in range(pattern.rows.start[column], pattern.rows.start[column + 1]):
            beside = pattern.rows.members[position]
            earlier = pattern.column_of[beside]
            ratio = load(matrix, beside) * load(system.inverse_pivot, earlier)
            pivot -= ratio * load(matrix, beside)
            value -= ratio * load(vector, earlier)
            for entry in range(beside + 1, start[earlier + 1]):
                target = entry_of_row[row_of[entry]]
                store(matrix, target, load(matrix, target) - ratio * load(matrix, entry))
        store(system.inverse_pivot, column, 1 / pivot)
        store(vector, column, value)


@inlined
def back_substitute(pattern: Pattern, system: System) -> None:
    """Solve for the inner unknowns, once the vector holds the border's."""
    start, row_of = pattern.columns
    for column in range(pattern.inner - 1, -1, -1):
        value = load(system.vector, column)
        for entry in range(start[column] + 1, start[column + 1]):
            value -= load(system.matrix, entry) * load(system.vector, row_of[entry])
        store(system.vector, column, value * load(system.inverse_pivot, column))
