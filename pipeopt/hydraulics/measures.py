"""From heads and flows to figures and a violation, for a block of designs, whichever engine solved.

An engine calls `begin_block`, then `measure_state` for each time step and `end_case` for each
case, and last `write_figures`.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import entry_point, inlined, routine
from pipeopt.hydraulics.criteria import Bounds, Criteria, Groups, Layout, Options, Zones
from pipeopt.hydraulics.engine import UNSOLVED, Assessment
from pipeopt.hydraulics.lanes import (
    Lanes,
    Mask,
    any_lane,
    lane_array,
    larger,
    load,
    magnitude,
    smaller,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.option_lookup import look_up, new_choices, take_designs
from pipeopt.network.model import LinkKind, Network

# The rows of a block's tally. The first twelve are FIGURES.
COST, VARIANCE, TODINI, RESILIENCE, SURPLUS, PRESSURE, VELOCITY, ANYWHERE, UNMET = range(9)
ENERGY, ENERGY_COST, STARTS = range(9, 12)
VIOLATION, CASE_VIOLATION, TIGHTEST, TIGHTER, FAILED = range(12, 17)
SHORTFALL = 17  # of tanks, pumps and valves, at the worst step of the case so far
UNSETTLED, DOUBTED = 18, 19  # the kernel's own
_FRESH_TALLY = (0.0, 0.0, *[np.inf] * 4, 0.0, np.inf, *[0.0] * 6, -np.inf, *[0.0] * 5)
TALLY_ROWS = len(_FRESH_TALLY)

#: In a violation, a velocity 0.1 m/s too high weighs as much as a metre of missing head.
HEAD_PER_VELOCITY = 10.0
#: Beyond this a violation grows by its logarithm, and so stays below UNSOLVED.
_GROSS_VIOLATION = 1e6


class Block(NamedTuple):
    """The state of LANES designs, with the lanes in each array's last axis."""

    choices: Ints
    diameter: Floats  # 0 for a pipe left unbuilt
    inverse_diameter: Floats  # likewise
    uniformity: Floats
    heads: Floats
    flows: Floats  # exactly 0 in a closed link
    supplied: Floats  # 1 for each zone that open links join to a source
    peak_head: Floats  # of each source, in the last day of the case
    margins: Floats
    tally: Floats


def new_block(network: Network, criteria: Criteria) -> Block:
    links = len(network.link_ids)
    diameter = np.where(network.link_kind == LinkKind.PUMP, 0.0, network.diameter)
    inverse = np.divide(1, diameter, out=np.zeros(links), where=diameter > 0)
    return Block(
        choices=new_choices(len(criteria.options.cost)),
        diameter=lane_array(links, diameter),
        inverse_diameter=lane_array(links, inverse),
        uniformity=lane_array(network.n_junctions),
        heads=lane_array(len(network.node_ids)),
        flows=lane_array(links),
        supplied=lane_array(criteria.zones.total),
        peak_head=lane_array(len(network.node_ids) - network.n_junctions),
        margins=lane_array(len(network.node_ids) + links),
        tally=lane_array(len(_FRESH_TALLY)),
    )


@routine
def begin_block(
    criteria: Criteria, block: Block, designs: Designs, into: Assessment, first: int, count: int
) -> None:
    """Take up `count` designs from row `first`."""
    take_designs(block.choices, designs, first, count)
    for entry in range(len(_FRESH_TALLY)):
        store(block.tally, entry, _FRESH_TALLY[entry])
    for entry in range(len(block.margins) if len(into.margins) else 0):
        store(block.margins, entry, np.inf)
    _size_and_price(criteria.options, block)
    for node in range(len(block.uniformity)):
        value = uniformity_at(criteria.layout.pipes_at, block.diameter, node, splat(0.0))
        store(block.uniformity, node, value)


@inlined
def _size_and_price(options: Options, block: Block) -> None:
    cost = splat(0.0)
    for decision in range(len(options.cost)):
        cost += look_up(options.cost, decision, block.choices, decision)
    store(block.tally, COST, cost)
    for row in range(len(options.link)):
        diameter = look_up(options.diameter, row, block.choices, options.decision[row])
        store(block.diameter, options.link[row], diameter)
        store(block.inverse_diameter, options.link[row], where(diameter > 0, 1 / diameter, 0))


@inlined
def uniformity_at(pipes_at: Groups, diameters: Floats, node: int, zero: Lanes) -> Lanes:
    """Mean over largest diameter of the built pipes at a node (Prasad and Park, 2004).

    It serves a block of designs or, with a plain 0.0 and one diameter a link, a single one.
    """
    total = built = largest = zero
    for entry in range(pipes_at.start[node], pipes_at.start[node + 1]):
        diameter = load(diameters, pipes_at.members[entry])
        total += diameter
        built = where(diameter > 0, built + 1, built)
        largest = where(diameter > largest, diameter, largest)
    return where(built > 0, total / (built * largest), 1.0)


@inlined
def take_state(block: Block, heads: Floats, flows: Floats) -> None:
    """Put one design's solution into every lane."""
    for node in range(len(heads)):
        store(block.heads, node, heads[node])
    for link in range(len(flows)):
        store(block.flows, link, flows[link])


@routine
def measure_state(
    criteria: Criteria,
    block: Block,
    case: int,
    demands: Floats,
    into: Assessment,
    first: int,
    count: int,
) -> None:
    """Fold the block's heads and flows, under the junctions' `demands`, into its tally."""
    layout, limits, tally = criteria.layout, criteria.limits, block.tally
    _measure_indices(layout, limits, block, case, demands)
    noted = (load(tally, TIGHTEST) < np.inf) & (splat(len(into.margins)) > 0)
    at_junctions, nearest_junction = _check_junctions(layout, limits, block, case, noted)
    in_links, nearest_link = _check_links(layout, limits, block, case, noted)
    excess = at_junctions + in_links + _check_new_pipes(criteria, block, case)
    store(tally, CASE_VIOLATION, larger(excess, load(tally, CASE_VIOLATION)))
    _check_supply(criteria.zones, block, demands)
    if len(into.case):
        tightness = where(excess > 0, excess, larger(nearest_junction, nearest_link))
        _keep_tightest(block, larger(tightness, -UNSOLVED), case, into, first, count)


@inlined
def _measure_indices(
    layout: Layout, limits: Bounds, block: Block, case: int, demands: Floats
) -> None:
    surplus_power = weighted_power = power = splat(0.0)
    drawn = needed = 0.0
    for junction in range(len(block.uniformity)):
        demand, head = demands[junction], load(block.heads, junction)
        if demand > 0:
            required = limits.required_head[case, junction]
            surplus = demand * (head - required)
            surplus_power += surplus
            weighted_power += surplus * load(block.uniformity, junction)
            drawn += demand
            needed += demand * required
        else:
            power -= demand * head
    if drawn == 0:
        return  # a moment with no demand says nothing about resilience
    for feed in range(len(layout.feeds)):
        flow = load(block.flows, layout.feeds[feed, 0])
        power += layout.feed_sign[feed] * flow * load(block.heads, layout.feeds[feed, 1])
    # The spare power is negative only where the surplus is: its size keeps the index negative.
    spare = larger(magnitude(power - needed), 1e-9 * drawn)
    store(block.tally, TODINI, smaller(surplus_power / spare, load(block.tally, TODINI)))
    store(block.tally, RESILIENCE, smaller(weighted_power / spare, load(block.tally, RESILIENCE)))


@inlined
def _check_junctions(
    layout: Layout, limits: Bounds, block: Block, case: int, noted: Mask
) -> tuple[Lanes, Lanes]:
    """The sum of the excesses over the head limits, and the largest, negative where all hold."""
    total = squares = excess = splat(0.0)
    least = lowest = anywhere = splat(np.inf)
    over = splat(-np.inf)
    checked, is_noted = 0, any_lane(noted)
    for junction in range(len(block.uniformity)):
        head = load(block.heads, junction)
        above_ground = head - layout.elevation[junction]
        anywhere = smaller(above_ground, anywhere)
        if limits.min_head[case, junction] > -np.inf:
            surplus = head - limits.min_head[case, junction]
            total += surplus
            squares += surplus * surplus
            excess -= smaller(surplus, 0)
            least = smaller(surplus, least)
            lowest = smaller(above_ground, lowest)
            checked += 1
        if limits.floor_head[case, junction] > -np.inf:
            below = limits.floor_head[case, junction] - head
            excess += larger(below, 0)
        if limits.max_head[case, junction] < np.inf:
            above = head - limits.max_head[case, junction]
            excess += larger(above, 0)
            over = larger(above, over)
        if is_noted:
            floor = max(limits.min_head[case, junction], limits.floor_head[case, junction])
            room = smaller(head - floor, limits.max_head[case, junction] - head)
            note_margin(block, junction, room, noted)
    tally, mean = block.tally, total / max(checked, 1)
    store(tally, VARIANCE, larger(squares / max(checked, 1) - mean * mean, load(tally, VARIANCE)))
    store(tally, SURPLUS, smaller(least, load(tally, SURPLUS)))
    store(tally, PRESSURE, smaller(lowest * layout.pressure_per_head, load(tally, PRESSURE)))
    store(tally, ANYWHERE, smaller(anywhere * layout.pressure_per_head, load(tally, ANYWHERE)))
    return excess, larger(0 - least, over)


@inlined
def _check_links(
    layout: Layout, limits: Bounds, block: Block, case: int, noted: Mask
) -> tuple[Lanes, Lanes]:
    """The same for velocities and gradients, as heads. A closed pipe has no gradient."""
    excess, nearest = splat(0.0), splat(-np.inf)
    fastest, is_noted = load(block.tally, VELOCITY), any_lane(noted)
    for link in range(len(block.flows)):
        flow = magnitude(load(block.flows, link))
        velocity = _velocity(layout, block, link, flow)
        if layout.is_pipe[link]:
            fastest = larger(velocity, fastest)
        if limits.max_velocity[case, link] < np.inf:
            above = (velocity - limits.max_velocity[case, link]) * HEAD_PER_VELOCITY
            excess += larger(above, 0)
            nearest = larger(above, nearest)
            if is_noted:
                note_margin(block, len(block.heads) + link, 0 - above, noted)
        if limits.max_gradient[case, link] < np.inf and layout.is_pipe[link]:
            upstream = load(block.heads, layout.start_node[link])
            loss = where(flow > 0, upstream - load(block.heads, layout.end_node[link]), 0)
            above = magnitude(loss) - limits.max_gradient[case, link] * layout.length[link] / 1000
            excess += larger(above, 0)
            nearest = larger(above, nearest)
            if is_noted:
                note_margin(block, len(block.heads) + link, 0 - above, noted)
    store(block.tally, VELOCITY, fastest)
    return excess, nearest


@inlined
def note_margin(block: Block, entry: int, room: Lanes, lanes: Mask) -> None:
    least = load(block.margins, entry)
    store(block.margins, entry, where(lanes & (room < least), room, least))


@inlined
def _check_new_pipes(criteria: Criteria, block: Block, case: int) -> Lanes:
    """The excesses over pressure ratings, and the shortfalls of velocity."""
    options, layout, limits = criteria.options, criteria.layout, criteria.limits
    excess = splat(0.0)
    for rated in range(len(options.rated)):
        row = options.rated[rated]
        start, end = layout.start_node[options.link[row]], layout.end_node[options.link[row]]
        highest = load(block.heads, start) - layout.elevation[start]
        highest = larger(load(block.heads, end) - layout.elevation[end], highest)
        rating = look_up(options.rating, rated, block.choices, options.decision[row])
        excess += larger(highest - rating, 0)
    for link in limits.flushed:
        flow = magnitude(load(block.flows, link))
        short = limits.min_velocity[case, link] - _velocity(layout, block, link, flow)
        excess += where(flow > layout.least_flow, larger(short, 0), 0) * HEAD_PER_VELOCITY
    return excess


@inlined
def _velocity(layout: Layout, block: Block, link: int, flow: Lanes) -> Lanes:
    inverse = load(block.inverse_diameter, link)
    return flow * inverse * (inverse * layout.velocity_per_flow)


@inlined
def _check_supply(zones: Zones, block: Block, demands: Floats) -> None:
    """Fail the designs that leave demand with no open path to a source, which EPANET "solves"."""
    for zone in range(zones.total):
        store(block.supplied, zone, 1.0 if zone == 0 else 0.0)
    spreading = True
    while spreading:
        spreading = False
        for gate in range(len(zones.gates)):
            one, other = zones.gates[gate, 1], zones.gates[gate, 2]
            here, there = load(block.supplied, one), load(block.supplied, other)
            joins = (load(block.flows, zones.gates[gate, 0]) != 0) & (here != there)
            if any_lane(joins):
                store(block.supplied, one, where(joins, 1, here))
                store(block.supplied, other, where(joins, 1, there))
                spreading = True
    failed = load(block.tally, FAILED)
    for row in range(len(zones.junctions)):
        if demands[zones.junctions[row, 0]] != 0:
            failed = larger(1 - load(block.supplied, zones.junctions[row, 1]), failed)
    store(block.tally, FAILED, failed)


@inlined
def _keep_tightest(
    block: Block, tightness: Lanes, case: int, into: Assessment, first: int, count: int
) -> None:
    tally = block.tally
    store(tally, TIGHTER, where(tightness > load(tally, TIGHTEST), 1, 0))
    store(tally, TIGHTEST, larger(tightness, load(tally, TIGHTEST)))
    for lane in range(count):
        if tally[TIGHTER, lane]:
            row = np.uint64(first + lane)
            into.case[row] = case
            for node in range(len(block.heads)):
                into.heads[row, node] = block.heads[node, lane]
            for link in range(len(block.flows)):
                into.flows[row, link] = block.flows[link, lane]


@inlined
def end_case(block: Block) -> None:
    """Add the violation of the case's worst time step to those of the cases before it."""
    store(block.tally, VIOLATION, load(block.tally, VIOLATION) + load(block.tally, CASE_VIOLATION))
    store(block.tally, CASE_VIOLATION, 0.0)


@routine
def write_figures(layout: Layout, block: Block, into: Assessment, first: int, count: int) -> None:
    """A figure that nothing defined, such as an index with no demand, becomes 0."""
    tally = block.tally
    solved = load(tally, FAILED) == 0
    for figure in range(VARIANCE, STARTS + 1):
        value = load(tally, figure)
        store(tally, figure, where(solved & (magnitude(value) < np.inf), value, 0))
    for lane in range(count):
        row = np.uint64(first + lane)
        for figure in range(STARTS + 1):
            into.figures[row, figure] = tally[figure, lane]
        for entry in range(len(block.margins) if len(into.margins) else 0):
            into.margins[row, entry] = block.margins[entry, lane] * layout.metres_per_head
        violation = tally[VIOLATION, lane] * layout.metres_per_head
        if tally[FAILED, lane] or not violation < np.inf:
            violation = UNSOLVED
        elif violation > _GROSS_VIOLATION:
            violation = _GROSS_VIOLATION * (1 + math.log(violation / _GROSS_VIOLATION))
        into.violation[row] = violation


@entry_point
def measure_steps(
    criteria: Criteria, block: Block, design: Designs, case: int, states: Floats, into: Assessment
) -> None:
    """One design's case from rows of heads, demands and flows. The last case writes the figures."""
    first, one, nodes = case - case, len(design), len(block.heads)
    if case == 0:
        begin_block(criteria, block, design, into, first, one)
    for step in range(len(states)):
        state = states[step]  # a loop over rows would give another type, compiled again
        take_state(block, state[:nodes], state[2 * nodes :])
        measure_state(criteria, block, case, state[nodes : 2 * nodes], into, first, one)
    if case == len(criteria.limits.min_head) - 1:
        write_figures(criteria.layout, block, into, first, one)
