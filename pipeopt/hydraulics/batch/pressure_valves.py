"""Reducing and sustaining valves in the kernel: their states, and their part of a Newton step.

Among the unknowns, a valve's route row keeps its state and its throttle row its added loss.
"""

import math

from pipeopt.arrays import Floats
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.conditions import Conditions
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.lanes import Lanes, Mask, any_lane, load, magnitude, splat, store, where
from pipeopt.hydraulics.ldl import System

OPEN, ACTIVE, SHUT = 0.0, 1.0, 2.0
_NO_AUTHORITY = 1e-6


@inlined
def missed_settings(equations: Equations, unknowns: Floats, imbalances: Floats) -> Lanes:
    """The sum of the squares by which active valves miss their heads."""
    total = splat(0.0)
    first = equations.pattern.inner
    for row in range(first, first + len(equations.valves.link)):
        miss = where(load(unknowns, row) == ACTIVE, load(imbalances, row), 0)
        total += miss * miss
    return total


@routine
def switch_valves(
    equations: Equations,
    given: Conditions,
    unknowns: Floats,
    imbalances: Floats,
    flows: Floats,
    losses: Floats,
    tolerance: float,
    unsettled: Mask,
    balanced: Mask,
) -> Mask:
    """Move valves to the state that their heads and flow call for. Gives the lanes that changed.

    Only an active valve is judged before the loops balance, since it could pump without bound.
    """
    valves = equations.valves
    changes = splat(0.0)
    for valve in range(len(valves.link)):
        row = equations.pattern.inner + valve
        throttle = row + len(valves.link)
        before, state = load(unknowns, row), splat(OPEN)
        held = splat(load(given.held_head, valves.link[valve]))
        if any_lane(held > -math.inf):
            beyond = -valves.sense[valve] * load(imbalances, row)  # the head past the setting
            loss = load(losses, valves.link[valve])
            state = where((before == OPEN) & (beyond > tolerance), ACTIVE, before)
            state = where((before == ACTIVE) & (load(unknowns, throttle) < -tolerance), OPEN, state)
            state = where(load(flows, valves.link[valve]) < -valves.backflow, SHUT, state)
            reopens = (before == SHUT) & (loss > tolerance) & (beyond < -tolerance)
            state = where(reopens, where(loss + beyond > 0, ACTIVE, OPEN), state)
            state = where(unsettled & (balanced | (before == ACTIVE)), state, before)
            state = where(held > -math.inf, state, OPEN)
        state = where(unsettled, state, before)
        changes = where(state != before, 1, changes)
        store(unknowns, row, state)
        store(unknowns, throttle, where(state == ACTIVE, load(unknowns, throttle), 0))
    return changes > 0


@inlined
def release_valves(equations: Equations, unknowns: Floats, lanes: Mask) -> None:
    """Open the active valves of these lanes, as EPANET does with one that cannot hold its head."""
    count = len(equations.valves.link)
    for row in range(equations.pattern.inner, equations.pattern.inner + count):
        state = load(unknowns, row)
        store(unknowns, row, where(lanes & (state == ACTIVE), OPEN, state))
        store(unknowns, row + count, where(lanes, 0, load(unknowns, row + count)))


@inlined
def solve_throttles(equations: Equations, unknowns: Floats, system: System) -> None:
    """Gauss-Jordan on the border's Schur complement. Only active valves' throttles move."""
    coupling, matrix, vector = equations.valves.coupling, system.matrix, system.vector
    count, first = len(coupling), equations.pattern.inner
    for pivot in range(count):
        authority = load(matrix, coupling[pivot, pivot])  # head gained for head throttled
        active = (load(unknowns, first + pivot) == ACTIVE) & (magnitude(authority) > _NO_AUTHORITY)
        inverse = where(active, 1 / authority, 0)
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
                    store(
                        matrix, coupling[row, column], load(matrix, coupling[row, column]) - above
                    )
    for valve in range(count):
        store(vector, first + count + valve, load(vector, first + valve))
        store(vector, first + valve, 0.0)
