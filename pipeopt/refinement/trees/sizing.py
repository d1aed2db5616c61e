"""The least-cost sizes for a solved design's flows, by dynamic programming on its supply tree.

Each junction's main feed makes a tree. With the flows held fixed, let F(v, H) be the least cost of
all that lies beyond node v, given a head H there. Over the corridors from v to its children c,

    F(v, H) = sum over c of min over options k of [cost(k) + F(c, H - loss(k))],

and F is infinite where H breaks v's limits. Heads are taken on a grid. The corridors that are no
junction's main feed get their cheapest option.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import compiled, entry_point, routine
from pipeopt.refinement.chains import Chains, copy_row
from pipeopt.refinement.corridors import NONE
from pipeopt.refinement.linearization import Linearization, new_linearization, take_solution
from pipeopt.refinement.reroute import main_feed, reroute
from pipeopt.refinement.sensitivity import LEAST_DROP, Model

#: The levels of the grid of heads, and the most cells that all nodes' tables may have.
LEVELS, MOST_CELLS = 1024, 4_000_000

_PARENT, _FEED, _ORDER, _LOW, _HIGH = range(5)
_FAR = 1_000_000  # levels: the loss of an option that cannot be used


class Tables(NamedTuple):
    """One thread's working memory."""

    linear: Linearization
    resistance: Floats  # (decisions, options): head loss over flow to the power n
    nodes: Ints  # the rows above, by node; _LOW and _HIGH bound the levels that it can have
    loss: Floats  # (nodes, options): in the node's feed, in levels
    shift: Ints  # the same, rounded
    beyond: Floats  # (nodes, levels): F
    best: Floats  # by level
    loop: Ints


def new_tables(model: Model) -> Tables:
    corridors, choices, requirements, _ = model
    linear = new_linearization(corridors, requirements)
    nodes, options = len(linear.head), choices.cost.shape[1]
    levels = min(LEVELS, max(MOST_CELLS // nodes, 64))
    conveyance = choices.conveyance + corridors.fixed[choices.corridor, None]
    return Tables(
        linear=linear,
        resistance=np.maximum(conveyance, 1e-30) ** -corridors.exponent,
        nodes=np.zeros((5, nodes), dtype=np.int64),
        loss=np.zeros((nodes, options)),
        shift=np.zeros((nodes, options), dtype=np.int64),
        beyond=np.zeros((nodes, levels), dtype=np.float32),
        best=np.zeros(levels, dtype=np.float32),
        loop=np.zeros((2, nodes), dtype=np.int64),
    )


@entry_point
def propose_reroutes(
    model: Model, tables: Tables, chains: Chains, designs: Designs, rng: Ints
) -> None:
    """Give each chain a design in which some water takes another way."""
    for chain in range(len(designs)):
        copy_row(chains.design, designs, chain)
        take_solution(model.corridors, model.choices, tables.linear, chains, chain)
        for _ in range(chains.reroutes[chain]):
            for _try in range(5):
                if reroute(
                    model.corridors, model.choices, tables.linear, designs[chain], tables.loop, rng
                ):
                    break


@entry_point
def size_for_flows(model: Model, tables: Tables, chains: Chains, rounding: float) -> None:
    """Resize each chain's design. A loss is rounded up from the fraction `rounding` of a level."""
    requirements, linear = model.requirements, tables.linear
    junctions, levels = requirements.min_head.shape[1], len(tables.best)
    for chain in range(len(chains.design)):
        take_solution(model.corridors, model.choices, linear, chains, chain)
        design, case = chains.design[chain], chains.case[chain]
        base, top = math.inf, -math.inf
        for node in range(len(linear.head)):
            top = max(top, linear.head[node])
            if node < junctions and requirements.lowest_head[case, node] > -math.inf:
                base = min(base, requirements.lowest_head[case, node])
        if not base < top:
            continue
        step = (top - base) / (levels - 2)
        count = _grow_tree(model, tables)
        _find_losses(model, tables, design, case, count, step, rounding)
        _bound_levels(model, tables, case, count, base, step)
        for place in range(count - 1, -1, -1):
            _add_to_parent(model, tables, tables.nodes[_ORDER, place])
        _choose(model, tables, design, count, base, step)


@routine
def _grow_tree(model: Model, tables: Tables) -> int:
    """List the junctions that draw on a source, parents first. Gives their number."""
    corridors, nodes = model.corridors, tables.nodes
    junctions = model.requirements.min_head.shape[1]
    for node in range(nodes.shape[1]):
        nodes[_FEED, node] = main_feed(corridors, tables.linear, node) if node < junctions else NONE
        nodes[_PARENT, node] = NONE
    count, taken, source = 0, 0, junctions
    while source < nodes.shape[1] or taken < count:
        node = source if source < nodes.shape[1] else nodes[_ORDER, taken]
        source, taken = (source + 1, taken) if source < nodes.shape[1] else (source, taken + 1)
        for entry in range(corridors.at_node.start[node], corridors.at_node.start[node + 1]):
            corridor = corridors.at_node.members[entry]
            child = int(corridors.start[corridor]) + int(corridors.end[corridor]) - node
            is_still = nodes[_FEED, child] == NONE and child < junctions
            if (nodes[_FEED, child] == corridor or is_still) and nodes[_PARENT, child] == NONE:
                nodes[_PARENT, child], nodes[_FEED, child] = node, corridor
                nodes[_ORDER, count] = child
                count += 1
    return count


@routine
def _find_losses(
    model: Model,
    tables: Tables,
    design: Designs,
    case: int,
    count: int,
    step: float,
    rounding: float,
) -> None:
    """Each option's loss is scaled from the solved one. A feed with no decision has one option."""
    corridors, choices, _, _ = model
    linear, nodes = tables.linear, tables.nodes
    for place in range(count):
        node = nodes[_ORDER, place]
        corridor = nodes[_FEED, node]
        decision, drop = (
            corridors.decision[corridor],
            linear.head[nodes[_PARENT, node]] - linear.head[node],
        )
        tables.loss[node, 0] = drop / step
        if decision != NONE:
            scale = drop / tables.resistance[decision, design[decision]]
            if drop < LEAST_DROP * corridors.metre:
                scale = abs(linear.flow[corridor]) ** corridors.exponent
            for option in range(choices.total[decision]):
                loss = scale * tables.resistance[decision, option]
                is_last = option == choices.total[decision] - 1
                allowed = is_last or loss <= choices.ceiling[case, decision, option]
                tables.loss[node, option] = min(loss / step, _FAR) if allowed else _FAR
        for option in range(1 if decision == NONE else choices.total[decision]):
            tables.shift[node, option] = math.floor(tables.loss[node, option] + 1 - rounding)


@routine
def _least_shift(model: Model, tables: Tables, node: int) -> int:
    decision = model.corridors.decision[tables.nodes[_FEED, node]]
    return tables.shift[node, 0 if decision == NONE else model.choices.total[decision] - 1]


@routine
def _bound_levels(
    model: Model, tables: Tables, case: int, count: int, base: float, step: float
) -> None:
    """From the least that the widest pipes need to the most that they bring, and F = 0 there."""
    requirements, nodes, last = model.requirements, tables.nodes, len(tables.best) - 1
    for node in range(requirements.min_head.shape[1], nodes.shape[1]):
        nodes[_LOW, node] = nodes[_HIGH, node] = int(max(tables.linear.head[node] - base, 0) / step)
    for place in range(count):
        node = nodes[_ORDER, place]
        high = nodes[_HIGH, nodes[_PARENT, node]] - _least_shift(model, tables, node)
        nodes[_HIGH, node] = min(max(high, 0), last)
        nodes[_LOW, node] = math.ceil(max(requirements.lowest_head[case, node] - base, 0) / step)
    for place in range(count - 1, -1, -1):
        node = nodes[_ORDER, place]
        low, parent = min(nodes[_LOW, node], nodes[_HIGH, node]), nodes[_PARENT, node]
        nodes[_LOW, node] = low
        nodes[_LOW, parent] = max(nodes[_LOW, parent], low + _least_shift(model, tables, node))
        for level in range(low, nodes[_HIGH, node] + 1):
            tables.beyond[node, np.uint64(level)] = 0


@compiled(_nrt=False, no_cpython_wrapper=True, fastmath=True)
def _add_to_parent(model: Model, tables: Tables, node: int) -> None:
    nodes, parent = tables.nodes, tables.nodes[_PARENT, node]
    if parent >= model.requirements.min_head.shape[1]:
        return
    decision = model.corridors.decision[nodes[_FEED, node]]
    low, high, own = nodes[_LOW, parent], nodes[_HIGH, parent], tables.beyond[node]
    best, total = tables.best[low : high + 1], tables.beyond[parent, low : high + 1]
    for level in range(len(best)):
        best[level] = np.float32(1e30)
    for option in range(1 if decision == NONE else model.choices.total[decision]):
        cost = np.float32(0 if decision == NONE else model.choices.cost[decision, option])
        shift = tables.shift[node, option]
        first = max(nodes[_LOW, node] + shift, low)
        end = min(nodes[_HIGH, node] + shift, high) + 1
        if first < end:
            before, after = own[first - shift : end - shift], best[first - low : end - low]
            for level in range(len(after)):
                after[level] = min(after[level], before[level] + cost)
    for level in range(len(best)):
        total[level] += best[level]


@routine
def _choose(
    model: Model, tables: Tables, design: Designs, count: int, base: float, step: float
) -> None:
    """From the sources down, with the heads unrounded."""
    corridors, choices, _, _ = model
    nodes, level = tables.nodes, tables.linear.scratch
    for decision in range(len(design)):
        if choices.corridor[decision] != NONE:
            design[decision] = choices.cheapest[decision]
    for node in range(len(level)):
        level[node] = (tables.linear.head[node] - base) / step
    for place in range(count):
        node = nodes[_ORDER, place]
        decision, above = corridors.decision[nodes[_FEED, node]], level[nodes[_PARENT, node]]
        chosen, least = 0, math.inf
        if decision != NONE:
            chosen = choices.total[decision] - 1
            for option in range(choices.total[decision]):
                at = min(math.floor(above - tables.loss[node, option]), nodes[_HIGH, node])
                if at >= nodes[_LOW, node]:
                    cost = choices.cost[decision, option] + tables.beyond[node, at]
                    chosen, least = (option, cost) if cost < least else (chosen, least)
            design[decision] = chosen
        level[node] = above - tables.loss[node, chosen]
