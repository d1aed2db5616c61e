"""Reducing and sustaining valves in the kernel: their states, and their part of a Newton step.

Among the unknowns, a valve's route row keeps its state and its throttle row its added loss.
"""

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.hydraulics.equations import Equations
from pipeopt.hydraulics.lanes import Lanes, Mask, inlined, load, splat, store, where
from pipeopt.hydraulics.ldl import System

OPEN, ACTIVE, SHUT = 0.0, 1.0, 2.0


@inlined
def missed_settings(equations: Equations, unknowns: Floats, imbalances: Floats) -> Lanes:
    """The sum of the squares by which active valves miss their heads."""
    total = splat(0.0)
    first = equations.pattern.inner
    for row in range(first, first + len(equations.valves.link)):
        miss = where(load(unknowns, row) == ACTIVE, load(imbalances, row), 0)
        total += miss * miss
    return total


@inlined
def switch_valves(
    equations: Equations,
    case: int,
    unknowns: Floats,
    imbalances: Floats,
    flows: Floats,
    losses: Floats,
    tolerance: float,
    ready: Mask,
) -> Mask:
    """Move valves to the state that their heads and flow call for. Gives the lanes that changed."""
    valves = equations.valves
    changes = splat(0.0)
    for valve in range(len(valves.link)):
        row = equations.pattern.inner + valve
        throttle = row + len(valves.link)
        before, state = load(unknowns, row), splat(OPEN)
        if not np.isnan(valves.held_head[case, valve]):
            beyond = -valves.sense[valve] * load(imbalances, row)  # the head past the setting
            loss = load(losses, valves.link[valve])
            state = where((before == OPEN) & (beyond > tolerance), ACTIVE, before)
            state = where((before == ACTIVE) & (load(unknowns, throttle) < -tolerance), OPEN, state)
            state = where(load(flows, valves.link[valve]) < -1e-3 * tolerance, SHUT, state)
            reopens = (before == SHUT) & (loss > tolerance) & (beyond < -tolerance)
            state = where(reopens, where(loss + beyond > 0, ACTIVE, OPEN), state)
            state = where(ready, state, before)
        changes = where(state != before, 1, changes)
        store(unknowns, row, state)
        store(unknowns, throttle, where(state == ACTIVE, load(unknowns, throttle), 0))
    return changes > 0


@inlined
def solve_throttles(equations: Equations, unknowns: Floats, system: System) -> None:
    """Gauss-Jordan on the border's Schur complement. Only active valves' throttles move."""
    coupling, matrix, vector = equations.valves.coupling, system.matrix, system.vector
    count, first = len(coupling), equations.pattern.inner
    for pivot in range(count):
        active = load(unknowns, first + pivot) == ACTIVE
        inverse = where(active, 1 / load(matrix, coupling[pivot, pivot]), 0)
        store(vector, first + pivot, load(vector, first + pivot) * inverse)
        for column in range(pivot + 1, count):
            store(matrix, coupling[pivot, column], load(matrix, coupling[pivot, column]) * inverse)
        for row in range(count):
            if row != pivot:
                ratio = load(matrix, coupling[row, pivot])
                value = load(vector, first + row) - ratio * load(vector, first + pivot)
                store(vector, first + row, value)
                for column in range(pivot + 1, count):
                    above = ratio * load(matrix, coupling[pivot, column])
                    store(matrix, coupling[row, column], load(matrix, coupling[row, column]) - above)
    for valve in range(count):
        store(vector, first + count + valve, load(vector, first + valve))
        store(vector, first + valve, 0.0)
