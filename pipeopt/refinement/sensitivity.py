"""Head sensitivities for a panel of LANES nearby decisions, from one sparse factorization.

To the rest of the network, a resized corridor is a *push*: an extra flow through it, from its
start to its end. The linearised network's answer to a unit push in each corridor of the panel is
one right-hand side of the weighted Laplacian, so all are solved at once, one to a lane.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics import ldl
from pipeopt.hydraulics.criteria import indices
from pipeopt.hydraulics.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane_array,
    load,
    magnitude,
    splat,
    store,
)
from pipeopt.refinement.blind_moves import nearby
from pipeopt.refinement.corridors import NONE, Choices, Corridors
from pipeopt.refinement.linearization import Gauges, Sketch
from pipeopt.refinement.random_state import below, uniform

#: A corridor that loses less head than this, in metres, is linearised as if it lost this much.
LEAST_DROP = 0.003
#: The violation, in metres, of a head loss twice its ceiling.
OVER_CEILING = 7.0
#: The share of a panel's decisions that are drawn from anywhere rather than from nearby.
SCATTER = 0.15
#: A limit is watched where a push of this many times a corridor's flow could reach it.
REACH = 4.0
#: Past this many operations a node, a factorization costs more than its forecasts save.
MOST_OPERATIONS = 2000
_STIFF = 1e9

# The rows of `Panel.slots`.
DROP, FLOW, GRIP, CONDUCTANCE, INVERSE_CEILING, GAIN, PUSHED, SPARE = range(8)


class Laplacian(NamedTuple):
    """The pattern of the junctions' equations. Every source shares its last row, the ground."""

    pattern: ldl.Pattern
    place: Ints  # each node's row
    entries: Ints  # (corridors, 3): the two diagonal entries and the one between
    forecastable: Ints  # the decisions that lie in one corridor


class Panel(NamedTuple):
    system: ldl.System
    assembly: Floats
    decision: Ints  # by slot
    beside: Ints  # a slot whose decision is near this one's
    slot_of: Ints  # by corridor, or NONE
    slots: Floats
    coupling: Floats  # the change in one slot's head loss per unit push in another
    margin: Floats  # by watched limit, in metres
    trial_margin: Floats
    effect: Floats  # (slots, watched limits): margin per unit push


def make_laplacian(corridors: Corridors, choices: Choices, junctions: int) -> Laplacian | None:
    """None where there is nothing to forecast, or the network is too dense for it to pay."""
    ends = np.minimum([corridors.start, corridors.end], junctions)
    neighbours: list[set[int]] = [set() for _ in range(junctions + 1)]
    for start, end in ends.T[ends[1] < junctions].tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)
    forecastable = np.flatnonzero((choices.corridor != NONE) & (choices.total > 1))
    elimination = ldl.eliminate(neighbours, junctions, MOST_OPERATIONS * junctions)
    if elimination is None or not len(forecastable):
        return None
    pattern = ldl.make_pattern(elimination, junctions)
    nodes = np.arange(len(corridors.at_node.start) - 1)
    place = np.argsort(elimination.order)[np.minimum(nodes, junctions)]
    start, end = place[ends]
    between = np.where(end == junctions, junctions, start)
    pairs = ((start, start), (end, end), (between, end))
    entries = np.column_stack([ldl.entries_at(pattern, *pair) for pair in pairs])
    return Laplacian(pattern, indices(place), indices(entries, columns=3), forecastable)


def new_panel(laplacian: Laplacian) -> Panel:
    limits = 2 * len(laplacian.place) + len(laplacian.entries) + 2 * LANES
    return Panel(
        system=ldl.new_system(laplacian.pattern),
        assembly=np.zeros(len(laplacian.pattern.column_of)),
        decision=np.zeros(LANES, dtype=np.int64),
        beside=np.zeros(LANES, dtype=np.int64),
        slot_of=np.full(len(laplacian.entries), NONE, dtype=np.int64),
        slots=lane_array(SPARE + 1),
        coupling=lane_array(LANES),
        margin=np.zeros(limits, dtype=np.float32),
        trial_margin=np.zeros(limits, dtype=np.float32),
        effect=np.zeros((LANES, limits), dtype=np.float32),
    )


@routine
def fill_slots(choices: Choices, laplacian: Laplacian, panel: Panel, dice: Ints) -> int:
    """Draw decisions in distinct corridors, mostly near one another. Gives their number."""
    filled = 0
    for _ in range(5 * LANES):
        origin = max(filled - 1 - int(uniform(dice) ** 2 * filled), 0)
        if filled == 0 or uniform(dice) < SCATTER:
            decision = laplacian.forecastable[below(dice, len(laplacian.forecastable))]
        else:
            decision = nearby(choices, panel.decision[origin], dice)
        corridor = choices.corridor[decision]
        if filled < LANES and corridor != NONE and panel.slot_of[corridor] == NONE:
            panel.decision[filled], panel.beside[filled] = decision, origin
            panel.slot_of[corridor] = filled
            filled += 1
        if filled == LANES:
            break
    return filled


@routine
def solve_pushes(
    corridors: Corridors,
    choices: Choices,
    laplacian: Laplacian,
    sketch: Sketch,
    panel: Panel,
    filled: int,
) -> None:
    """Leave in the system's vector each node's head per unit push, and fill in the slots."""
    system, place, slots = panel.system, laplacian.place, panel.slots
    ground = len(system.vector) - 1
    _assemble(corridors, laplacian, sketch, panel)
    for row in range(len(system.vector)):
        store(system.vector, row, 0.0)
    for row in range(len(slots)):
        store(slots, row, 0.0)
    for slot in range(filled):
        corridor = choices.corridor[panel.decision[slot]]
        system.vector[place[corridors.start[corridor]], slot] = -1.0
        system.vector[place[corridors.end[corridor]], slot] = 1.0
    ldl.factorize(laplacian.pattern, system)
    store(system.vector, ground, 0.0)
    ldl.back_substitute(laplacian.pattern, system)

    gain = splat(0.0)
    for node in range(len(place)):
        gain += sketch.slope[node] * load(system.vector, place[node])
    for corridor in range(len(sketch.pull)):
        if sketch.pull[corridor]:
            pull = sketch.pull[corridor] * sketch.conductance[corridor]
            gain += pull * _drop_per_push(corridors, laplacian, panel, corridor)
    store(slots, GAIN, gain)
    for slot in range(filled):
        corridor = choices.corridor[panel.decision[slot]]
        store(panel.coupling, slot, _drop_per_push(corridors, laplacian, panel, corridor))
        _describe_slot(corridors, sketch, slots, slot, corridor)


@inlined
def _assemble(corridors: Corridors, laplacian: Laplacian, sketch: Sketch, panel: Panel) -> None:
    least = LEAST_DROP * corridors.metre
    still = least ** (1 / corridors.exponent - 1) / corridors.exponent
    assembly, diagonal = panel.assembly, laplacian.pattern.columns.start
    for entry in range(len(assembly)):
        assembly[entry] = 0.0
    for corridor in range(len(sketch.flow)):
        flow = abs(sketch.flow[corridor])
        drop = abs(sketch.head[corridors.start[corridor]] - sketch.head[corridors.end[corridor]])
        conductance = flow / (corridors.exponent * max(drop, least))
        if drop < least:
            conductance = max(conductance, sketch.conveyance[corridor] * still)
        elif flow > 0 and corridors.regulates[corridor] != NONE:
            conductance = 0.0
            assembly[diagonal[laplacian.place[corridors.regulates[corridor]]]] += _STIFF
        sketch.conductance[corridor] = conductance
        assembly[laplacian.entries[corridor, 0]] += conductance
        assembly[laplacian.entries[corridor, 1]] += conductance
        assembly[laplacian.entries[corridor, 2]] -= conductance
    for row in range(len(diagonal) - 1):  # a slight leak gives a head to nodes that are cut off
        assembly[diagonal[row]] += 1e-11 * assembly[diagonal[row]] + 1e-14
    for entry in range(len(assembly)):
        store(panel.system.matrix, entry, assembly[entry])


@inlined
def _drop_per_push(
    corridors: Corridors, laplacian: Laplacian, panel: Panel, corridor: int
) -> Lanes:
    start = load(panel.system.vector, laplacian.place[corridors.start[corridor]])
    return start - load(panel.system.vector, laplacian.place[corridors.end[corridor]])


@inlined
def _describe_slot(
    corridors: Corridors, sketch: Sketch, slots: Floats, slot: int, corridor: int
) -> None:
    """The grip turns conveyance into flow over the root of the head loss, near the present loss."""
    drop = sketch.head[corridors.start[corridor]] - sketch.head[corridors.end[corridor]]
    flow, conveyance = sketch.flow[corridor], sketch.conveyance[corridor]
    least = LEAST_DROP * corridors.metre
    if conveyance > 0 and abs(drop) > least and flow * drop >= 0:
        slots[GRIP, slot] = abs(flow) / (conveyance * math.sqrt(abs(drop)))
    else:
        slots[GRIP, slot] = max(abs(drop), least) ** (1 / corridors.exponent - 0.5)
    slots[DROP, slot], slots[FLOW, slot] = drop, flow
    slots[CONDUCTANCE, slot] = sketch.conductance[corridor]
    slots[INVERSE_CEILING, slot] = 1 / sketch.ceiling[corridor]
    slots[GAIN, slot] += sketch.pull[corridor]


@routine
def watch_limits(
    corridors: Corridors,
    gauges: Gauges,
    laplacian: Laplacian,
    sketch: Sketch,
    panel: Panel,
    case: int,
) -> int:
    """List the limits, outside the slots' own, that the panel can affect. Gives their number."""
    per_metre = 1 / corridors.metre
    idle = load(panel.slots, CONDUCTANCE) * (LEAST_DROP * corridors.metre)
    reach = REACH * (magnitude(load(panel.slots, FLOW)) + idle)
    watched = 0
    for node in range(gauges.min_head.shape[1]):
        rise = load(panel.system.vector, laplacian.place[node]) * per_metre
        above = (sketch.head[node] - gauges.lowest_head[case, node]) * per_metre
        beneath = (gauges.max_head[case, node] - sketch.head[node]) * per_metre
        if above < beneath:
            watched = _watch(panel, watched, above, rise, reach)
        else:
            watched = _watch(panel, watched, beneath, 0 - rise, reach)
    for corridor in range(len(sketch.ceiling)):
        drop = sketch.head[corridors.start[corridor]] - sketch.head[corridors.end[corridor]]
        if abs(drop) > 0.3 * sketch.ceiling[corridor] and panel.slot_of[corridor] == NONE:
            scale = OVER_CEILING / math.copysign(sketch.ceiling[corridor], drop)
            effect = _drop_per_push(corridors, laplacian, panel, corridor) * -scale
            if sketch.flow[corridor]:
                watched = _watch(panel, watched, OVER_CEILING - drop * scale, effect, reach)
    while watched % LANES:  # whole vectors
        panel.margin[watched] = math.inf
        watched += 1
    return watched


@inlined
def _watch(panel: Panel, watched: int, margin: float, effect: Lanes, reach: Lanes) -> int:
    if not any_lane(magnitude(effect) * reach > max(margin, 1e-3)):
        return watched
    panel.margin[watched] = margin
    store(panel.slots, SPARE, effect)
    for slot in range(LANES):
        panel.effect[slot, watched] = panel.slots[SPARE, slot]
    return watched + 1


@routine
def spread_pushes(
    corridors: Corridors,
    choices: Choices,
    laplacian: Laplacian,
    sketch: Sketch,
    panel: Panel,
    filled: int,
) -> None:
    """Bring the whole sketch up to date with the pushes that the panel has made."""
    rise = sketch.scratch
    for node in range(len(sketch.head)):
        total = 0.0
        for slot in range(LANES):
            total += panel.system.vector[laplacian.place[node], slot] * panel.slots[PUSHED, slot]
        rise[node] = total
        sketch.head[node] += total
    for corridor in range(len(sketch.flow)):
        change = rise[corridors.start[corridor]] - rise[corridors.end[corridor]]
        sketch.flow[corridor] += sketch.conductance[corridor] * change
    for slot in range(filled):
        sketch.flow[choices.corridor[panel.decision[slot]]] += panel.slots[PUSHED, slot]
