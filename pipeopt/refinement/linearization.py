"""A solved design, linearised: its heads and flows, and how its merit answers to them."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import routine
from pipeopt.hydraulics.criteria import Groups
from pipeopt.hydraulics.engine import FIGURES
from pipeopt.hydraulics.measures import RESILIENCE, SURPLUS, TODINI, VARIANCE, uniformity_at
from pipeopt.refinement.chains import Chains
from pipeopt.refinement.corridors import NONE, Choices, Corridors

#: The objectives that a linearization can forecast. Any other is left to the engine.
FORECAST = FIGURES[: SURPLUS + 1]
#: Junctions within about this many metres of the least surplus share its slope.
SOFT_MINIMUM = 0.3


class Requirements(NamedTuple):
    """What the measures and limits need to know, beside the corridors."""

    columns: Ints  # of each FORECAST measure among the objectives, or NONE
    required_head: Floats  # (cases, junctions)
    min_head: Floats
    lowest_head: Floats  # the higher of that and any floor
    max_head: Floats
    drawn_diameter: Floats
    pipes_at: Groups


class Linearization(NamedTuple):
    weights: Floats  # merit per unit of each FORECAST measure, signed so as to be minimised
    head: Floats
    scratch: Floats  # by node
    per_head: Floats  # merit per unit of head at each node
    per_uniformity: Floats  # merit per unit of uniformity at each node
    uniformity: Floats
    trial_uniformity: Floats
    flow: Floats  # by corridor, as are the next four
    conveyance: Floats
    conductance: Floats
    ceiling: Floats
    per_flow: Floats  # merit per unit of flow, through the power that sources and pumps put in
    diameter: Floats  # by link


def new_linearization(corridors: Corridors, requirements: Requirements) -> Linearization:
    by_node = np.zeros((6, len(corridors.at_node.start) - 1))
    by_corridor = np.zeros((5, len(corridors.start)))
    return Linearization._make(
        [np.zeros(len(FORECAST)), *by_node, *by_corridor, requirements.drawn_diameter.copy()]
    )


@routine
def take_solution(
    corridors: Corridors, choices: Choices, linear: Linearization, chains: Chains, chain: int
) -> None:
    """Take up the chain's heads, flows and sizes."""
    case = chains.case[chain]
    for node in range(len(linear.head)):
        linear.head[node] = chains.heads[chain, node]
    for corridor in range(len(linear.flow)):
        linear.flow[corridor] = 0.0
        linear.conveyance[corridor] = corridors.fixed[corridor]
        linear.ceiling[corridor] = corridors.ceiling[case, corridor]
    for link in range(len(corridors.of_link)):
        linear.flow[corridors.of_link[link]] += (
            corridors.direction[link] * chains.flows[chain, link]
        )
    for decision in range(len(choices.total)):
        option = chains.design[chain, decision]
        for entry in range(choices.rows.start[decision], choices.rows.start[decision + 1]):
            row = choices.rows.members[entry]
            link = choices.row_link[row]
            linear.diameter[link] = choices.row_diameter[row, option]
            linear.conveyance[corridors.of_link[link]] += choices.row_conveyance[row, option]
        if choices.corridor[decision] != NONE:
            linear.ceiling[choices.corridor[decision]] = choices.ceiling[case, decision, option]


@routine
def find_gradients(
    corridors: Corridors,
    requirements: Requirements,
    linear: Linearization,
    chains: Chains,
    chain: int,
) -> None:
    """Find how the chain's merit answers to heads, flows and uniformity, after `take_solution`."""
    for measure in range(len(requirements.columns)):
        column = requirements.columns[measure]
        linear.weights[measure] = 0.0 if column == NONE else chains.weights[chain, column]
    for node in range(len(linear.head)):
        linear.scratch[node] = linear.per_head[node] = linear.per_uniformity[node] = 0.0
        linear.uniformity[node] = linear.trial_uniformity[node] = uniformity(
            requirements, linear, node
        )
    _index_gradients(corridors, requirements, linear, chains.case[chain])
    if linear.weights[VARIANCE] or linear.weights[SURPLUS]:
        _surplus_gradients(requirements, linear, chains.case[chain], SOFT_MINIMUM * corridors.metre)


@routine
def uniformity(requirements: Requirements, linear: Linearization, node: int) -> float:
    return uniformity_at(requirements.pipes_at, linear.diameter, node, 0.0)


@routine
def set_diameters(choices: Choices, linear: Linearization, design: Designs, decision: int) -> None:
    for entry in range(choices.rows.start[decision], choices.rows.start[decision + 1]):
        row = choices.rows.members[entry]
        linear.diameter[choices.row_link[row]] = choices.row_diameter[row, design[decision]]


@routine
def _index_gradients(
    corridors: Corridors, requirements: Requirements, linear: Linearization, case: int
) -> None:
    """Both indices are surplus power over spare power, which is that surplus plus the losses."""
    junctions = requirements.required_head.shape[1]
    spare = valued = 0.0
    for corridor in range(len(linear.flow)):
        start, end, flow = corridors.start[corridor], corridors.end[corridor], linear.flow[corridor]
        linear.scratch[start] -= flow  # these sum to the demand
        linear.scratch[end] += flow
        drop = linear.head[start] - linear.head[end]
        linear.per_flow[corridor] = linear.head[start] * (start >= junctions) - linear.head[end] * (
            end >= junctions
        )
        if corridors.is_pump[corridor]:
            linear.per_flow[corridor] -= drop
        else:
            spare += flow * drop
    for node in range(junctions):
        draw = max(linear.scratch[node], 0.0)
        power = draw * (linear.head[node] - requirements.required_head[case, node])
        weights = linear.weights[TODINI] + linear.weights[RESILIENCE] * linear.uniformity[node]
        linear.per_head[node], linear.per_uniformity[node] = (
            -weights * draw,
            -linear.weights[RESILIENCE] * power,
        )
        spare += power
        valued += weights * power
    per_spare = 1 / abs(spare) if spare else 0.0
    for node in range(junctions):
        linear.per_head[node] *= per_spare
        linear.per_uniformity[node] *= per_spare
    for corridor in range(len(linear.flow)):
        linear.per_flow[corridor] *= valued * per_spare * per_spare


@routine
def _surplus_gradients(
    requirements: Requirements, linear: Linearization, case: int, softness: float
) -> None:
    checked, total, least, shares = 0, 0.0, math.inf, 0.0
    for node in range(requirements.min_head.shape[1]):
        surplus = linear.head[node] - requirements.min_head[case, node]
        if surplus < math.inf:
            checked, total, least = checked + 1, total + surplus, min(least, surplus)
    for node in range(requirements.min_head.shape[1]):
        surplus = linear.head[node] - requirements.min_head[case, node]
        shares += 1 / (1 + (surplus - least) / softness) ** 4
    for node in range(requirements.min_head.shape[1]):
        surplus = linear.head[node] - requirements.min_head[case, node]
        if surplus < math.inf:
            share = 1 / (1 + (surplus - least) / softness) ** 4 / shares
            linear.per_head[node] += (
                linear.weights[VARIANCE] * 2 * (surplus - total / checked) / checked
            )
            linear.per_head[node] -= linear.weights[SURPLUS] * share
