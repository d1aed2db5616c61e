"""The network reduced for the refinement: corridors, whose conveyance the decisions change.

A corridor is all the links between two nodes, so that a duplicate and the pipe beside it act as
one. Its conveyance K gives its flow as K h^(1/n) under a head loss h. The model is approximate,
and only ever suggests designs: an engine judges them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.criteria import Groups, floats, grouped, indices
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.units import METRES_PER_FOOT

#: The velocity, in m/s, at which a power law is fitted to each pipe.
NOMINAL_VELOCITY = 1.0
#: How many of its nearest decisions each decision knows.
NEIGHBOURS = 12
#: In place of a corridor or a decision, where there is none or more than one.
NONE = -1


class Corridors(NamedTuple):
    start: Ints
    end: Ints
    of_link: Ints
    direction: Floats  # of each link: 1 where it runs from its corridor's start to its end, or -1
    at_node: Groups
    fixed: Floats  # the conveyance of the pipes that no decision varies
    ceiling: Floats  # (cases, corridors): the most head loss that those pipes' limits allow
    decision: Ints  # the decision that varies this corridor alone, or NONE
    is_pump: Bools
    regulates: Ints  # the node whose head a reducing valve here holds, or NONE
    exponent: float
    metre: float  # in the file's unit of head


class Choices(NamedTuple):
    """The decisions, in terms of corridors."""

    total: Ints  # the number of options
    cost: Floats  # (decisions, options)
    corridor: Ints  # NONE for a decision that spans several
    conveyance: Floats  # (decisions, options)
    ceiling: Floats  # (cases, decisions, options)
    neighbours: Ints  # (decisions, NEIGHBOURS), nearest first
    rows: Groups  # each decision's rows of the three arrays below
    row_link: Ints
    row_diameter: Floats
    row_conveyance: Floats


def reduce_to_corridors(problem: DesignProblem) -> tuple[Corridors, Choices]:
    network, sizing = problem.network, problem.sizing
    ends = np.stack([network.start_node, network.end_node], axis=1)
    pairs, of_link = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
    rows: list[list[int]] = [[] for _ in problem.costs]
    for row, decision in enumerate(sizing.decision):
        rows[decision].append(row)
    spans = [np.unique(of_link[sizing.link[each]]) for each in rows]
    corridor = np.array([span[0] if len(span) == 1 else NONE for span in spans], dtype=np.int64)
    corridors = _corridors(problem, pairs, of_link, corridor)

    varied = _Pipes(network, sizing.link[:, None], sizing.diameter, sizing.roughness)
    row_conveyance = varied.conveyance(corridors.exponent)
    conveyance = np.zeros(problem.costs.shape)
    np.add.at(conveyance, sizing.decision, row_conveyance)
    ceiling = np.repeat(corridors.ceiling[:, corridor, None], problem.costs.shape[1], axis=2)
    for case, table in enumerate(ceiling):
        np.minimum.at(table, sizing.decision, varied.ceiling(problem, case))
    assert problem.space.choices is not None
    return corridors, Choices(
        total=problem.space.choices.astype(np.int64),
        cost=floats(problem.costs),
        corridor=corridor,
        conveyance=conveyance,
        ceiling=floats(ceiling),
        neighbours=_neighbours(pairs, spans),
        rows=grouped(rows),
        row_link=indices(sizing.link),
        row_diameter=floats(sizing.diameter),
        row_conveyance=floats(row_conveyance),
    )


def _corridors(problem: DesignProblem, pairs: Ints, of_link: Ints, corridor: Ints) -> Corridors:
    network, sizing = problem.network, problem.sizing
    exponent = _Pipes(network, sizing.link[:, None], sizing.diameter, sizing.roughness).exponent()
    links = np.setdiff1d(np.flatnonzero(network.is_pipe & network.initially_open), sizing.link)
    fixed = _Pipes(network, links, network.diameter[links], network.roughness[links])
    ceiling = np.full((len(problem.cases), len(pairs)), np.inf)
    for case, row in enumerate(ceiling):
        np.minimum.at(row, of_link[links], fixed.ceiling(problem, case))
    decision, regulates = np.full((2, len(pairs)), NONE, dtype=np.int64)
    decision[corridor[corridor != NONE]] = np.flatnonzero(corridor != NONE)
    reducing = network.link_kind == LinkKind.PRV
    regulates[of_link[reducing]] = network.end_node[reducing]
    at_node: list[list[int]] = [[] for _ in network.node_ids]
    for index, pair in enumerate(pairs.tolist()):
        for node in pair:
            at_node[node].append(index)
    return Corridors(
        start=indices(pairs[:, 0]),
        end=indices(pairs[:, 1]),
        of_link=indices(of_link),
        direction=np.where(network.start_node == pairs[of_link, 0], 1.0, -1.0),
        at_node=grouped(at_node),
        fixed=floats(np.bincount(of_link[links], fixed.conveyance(exponent), len(pairs))),
        ceiling=ceiling,
        decision=decision,
        is_pump=np.isin(np.arange(len(pairs)), of_link[network.link_kind == LinkKind.PUMP]),
        regulates=regulates,
        exponent=exponent,
        metre=network.units.length_per_foot / METRES_PER_FOOT,
    )


class _Pipes:
    """Pipes at given sizes, with EPANET's formulas for turbulent flow, in feet and seconds."""

    def __init__(self, network: Network, links: Ints, diameter: Floats, roughness: Floats) -> None:
        self._network, self._links, self._built = network, links, diameter > 0
        self._bore = np.where(self._built, diameter / network.units.diameter_per_foot, 1.0)
        self._roughness = np.where(self._built, roughness, 1.0)
        self._area = np.pi / 4 * self._bore**2
        self._nominal = NOMINAL_VELOCITY / METRES_PER_FOOT

    def exponent(self) -> float:
        """The n of the power law that fits these pipes best."""
        doubling = self._loss(2 * self._nominal) / self._loss(self._nominal)
        return float(np.log2(np.median(doubling[self._built])))

    def conveyance(self, exponent: float) -> Floats:
        flow = self._nominal * self._area * self._network.units.flow_per_cfs
        return np.where(self._built, flow / self._loss(self._nominal) ** (1 / exponent), 0.0)

    def ceiling(self, problem: DesignProblem, case: int) -> Floats:
        """The most head loss that the velocity and gradient limits allow."""
        fastest = problem.limits.max_velocity[case][self._links]
        limited = np.isfinite(fastest)
        loss = self._loss(np.where(limited, fastest, 1.0) / self._network.units.length_per_foot)
        steepest = (
            problem.limits.max_gradient[case][self._links]
            * self._network.length[self._links]
            / 1000
        )
        return np.where(self._built, np.minimum(np.where(limited, loss, np.inf), steepest), np.inf)

    def _loss(self, velocity: Floats | float) -> Floats:
        """In the file's unit of head."""
        network, bore, roughness = self._network, self._bore, self._roughness
        velocity_head = velocity**2 / 64.4
        if network.headloss == "H-W":
            slope = 4.727 * (velocity * self._area / roughness) ** 1.852 / bore**4.871
        elif network.headloss == "C-M":
            slope = (roughness * velocity / 1.49) ** 2 * (bore / 4) ** -1.333
        else:
            relative = roughness / (1000 * network.units.length_per_foot * bore)
            swamee_jain = np.log10(relative / 3.7 + 5.74 * (1.1e-5 / (velocity * bore)) ** 0.9)
            slope = 0.25 / swamee_jain**2 * velocity_head / bore
        minor = network.minor_loss[self._links] * velocity_head * network.units.length_per_foot
        return slope * network.length[self._links] + minor


def _neighbours(pairs: Ints, spans: Sequence[Ints]) -> Ints:
    """Each decision's nearest others, by the number of corridors between them."""
    adjacent: dict[int, list[int]] = {}
    for start, end in pairs.tolist():
        adjacent.setdefault(start, []).append(end)
        adjacent.setdefault(end, []).append(start)
    nodes = [np.unique(pairs[span]).tolist() for span in spans]
    decisions_at: dict[int, list[int]] = {}
    for decision, ends in enumerate(nodes):
        for node in ends:
            decisions_at.setdefault(node, []).append(decision)

    table = []
    for decision, ends in enumerate(nodes):
        found, queue, seen = {decision: None}, list(ends), set(ends)
        for node in queue:
            found |= dict.fromkeys(decisions_at.get(node, ()))
            if len(found) > min(NEIGHBOURS, len(spans) - 1):
                break
            queue += [other for other in adjacent[node] if other not in seen]
            seen.update(adjacent[node])
        table.append(np.resize(list(found)[1:] or [decision], NEIGHBOURS))
    return np.array(table, dtype=np.int64)
