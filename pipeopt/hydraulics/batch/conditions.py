"""What one solve is given, beside the pipes' sizes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pipeopt.arrays import Floats
from pipeopt.compiled import inlined
from pipeopt.hydraulics.batch.equations import Equations
from pipeopt.hydraulics.batch.link_states import LinkStates
from pipeopt.hydraulics.criteria import floats
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import case_demands, source_heads
from pipeopt.network.model import Network


class Conditions(NamedTuple):
    """In a steady case each entry is one number. In an extended one, all but the first two are
    lane arrays, since each design has its own tank levels and link states."""

    demands: Floats  # by junction
    tree_flows: Floats  # by link
    source_heads: Floats
    drive: Floats  # by row: the loss that it should add up to
    least_flow: Floats  # by link, as are the next four
    greatest_flow: Floats
    held_head: Floats  # NaN unless a pressure valve regulates
    minor: Floats  # times q^2 / d^4
    speed: Floats
    pump_curves: Floats  # the rows of a `curve_table`, end to end


def steady_conditions(
    network: Network,
    equations: Equations,
    cases: Sequence[Case],
    states: LinkStates,
    curves: Floats,
) -> Conditions:
    """With a row for each case, but for the pumps' curves."""
    demands = floats([case_demands(network, case) for case in cases])
    heads = floats([source_heads(network, case) for case in cases])
    flows = np.zeros((len(network.link_ids), len(cases)))
    carry_demands(equations, np.vstack([demands.T, 0 * heads.T]), flows)
    drive = np.zeros((equations.rows, len(cases)))
    target, source, weight = equations.to_drive
    np.add.at(drive, target, weight[:, None] * heads.T[source])
    valves = equations.valves.link
    drive[equations.pattern.inner :][: len(valves)] -= np.nan_to_num(states.held_head[:, valves].T)
    by_link = (states.least_flow, states.greatest_flow, states.held_head)
    minor = network.units.minor_loss(states.loss_coefficient)
    return Conditions._make(
        map(
            floats,
            (demands, flows.T, heads, drive.T, *by_link, minor, states.speed, curves.ravel()),
        )
    )


@register_jitable(_nrt=False)
def carry_demands(equations: Equations, beyond: Floats, flows: Floats) -> None:
    """The flows through the tree that meet the demands by node, which are used up."""
    for branch in range(len(equations.tree) - 1, -1, -1):
        junction, parent = equations.tree[branch, 0], equations.tree[branch, 1]
        flows[equations.tree[branch, 2]] = equations.tree_direction[branch] * beyond[junction]
        beyond[parent] += beyond[junction]


@inlined
def of_case(every: Conditions, case: int) -> Conditions:
    return Conditions(
        every.demands[case], every.tree_flows[case], every.source_heads[case], every.drive[case],
        every.least_flow[case], every.greatest_flow[case], every.held_head[case],
        every.minor[case], every.speed[case], every.pump_curves,
    )  # fmt: skip
