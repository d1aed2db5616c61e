"""Head sensitivities for LANES nearby decisions, from one sparse factorization.

To the rest of the network, a resized corridor is an *injection*: an extra flow j through it, from
its start a to its end b. With conductances c = dq/dh, the heads then change by dH = j x, where
L x = e_b - e_a and L is the Laplacian weighted by c. Each decision has a *slot*, which is the lane
of its right-hand side, so all are solved at once. docs/refinement.md derives this.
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
from pipeopt.refinement.linearization import Linearization, Requirements
from pipeopt.refinement.random_state import below, uniform

#: A corridor that loses less head than this, in metres, is linearised as if it lost this much.
LEAST_DROP = 0.003
#: The violation, in metres, of a head loss twice its ceiling.
OVER_CEILING = 7.0
#: The share of the slots' decisions that are drawn from anywhere rather than from nearby.
SCATTER = 0.15
#: A limit is watched where an injection of this many times a corridor's flow could reach it.
REACH = 4.0
#: Past this many operations a node, a factorization costs more than its forecasts save.
MOST_OPERATIONS = 2000
_STIFF = 1e9

# The rows of `Sensitivity.slots`.
DROP, FLOW, DISCHARGE, CONDUCTANCE, INVERSE_CEILING, GAIN, INJECTED, SPARE = range(8)


class Laplacian(NamedTuple):
    """The pattern of the junctions' equations. Every source shares its last row, the ground."""

    pattern: ldl.Pattern
    place: Ints  # each node's row
    entries: Ints  # (corridors, 3): the two diagonal entries and the one between
    forecastable: Ints  # the decisions that lie in one corridor


class Model(NamedTuple):
    """All that a forecast needs and that never changes."""

    corridors: Corridors
    choices: Choices
    requirements: Requirements
    laplacian: Laplacian


class Sensitivity(NamedTuple):
    system: ldl.System
    assembly: Floats
    decision: Ints  # by slot
    beside: Ints  # a slot whose decision is near this one's
    slot_of: Ints  # by corridor, or NONE
    slots: Floats
    coupling: Floats  # the change in one slot's head loss per unit injection in another
    margin: Floats  # by watched limit, in metres
    trial_margin: Floats
    effect: Floats  # (slots, watched limits): margin per unit injection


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


def new_sensitivity(laplacian: Laplacian) -> Sensitivity:
    limits = 2 * len(laplacian.place) + len(laplacian.entries) + 2 * LANES
    return Sensitivity(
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
def fill_slots(choices: Choices, laplacian: Laplacian, sensitivity: Sensitivity, rng: Ints) -> int:
    """Draw decisions in distinct corridors, mostly near one another. Gives their number."""
    filled = 0
    for _ in range(5 * LANES):
        origin = max(filled - 1 - int(uniform(rng) ** 2 * filled), 0)
        if filled == 0 or uniform(rng) < SCATTER:
            decision = laplacian.forecastable[below(rng, len(laplacian.forecastable))]
        else:
            decision = nearby(choices, sensitivity.decision[origin], rng)
        corridor = choices.corridor[decision]
        if filled < LANES and corridor != NONE and sensitivity.slot_of[corridor] == NONE:
            sensitivity.decision[filled], sensitivity.beside[filled] = decision, origin
            sensitivity.slot_of[corridor] = filled
            filled += 1
        if filled == LANES:
            break
    return filled


@routine
def solve_sensitivities(
    model: Model, linear: Linearization, sensitivity: Sensitivity, filled: int
) -> None:
    """Leave in the system's vector each node's head per unit injection, and fill in the slots."""
    corridors, choices, _, laplacian = model
    system, place, slots = sensitivity.system, laplacian.place, sensitivity.slots
    ground = len(system.vector) - 1
    _assemble(model, linear, sensitivity)
    for row in range(len(system.vector)):
        store(system.vector, row, 0.0)
    for row in range(len(slots)):
        store(slots, row, 0.0)
    for slot in range(filled):
        corridor = choices.corridor[sensitivity.decision[slot]]
        system.vector[place[corridors.start[corridor]], slot] = -1.0
        system.vector[place[corridors.end[corridor]], slot] = 1.0
    ldl.factorize(laplacian.pattern, system)
    store(system.vector, ground, 0.0)
    ldl.back_substitute(laplacian.pattern, system)

    gain = splat(0.0)
    for node in range(len(place)):
        gain += linear.per_head[node] * load(system.vector, place[node])
    for corridor in range(len(linear.per_flow)):
        if linear.per_flow[corridor]:
            per_flow = linear.per_flow[corridor] * linear.conductance[corridor]
            gain += per_flow * _drop_sensitivity(model, sensitivity.system.vector, corridor)
    store(slots, GAIN, gain)
    for slot in range(filled):
        corridor = choices.corridor[sensitivity.decision[slot]]
        store(sensitivity.coupling, slot, _drop_sensitivity(model, system.vector, corridor))
        _describe_slot(corridors, linear, slots, slot, corridor)


@inlined
def _assemble(model: Model, linear: Linearization, sensitivity: Sensitivity) -> None:
    corridors, _, _, laplacian = model
    least = LEAST_DROP * corridors.metre
    still = least ** (1 / corridors.exponent - 1) / corridors.exponent
    assembly, diagonal = sensitivity.assembly, laplacian.pattern.columns.start
    for entry in range(len(assembly)):
        assembly[entry] = 0.0
    for corridor in range(len(linear.flow)):
        flow = abs(linear.flow[corridor])
        drop = abs(linear.head[corridors.start[corridor]] - linear.head[corridors.end[corridor]])
        conductance = flow / (corridors.exponent * max(drop, least))
        if drop < least:
            conductance = max(conductance, linear.conveyance[corridor] * still)
        elif flow > 0 and corridors.regulates[corridor] != NONE:
            conductance = 0.0
            assembly[diagonal[laplacian.place[corridors.regulates[corridor]]]] += _STIFF
        linear.conductance[corridor] = conductance
        assembly[laplacian.entries[corridor, 0]] += conductance
        assembly[laplacian.entries[corridor, 1]] += conductance
        assembly[laplacian.entries[corridor, 2]] -= conductance
    for row in range(len(diagonal) - 1):  # a slight leak gives a head to nodes that are cut off
        assembly[diagonal[row]] += 1e-11 * assembly[diagonal[row]] + 1e-14
    for entry in range(len(assembly)):
        store(sensitivity.system.matrix, entry, assembly[entry])


@inlined
def _drop_sensitivity(model: Model, heads: Floats, corridor: int) -> Lanes:
    start = load(heads, model.laplacian.place[model.corridors.start[corridor]])
    return start - load(heads, model.laplacian.place[model.corridors.end[corridor]])


@inlined
def _describe_slot(
    corridors: Corridors, linear: Linearization, slots: Floats, slot: int, corridor: int
) -> None:
    """The discharge factor g makes q = g K sqrt(h) hold at the present head loss."""
    drop = linear.head[corridors.start[corridor]] - linear.head[corridors.end[corridor]]
    flow, conveyance = linear.flow[corridor], linear.conveyance[corridor]
    least = LEAST_DROP * corridors.metre
    if conveyance > 0 and abs(drop) > least and flow * drop >= 0:
        slots[DISCHARGE, slot] = abs(flow) / (conveyance * math.sqrt(abs(drop)))
    else:
        slots[DISCHARGE, slot] = max(abs(drop), least) ** (1 / corridors.exponent - 0.5)
    slots[DROP, slot], slots[FLOW, slot] = drop, flow
    slots[CONDUCTANCE, slot] = linear.conductance[corridor]
    slots[INVERSE_CEILING, slot] = 1 / linear.ceiling[corridor]
    slots[GAIN, slot] += linear.per_flow[corridor]


@routine
def watch_limits(model: Model, linear: Linearization, sensitivity: Sensitivity, case: int) -> int:
    """List the limits, outside the slots' own, that the slots can affect. Gives their number."""
    corridors, _, requirements, laplacian = model
    per_metre = 1 / corridors.metre
    idle = load(sensitivity.slots, CONDUCTANCE) * (LEAST_DROP * corridors.metre)
    reach = REACH * (magnitude(load(sensitivity.slots, FLOW)) + idle)
    watched = 0
    for node in range(requirements.min_head.shape[1]):
        rise = load(sensitivity.system.vector, laplacian.place[node]) * per_metre
        above = (linear.head[node] - requirements.lowest_head[case, node]) * per_metre
        beneath = (requirements.max_head[case, node] - linear.head[node]) * per_metre
        if above < beneath:
            watched = _watch(sensitivity, watched, above, rise, reach)
        else:
            watched = _watch(sensitivity, watched, beneath, 0 - rise, reach)
    for corridor in range(len(linear.ceiling)):
        drop = linear.head[corridors.start[corridor]] - linear.head[corridors.end[corridor]]
        if abs(drop) > 0.3 * linear.ceiling[corridor] and sensitivity.slot_of[corridor] == NONE:
            scale = OVER_CEILING / math.copysign(linear.ceiling[corridor], drop)
            effect = _drop_sensitivity(model, sensitivity.system.vector, corridor) * -scale
            if linear.flow[corridor]:
                watched = _watch(sensitivity, watched, OVER_CEILING - drop * scale, effect, reach)
    while watched % LANES:  # whole vectors
        sensitivity.margin[watched] = math.inf
        watched += 1
    return watched


@inlined
def _watch(
    sensitivity: Sensitivity, watched: int, margin: float, effect: Lanes, reach: Lanes
) -> int:
    if not any_lane(magnitude(effect) * reach > max(margin, 1e-3)):
        return watched
    sensitivity.margin[watched] = margin
    store(sensitivity.slots, SPARE, effect)
    for slot in range(LANES):
        sensitivity.effect[slot, watched] = sensitivity.slots[SPARE, slot]
    return watched + 1


@routine
def apply_injections(
    model: Model, linear: Linearization, sensitivity: Sensitivity, filled: int
) -> None:
    """Bring the whole linearization up to date with the injections made in the slots."""
    corridors, choices, _, laplacian = model
    rise, heads = linear.scratch, sensitivity.system.vector
    for node in range(len(linear.head)):
        total = 0.0
        for slot in range(LANES):
            total += heads[laplacian.place[node], slot] * sensitivity.slots[INJECTED, slot]
        rise[node] = total
        linear.head[node] += total
    for corridor in range(len(linear.flow)):
        change = rise[corridors.start[corridor]] - rise[corridors.end[corridor]]
        linear.flow[corridor] += linear.conductance[corridor] * change
    for slot in range(filled):
        linear.flow[choices.corridor[sensitivity.decision[slot]]] += sensitivity.slots[
            INJECTED, slot
        ]
