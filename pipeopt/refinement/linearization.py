"""A solved design, linearised: its heads and flows, and how its merit answers to them."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import routine
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.criteria import Groups, floats, grouped, pipes_at_nodes
from pipeopt.hydraulics.engine import FIGURES
from pipeopt.hydraulics.measures import RESILIENCE, SURPLUS, TODINI, VARIANCE
from pipeopt.refinement.chains import Chains
from pipeopt.refinement.corridors import NONE, Choices, Corridors

#: The objectives that the sketch can forecast. Any other is left to the engine.
FORECAST = FIGURES[: SURPLUS + 1]
#: Junctions within about this many metres of the least surplus share its slope.
SOFT_MINIMUM = 0.3


class Gauges(NamedTuple):
    """What the measures and limits need to know, beside the corridors."""

    columns: Ints  # of each FORECAST measure among the objectives, or NONE
    required_head: Floats  # (cases, junctions)
    min_head: Floats
    lowest_head: Floats  # the higher of that and any floor
    max_head: Floats
    drawn_diameter: Floats
    pipes_at: Groups


class Sketch(NamedTuple):
    taste: Floats  # merit per unit of each FORECAST measure, signed so as to be minimised
    head: Floats
    scratch: Floats  # by node
    slope: Floats  # merit per unit of head at each node
    worth: Floats  # merit per unit of uniformity at each node
    uniformity: Floats
    trial_uniformity: Floats
    flow: Floats  # by corridor, as are the next four
    conveyance: Floats
    conductance: Floats
    ceiling: Floats
    pull: Floats  # merit per unit of flow, through the power that sources and pumps put in
    diameter: Floats  # by link


def make_gauges(problem: DesignProblem, objectives: list[str]) -> Gauges:
    network, limits = problem.network, problem.limits
    columns = [objectives.index(name) if name in objectives else NONE for name in FORECAST]
    return Gauges(
        np.array(columns, dtype=np.int64),
        floats(limits.required_head),
        floats(limits.min_head),
        floats(np.maximum(limits.min_head, limits.lowest_head)),
        floats(limits.highest_head),
        floats(network.diameter),
        grouped(pipes_at_nodes(network)),
    )


def new_sketch(corridors: Corridors, gauges: Gauges) -> Sketch:
    by_node = np.zeros((6, len(corridors.at_node.start) - 1))
    by_corridor = np.zeros((5, len(corridors.start)))
    return Sketch._make(
        [np.zeros(len(FORECAST)), *by_node, *by_corridor, gauges.drawn_diameter.copy()]
    )


@routine
def draw_flows(
    corridors: Corridors, choices: Choices, sketch: Sketch, chains: Chains, chain: int
) -> None:
    """Take up the chain's heads, flows and sizes."""
    case = chains.case[chain]
    for node in range(len(sketch.head)):
        sketch.head[node] = chains.heads[chain, node]
    for corridor in range(len(sketch.flow)):
        sketch.flow[corridor] = 0.0
        sketch.conveyance[corridor] = corridors.fixed[corridor]
        sketch.ceiling[corridor] = corridors.ceiling[case, corridor]
    for link in range(len(corridors.of_link)):
        sketch.flow[corridors.of_link[link]] += (
            corridors.direction[link] * chains.flows[chain, link]
        )
    for decision in range(len(choices.total)):
        option = chains.design[chain, decision]
        for entry in range(choices.rows.start[decision], choices.rows.start[decision + 1]):
            row = choices.rows.members[entry]
            link = choices.row_link[row]
            sketch.diameter[link] = choices.row_diameter[row, option]
            sketch.conveyance[corridors.of_link[link]] += choices.row_conveyance[row, option]
        if choices.corridor[decision] != NONE:
            sketch.ceiling[choices.corridor[decision]] = choices.ceiling[case, decision, option]


@routine
def draw_slopes(
    corridors: Corridors, gauges: Gauges, sketch: Sketch, chains: Chains, chain: int
) -> None:
    """Find how the chain's merit answers to heads, flows and uniformity, after `draw_flows`."""
    for measure in range(len(gauges.columns)):
        column = gauges.columns[measure]
        sketch.taste[measure] = 0.0 if column == NONE else chains.weights[chain, column]
    for node in range(len(sketch.head)):
        sketch.scratch[node] = sketch.slope[node] = sketch.worth[node] = 0.0
        sketch.uniformity[node] = sketch.trial_uniformity[node] = uniformity(gauges, sketch, node)
    _index_slopes(corridors, gauges, sketch, chains.case[chain])
    if sketch.taste[VARIANCE] or sketch.taste[SURPLUS]:
        _surplus_slopes(gauges, sketch, chains.case[chain], SOFT_MINIMUM * corridors.metre)


@routine
def uniformity(gauges: Gauges, sketch: Sketch, node: int) -> float:
    total = built = largest = 0.0
    for entry in range(gauges.pipes_at.start[node], gauges.pipes_at.start[node + 1]):
        diameter = sketch.diameter[gauges.pipes_at.members[entry]]
        total += diameter
        built += diameter > 0
        largest = max(largest, diameter)
    return total / (built * largest) if built else 1.0


@routine
def set_diameters(choices: Choices, sketch: Sketch, design: Designs, decision: int) -> None:
    for entry in range(choices.rows.start[decision], choices.rows.start[decision + 1]):
        row = choices.rows.members[entry]
        sketch.diameter[choices.row_link[row]] = choices.row_diameter[row, design[decision]]


@routine
def _index_slopes(corridors: Corridors, gauges: Gauges, sketch: Sketch, case: int) -> None:
    """Both indices are surplus power over spare power, which is that surplus plus the losses."""
    junctions = gauges.required_head.shape[1]
    spare = valued = 0.0
    for corridor in range(len(sketch.flow)):
        start, end, flow = corridors.start[corridor], corridors.end[corridor], sketch.flow[corridor]
        sketch.scratch[start] -= flow  # these sum to the demand
        sketch.scratch[end] += flow
        drop = sketch.head[start] - sketch.head[end]
        sketch.pull[corridor] = sketch.head[start] * (start >= junctions) - sketch.head[end] * (
            end >= junctions
        )
        if corridors.is_pump[corridor]:
            sketch.pull[corridor] -= drop
        else:
            spare += flow * drop
    for node in range(junctions):
        draw = max(sketch.scratch[node], 0.0)
        power = draw * (sketch.head[node] - gauges.required_head[case, node])
        taste = sketch.taste[TODINI] + sketch.taste[RESILIENCE] * sketch.uniformity[node]
        sketch.slope[node], sketch.worth[node] = -taste * draw, -sketch.taste[RESILIENCE] * power
        spare += power
        valued += taste * power
    per_spare = 1 / abs(spare) if spare else 0.0
    for node in range(junctions):
        sketch.slope[node] *= per_spare
        sketch.worth[node] *= per_spare
    for corridor in range(len(sketch.flow)):
        sketch.pull[corridor] *= valued * per_spare * per_spare


@routine
def _surplus_slopes(gauges: Gauges, sketch: Sketch, case: int, softness: float) -> None:
    checked, total, least, shares = 0, 0.0, math.inf, 0.0
    for node in range(gauges.min_head.shape[1]):
        surplus = sketch.head[node] - gauges.min_head[case, node]
        if surplus < math.inf:
            checked, total, least = checked + 1, total + surplus, min(least, surplus)
    for node in range(gauges.min_head.shape[1]):
        surplus = sketch.head[node] - gauges.min_head[case, node]
        shares += 1 / (1 + (surplus - least) / softness) ** 4
    for node in range(gauges.min_head.shape[1]):
        surplus = sketch.head[node] - gauges.min_head[case, node]
        if surplus < math.inf:
            share = 1 / (1 + (surplus - least) / softness) ** 4 / shares
            sketch.slope[node] += sketch.taste[VARIANCE] * 2 * (surplus - total / checked) / checked
            sketch.slope[node] -= sketch.taste[SURPLUS] * share
