"""Changing which pipes carry the flow: a move that no run of one-size steps makes easily."""

import math

from pipeopt.arrays import Designs, Ints
from pipeopt.compiled import routine
from pipeopt.refinement.corridors import NONE, Choices, Corridors
from pipeopt.refinement.linearization import Linearization
from pipeopt.refinement.random_state import below, uniform


@routine
def reroute(
    corridors: Corridors,
    choices: Choices,
    linear: Linearization,
    design: Designs,
    loop: Ints,
    rng: Ints,
) -> bool:
    """Feed a node through a minor corridor, and drain a corridor of the path that fed it.

    The flow is moved round the loop that the minor corridor closes, and each pipe of the loop is
    resized to lose the same head as before. `loop` is room for two paths. False if nothing changed.
    """
    chord = _minor_corridor(corridors, linear, rng)
    if chord == NONE:
        return False
    fed, feeding = int(corridors.start[chord]), int(corridors.end[chord])
    if uniform(rng) < 0.5:
        fed, feeding = feeding, fed
    draining, filling = _supply_paths(corridors, linear, fed, feeding, loop)
    if draining == 0:
        return False
    drained = loop[0, int(uniform(rng) ** 2 * draining)]
    moved = abs(linear.flow[drained])
    changed = _convey(corridors, choices, linear, design, chord, linear.conveyance[drained])
    for side in range(2):
        for place in range(filling if side else draining):
            corridor = loop[side, place]
            flow = abs(linear.flow[corridor])
            wanted = linear.conveyance[corridor] * abs(flow + (moved if side else -moved)) / flow
            changed |= _convey(corridors, choices, linear, design, corridor, wanted)
    return changed


@routine
def main_feed(corridors: Corridors, linear: Linearization, node: int) -> int:
    """The corridor that brings a node most water, or NONE."""
    feed, most = NONE, 0.0
    for entry in range(corridors.at_node.start[node], corridors.at_node.start[node + 1]):
        corridor = corridors.at_node.members[entry]
        inflow = (
            linear.flow[corridor] if corridors.end[corridor] == node else -linear.flow[corridor]
        )
        if inflow > most:
            feed, most = corridor, inflow
    return feed


@routine
def _minor_corridor(corridors: Corridors, linear: Linearization, rng: Ints) -> int:
    """A corridor with a decision that is the main feed of neither of its ends, or NONE."""
    for _ in range(100):
        corridor = below(rng, len(corridors.start))
        minor = corridors.decision[corridor] != NONE
        for node in (corridors.start[corridor], corridors.end[corridor]):
            minor = minor and main_feed(corridors, linear, int(node)) != corridor
        if minor:
            return corridor
    return NONE


@routine
def _supply_paths(
    corridors: Corridors, linear: Linearization, fed: int, feeding: int, loop: Ints
) -> tuple[int, int]:
    """Follow both nodes' main feeds upstream to where they meet, or to sources. Gives lengths."""
    draining = filling = 0
    while fed != feeding and draining + filling < loop.shape[1]:
        one, other = main_feed(corridors, linear, fed), main_feed(corridors, linear, feeding)
        if one != NONE and (other == NONE or linear.head[fed] < linear.head[feeding]):
            loop[0, draining], draining = one, draining + 1
            fed = int(corridors.start[one]) + int(corridors.end[one]) - fed
        elif other != NONE:
            loop[1, filling], filling = other, filling + 1
            feeding = int(corridors.start[other]) + int(corridors.end[other]) - feeding
        else:
            break
    return draining, filling


@routine
def _convey(
    corridors: Corridors,
    choices: Choices,
    linear: Linearization,
    design: Designs,
    corridor: int,
    wanted: float,
) -> bool:
    """Give a corridor the option nearest to a conveyance. Gives whether that is a change."""
    decision = corridors.decision[corridor]
    if decision == NONE:
        return False
    before, nearest = design[decision], math.inf
    others = linear.conveyance[corridor] - choices.conveyance[decision, before]
    for option in range(choices.total[decision]):
        distance = abs(others + choices.conveyance[decision, option] - wanted)
        if distance < nearest:
            design[decision], nearest = option, distance
    return design[decision] != before
