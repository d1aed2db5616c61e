"""Where each lane's design has got to in an extended period, and what that gives a solve."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.conditions import Conditions, carry_demands
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.newton import add_terms
from pipeopt.hydraulics.batch.periods.operation import Operation
from pipeopt.hydraulics.epanet.mending import LAST_MOMENT
from pipeopt.hydraulics.lanes import (
    Lanes,
    Mask,
    lane_array,
    load,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.measures import Block
from pipeopt.network.model import LinkKind

CHECK_VALVE, PIPE, PUMP, REDUCING, SUSTAINING = (int(kind) for kind in list(LinkKind)[:5])
FLOW_VALVE, THROTTLE = int(LinkKind.FCV), int(LinkKind.TCV)


class State(NamedTuple):
    """Lane arrays, but for the last three."""

    given: Conditions
    area: Floats  # by tank, as a multiple of the drawn one; 0 where it is absent
    volume: Floats  # these two are those that give the drawn tank the same levels
    inflow: Floats
    is_empty: Floats  # in this step
    is_barred: Floats  # by link, as are the next five: closed for good
    is_open: Floats  # as controls and rules have left it
    setting: Floats
    is_shut: Floats  # as last solved, for that or any other reason
    action: Floats  # the one that rules have chosen, or -1
    priority: Floats
    model: Floats  # by pump
    spare: Floats
    factors: Floats  # by pattern
    beyond: Floats  # by node
    total_demand: Floats


def new_state(
    operation: Operation, equations: Equations, tally_rows: int, pumps: int, curve_width: int
) -> State:
    links, tanks = len(operation.links.kind), len(operation.sources.tanks)
    junctions, sources = len(equations.tree), len(operation.sources.head)
    lanes = map(lane_array, (sources, equations.rows, *[links] * 5, pumps * curve_width))
    given = Conditions(np.zeros(junctions), np.zeros(links), *lanes)
    own = map(lane_array, (*[tanks] * 4, *[links] * 6, pumps, tally_rows))
    plain = map(np.zeros, (len(operation.demands.first_factor) - 1, junctions + sources, 1))
    return State._make([given, *own, *plain])


@inlined
def update(array: Floats, row: int, lanes: Mask, value: Lanes) -> None:
    store(array, row, where(lanes, value, load(array, row)))


@inlined
def command(state: State, link: int, lanes: Mask, opens: Lanes, setting: Lanes) -> None:
    lanes = lanes & (load(state.is_barred, link) == 0)
    update(state.is_open, link, lanes, opens)
    update(state.is_shut, link, lanes, 1 - opens)
    update(state.setting, link, lanes, setting)


@routine
def start_case(
    operation: Operation, equations: Equations, state: State, start: Conditions, case: int
) -> None:
    """Go to time 0, which is all that there is of a steady case."""
    given, links = state.given, operation.links
    for junction in range(len(start.demands)):
        given.demands[junction] = start.demands[junction]
    for link in range(len(start.tree_flows)):
        given.tree_flows[link] = start.tree_flows[link]
        store(given.minor, link, start.minor[link])
    for source in range(len(start.source_heads)):
        store(given.source_heads, source, start.source_heads[source])
    for row in range(len(start.drive)):
        store(given.drive, row, start.drive[row])
    for link in equations.devices.links:
        store(given.least_flow, link, start.least_flow[link])
        store(given.greatest_flow, link, start.greatest_flow[link])
        store(given.held_head, link, start.held_head[link])
        store(given.speed, link, start.speed[link])
    for link in links.switched:
        is_open = links.is_open[link] * (not links.barred[case, link])
        store(state.is_barred, link, 1.0 if links.barred[case, link] else 0.0)
        store(state.is_open, link, is_open)
        store(state.is_shut, link, 1 - is_open)
        store(state.setting, link, math.nan if links.barred[case, link] else links.setting[link])
    for tank in range(len(state.volume)):
        store(state.volume, tank, operation.sources.volume[tank, 1])
        store(state.inflow, tank, 0.0)


@routine
def load_period(
    operation: Operation, equations: Equations, state: State, case: int, period: int
) -> None:
    """Take up the demands and the reservoirs' heads of a period of the patterns."""
    demands, sources, beyond = operation.demands, operation.sources, state.beyond
    for pattern in range(len(state.factors)):
        first, end = demands.first_factor[pattern], demands.first_factor[pattern + 1]
        state.factors[pattern] = demands.factors[first + period % (end - first)]
    for node in range(len(beyond)):
        beyond[node] = 0.0
    for row in range(len(demands.base)):
        beyond[demands.junction[row]] += demands.base[row] * state.factors[demands.pattern[row]]
    state.total_demand[0] = 0.0
    for node in range(len(state.given.demands)):
        beyond[node] = beyond[node] * demands.multiplier[case, node] + demands.added[case, node]
        state.given.demands[node] = beyond[node]
        state.total_demand[0] += max(beyond[node], 0.0)
    carry_demands(equations, beyond, state.given.tree_flows)
    for source in range(len(sources.head)):
        if sources.pattern[source]:
            head = sources.head[source] * state.factors[sources.pattern[source]]
            store(state.given.source_heads, source, head)


@routine
def set_conditions(operation: Operation, equations: Equations, state: State) -> None:
    """Turn the links' states and the tanks' levels into bounds on flow, and heads to meet."""
    given, links, sources = state.given, operation.links, operation.sources
    for link in links.switched:
        kind, setting, is_open = (
            links.kind[link],
            load(state.setting, link),
            load(state.is_open, link) > 0,
        )
        is_set, least, greatest = setting > -math.inf, splat(-math.inf), splat(math.inf)
        if kind == CHECK_VALVE:
            least = splat(0.0)
        elif kind == PUMP:
            is_open, least = is_open & (setting > 0), splat(-links.trickle)
            store(given.speed, link, where(is_open, setting, 1.0))
        elif kind == FLOW_VALVE:
            greatest = where(is_set, setting, greatest)
        elif kind == THROTTLE:
            store(
                given.minor,
                link,
                where(is_set, setting * links.minor_per_setting, links.open_minor[link]),
            )
        elif kind != PIPE:
            store(given.held_head, link, links.ground[link] + setting * links.head_per_setting)
        store(given.least_flow, link, where(is_open, least, 0))
        store(given.greatest_flow, link, where(is_open, greatest, 0))
    for row in range(len(sources.links)):
        link, tank = sources.links[row, 0], sources.links[row, 1]
        head = load(given.source_heads, sources.tanks[tank])
        no_outflow = load(state.is_empty, tank) > 0
        no_inflow = head >= (sources.full_head[tank] if sources.links[row, 2] else math.inf)
        forward, back = (
            (no_inflow, no_outflow) if sources.inward[row] > 0 else (no_outflow, no_inflow)
        )
        update(given.greatest_flow, link, forward, 0)
        update(given.least_flow, link, back | forward if links.kind[link] == PUMP else back, 0)
    for row in range(equations.rows):
        store(given.drive, row, 0.0)
    add_terms(equations.to_drive, given.source_heads, given.drive)
    for valve in range(len(equations.valves.link)):
        row, held = (
            equations.pattern.inner + valve,
            load(given.held_head, equations.valves.link[valve]),
        )
        store(given.drive, row, load(given.drive, row) - where(held > -math.inf, held, 0))


@routine
def find_empty(operation: Operation, state: State, lanes: Mask) -> None:
    for tank in range(len(state.volume)):
        is_empty = load(state.volume, tank) <= operation.sources.volume[tank, 3]
        update(state.is_empty, tank, lanes, where(is_empty, 1, 0))


@routine
def find_emptying(operation: Operation, state: State, solved: Mask) -> Mask:
    """The lanes with a tank in its last moment, which is empty from now: solve them again."""
    emptying = solved & ~solved
    for tank in range(len(state.volume)):
        inflow = load(state.inflow, tank)
        found = load(state.volume, tank) + LAST_MOMENT * inflow <= operation.sources.volume[tank, 3]
        found = found & solved & (load(state.is_empty, tank) == 0)
        update(state.is_empty, tank, found, 1)
        emptying = emptying | found
    return emptying


@routine
def read_inflows(operation: Operation, state: State, block: Block, solved: Mask) -> None:
    sources = operation.sources
    for tank in range(len(state.inflow)):
        update(state.inflow, tank, solved, 0)
    for row in range(len(sources.links)):
        area = load(state.area, sources.links[row, 1])
        inflow = sources.inward[row] * load(block.flows, sources.links[row, 0])
        inflow = where(area > 0, inflow / area, 0)
        update(
            state.inflow,
            sources.links[row, 1],
            solved,
            load(state.inflow, sources.links[row, 1]) + inflow,
        )


@routine
def read_statuses(operation: Operation, state: State, block: Block, solved: Mask) -> None:
    for link in operation.links.switched:
        is_bounded = (load(state.given.least_flow, link) > -math.inf) | (
            load(state.given.greatest_flow, link) == 0
        )
        update(
            state.is_shut, link, solved, where(is_bounded & (load(block.flows, link) == 0), 1, 0)
        )


@inlined
def along(curve: Floats, given: int, x: Lanes) -> Lanes:
    """A curve's other coordinate where this one is `x`. Its first and last pieces run on."""
    found = x
    for point in range(1, curve.shape[1]):
        if curve[0, point] < math.inf:
            start, other = curve[given, point - 1], curve[1 - given, point - 1]
            slope = (curve[1 - given, point] - other) / (curve[given, point] - start)
            found = where(
                x >= (start if point > 1 else -math.inf), other + slope * (x - start), found
            )
    return found


@routine
def fill_tanks(
    operation: Operation, state: State, block: Block, seconds: Lanes, lanes: Mask
) -> None:
    """As in EPANET, a tank a second short of full is full, and one a second past empty is empty."""
    sources = operation.sources
    for tank in range(len(state.volume)):
        inflow, least, most = (
            load(state.inflow, tank),
            sources.volume[tank, 0],
            sources.volume[tank, 2],
        )
        volume = load(state.volume, tank) + inflow * seconds
        volume = where(
            volume + inflow >= most, most, where(volume - inflow <= least, least, volume)
        )
        update(state.volume, tank, lanes, volume)
        head = where(volume == most, sources.top_head[tank], along(sources.curve[tank], 1, volume))
        update(state.given.source_heads, sources.tanks[tank], lanes, head)
        update(block.heads, len(block.uniformity) + sources.tanks[tank], lanes, head)
