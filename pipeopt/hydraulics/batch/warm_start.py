"""Handing a design's unknowns on, so that a similar design can start from them.

They are kept in single precision. That would be too coarse where large loop flows cancel in a
shut link, and would seem to open it, so those loops also keep what the rounding left out.
"""

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.lanes import load, load_column, store

_WIDEST = 8192  # numbers a design; the cases that do not fit start cold


def warm_width(equations: Equations, cases: int) -> int:
    each = equations.rows + len(equations.cancelling)
    return each * min(cases, max(1, _WIDEST // max(each, 1)))


@inlined
def start_from(
    warm: Floats, unknowns: Floats, cancelling: Ints, place: int, first: int, count: int
) -> None:
    offset = place * (len(unknowns) + len(cancelling))
    if len(warm) == 0 or offset >= warm.shape[1]:
        for row in range(len(unknowns)):
            store(unknowns, row, 0.0)
    else:
        for column in range(len(unknowns) + len(cancelling)):
            kept = load_column(warm, first, count, offset + column)
            if column < len(unknowns):
                store(unknowns, column, kept)
            else:
                row = cancelling[column - len(unknowns)]
                store(unknowns, row, load(unknowns, row) + kept)


@inlined
def hand_on(
    unknowns: Floats, cancelling: Ints, warm: Floats, place: int, first: int, count: int
) -> None:
    offset = place * (len(unknowns) + len(cancelling))
    if offset < warm.shape[1]:
        for row in range(len(unknowns)):
            for lane in range(count):
                warm[np.uint64(first + lane), np.uint64(offset + row)] = unknowns[row, lane]
        for extra in range(len(cancelling)):
            for lane in range(count):
                value = unknowns[cancelling[extra], lane]
                warm[first + lane, offset + len(unknowns) + extra] = value - np.float32(value)
