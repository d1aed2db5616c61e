"""A duplicate and the pipe beside it, solved as one equivalent pipe.

Under a loss of r q^n, pipes in parallel act as one whose r^(-1/n) is the sum of theirs, and share
its flow in that proportion. That spares the equations a loop for each duplicate.
"""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import inlined
from pipeopt.hydraulics.batch.link_states import THINNEST_PIPE, LinkStates
from pipeopt.hydraulics.criteria import indices
from pipeopt.hydraulics.engine import Sizing
from pipeopt.hydraulics.headloss import EXPONENTS, friction_terms
from pipeopt.hydraulics.lanes import load, store
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.option_lookup import look_up, option_table
from pipeopt.network.model import Network


class Duplicates(NamedTuple):
    links: Ints  # rows of the duplicate, the pipe beside it, the decision
    friction: Floats  # (duplicates, options): of the two together
    share: Floats  # of their flow that the duplicate takes
    direction: Floats  # -1 where it is drawn the other way


def find_duplicates(
    network: Network, sizing: Sizing, states: LinkStates, any_at_all: bool
) -> Duplicates:
    """Each optional pipe beside one that is always built, where nothing else acts on either."""
    diameter, roughness = (
        np.repeat(drawn[:, None], sizing.diameter.shape[1], axis=1)
        for drawn in (network.diameter, network.roughness)
    )
    diameter[sizing.link], roughness[sizing.link] = sizing.diameter, sizing.roughness
    is_real = diameter >= THINNEST_PIPE * network.units.diameter_per_foot
    is_plain = network.is_pipe & ~states.is_bounded & (network.minor_loss == 0)
    is_plain &= (is_real | (diameter == 0)).all(axis=1) & (
        any_at_all and network.headloss in EXPONENTS
    )
    ends = list(
        map(frozenset, zip(network.start_node.tolist(), network.end_node.tolist(), strict=True))
    )
    hosts = {ends[link]: link for link in np.flatnonzero(is_plain & is_real.all(axis=1)).tolist()}
    decisions = dict(zip(sizing.link.tolist(), sizing.decision.tolist(), strict=True))
    rows = [
        (link, hosts.pop(ends[link]), decisions[link])
        for link in sizing.optional_links.tolist()
        if is_plain[link] and ends[link] in hosts
        if decisions.get(hosts[ends[link]], decisions[link]) == decisions[link]
    ]
    pairs, power = indices(rows, columns=3), -1 / EXPONENTS.get(network.headloss, 1)
    terms = (friction_terms(network, k, diameter[k], roughness[k]) for k in pairs.T[:2])
    new, old = (np.where(each > 0, each, np.inf) ** power for each in terms)
    is_alike = network.start_node[pairs[:, 0]] == network.start_node[pairs[:, 1]]
    tables = map(option_table, ((new + old) ** (1 / power), new / (new + old)))
    return Duplicates._make([pairs, *tables, 2.0 * is_alike - 1])


@inlined
def merge(duplicates: Duplicates, block: Block, friction: Floats) -> None:
    for row in range(len(duplicates.links)):
        together = look_up(duplicates.friction, row, block.choices, duplicates.links[row, 2])
        store(friction, duplicates.links[row, 1], together)


@inlined
def part_flows(duplicates: Duplicates, block: Block) -> None:
    for row in range(len(duplicates.links)):
        flow = load(block.flows, duplicates.links[row, 1])
        own = flow * look_up(duplicates.share, row, block.choices, duplicates.links[row, 2])
        store(block.flows, duplicates.links[row, 0], duplicates.direction[row] * own)
        store(block.flows, duplicates.links[row, 1], flow - own)
