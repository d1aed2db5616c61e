"""The limits that are held over a whole extended period, whichever engine solved it."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.lanes import Lanes, Mask, larger, load, smaller, splat, store, where
from pipeopt.hydraulics.measures import CASE_VIOLATION, SHORTFALL, Block, note_margin

#: In a violation, a tank 0.1 m too low weighs as much as a metre of missing head.
HEAD_PER_LEVEL = 10.0


class RunLimits(NamedTuple):
    """A row for each case."""

    reserve_head: Floats
    max_tank_head: Floats
    end_head: Floats
    recovery_head: Floats
    valve_miss: Floats
    duration: Ints
    last_day: Ints
    most_steps: Ints  # at which an extended case is given up
    hopeless: float  # the violation, as head, at which it is too


@inlined
def begin_period(block: Block) -> None:
    store(block.tally, SHORTFALL, 0.0)
    for source in range(len(block.peak_head)):
        store(block.peak_head, source, -np.inf)


@inlined
def check_tanks(
    limits: RunLimits, block: Block, case: int, time: Lanes, solved: Mask, shortfall: Lanes
) -> None:
    """At a step that some lanes have `solved`. `shortfall` is that of the pumps and the valves."""
    junctions, is_late = len(block.uniformity), solved & (time >= limits.last_day[case])
    for source in range(len(block.peak_head)):
        head, peak = load(block.heads, junctions + source), load(block.peak_head, source)
        room = head - limits.reserve_head[case, source]
        room = HEAD_PER_LEVEL * smaller(room, limits.max_tank_head[case, source] - head)
        shortfall -= smaller(room, 0)
        note_margin(block, junctions + source, room, solved)
        store(block.peak_head, source, where(is_late, larger(head, peak), peak))
    before = load(block.tally, SHORTFALL)
    store(block.tally, SHORTFALL, where(solved, larger(shortfall, before), before))


@inlined
def is_hopeless(limits: RunLimits, block: Block, case: int, time: Lanes, steps: Lanes) -> Mask:
    is_gross = load(block.tally, CASE_VIOLATION) > limits.hopeless
    return (time < limits.duration[case]) & (is_gross | (steps > limits.most_steps[case]))


@inlined
def end_period(
    limits: RunLimits, block: Block, case: int, time: Lanes, ending: Mask, hopeless: Mask
) -> None:
    """Add the tanks' shortfalls. A hopeless violation grows with the time that was to come."""
    junctions, short = len(block.uniformity), splat(0.0)
    for source in range(len(block.peak_head)):
        head = load(block.heads, junctions + source)
        at_end = head - limits.end_head[case, source]
        at_peak = larger(load(block.peak_head, source), head) - limits.recovery_head[case, source]
        short -= smaller(at_end, 0) + smaller(at_peak, 0)
        note_margin(block, junctions + source, HEAD_PER_LEVEL * smaller(at_end, at_peak), ending)
    before = load(block.tally, CASE_VIOLATION)
    to_come = (limits.duration[case] - time) / max(limits.duration[case], 1)
    violation = where(hopeless, larger(before, limits.hopeless) * (1 + 10 * to_come), before)
    violation += load(block.tally, SHORTFALL) + HEAD_PER_LEVEL * short
    store(block.tally, CASE_VIOLATION, where(ending, violation, before))
