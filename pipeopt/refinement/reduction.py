"""A design problem reduced to the arrays that the refinement's compiled code reads."""

from collections.abc import Sequence

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.criteria import floats, grouped, indices, pipes_at_nodes
from pipeopt.hydraulics.equipment import links_at
from pipeopt.hydraulics.headloss import pipe_losses
from pipeopt.network.model import LinkKind, Network
from pipeopt.refinement.corridors import NEIGHBOURS, NONE, Choices, Corridors
from pipeopt.refinement.linearization import FORECAST, Requirements

#: The velocity, in m/s, at which a power law is fitted to each pipe.
NOMINAL_VELOCITY = 1.0


def make_requirements(problem: DesignProblem, objectives: list[str]) -> Requirements:
    network, limits = problem.network, problem.limits
    objectives = ["cost" if name == "capital_cost" else name for name in objectives]
    columns = [objectives.index(name) if name in objectives else NONE for name in FORECAST]
    return Requirements(
        np.array(columns, dtype=np.int64),
        floats(limits.required_head),
        floats(limits.min_head),
        floats(np.maximum(limits.min_head, limits.lowest_head)),
        floats(limits.highest_head),
        floats(network.diameter),
        grouped(pipes_at_nodes(network)),
    )


def reduce_to_corridors(problem: DesignProblem) -> tuple[Corridors, Choices]:
    network, sizing = problem.network, problem.sizing
    ends = np.stack([network.start_node, network.end_node], axis=1)
    pairs, of_link = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
    rows: list[list[int]] = [[] for _ in problem.costs]
    for row, decision in enumerate(sizing.decision):
        rows[decision].append(row)
    spans = [np.unique(of_link[sizing.link[each]]) for each in rows]
    corridor = np.array([span[0] if len(span) == 1 else NONE for span in spans], dtype=np.int64)
    corridors, equipment = _corridors(problem, pairs, of_link, corridor), sizing.equipment
    has_pipes = np.array(list(map(bool, rows)))
    for pump in equipment.pumps:
        spans[pump.decision] = of_link[[pump.link]]
    for tank in equipment.tanks:
        spans[tank.decision] = of_link[links_at(network, [tank.node])]

    varied = _Pipes(network, sizing.link, sizing.diameter, sizing.roughness)
    row_conveyance = varied.conveyance(corridors.exponent)
    conveyance = np.zeros(problem.costs.shape)
    np.add.at(conveyance, sizing.decision, row_conveyance)
    ceiling = np.repeat(corridors.ceiling[:, corridor, None], problem.costs.shape[1], axis=2)
    for case, table in enumerate(ceiling):
        np.minimum.at(table, sizing.decision, varied.ceiling(problem, case))
    return corridors, Choices(
        total=problem.decisions.n_options.astype(np.int64),
        cost=floats(problem.costs),
        cheapest=problem.costs.argmin(axis=1).astype(np.int64),
        corridor=corridor,
        conveyance=conveyance,
        ceiling=floats(ceiling),
        neighbours=_neighbours(pairs, spans),
        rows=grouped(rows),
        row_link=indices(sizing.link),
        row_diameter=floats(sizing.diameter),
        row_conveyance=floats(row_conveyance),
        has_pipes=has_pipes,
        sized=min((each.decision for each in equipment.schedules), default=len(rows)),
    )


def _corridors(problem: DesignProblem, pairs: Ints, of_link: Ints, corridor: Ints) -> Corridors:
    network, sizing = problem.network, problem.sizing
    exponent = _Pipes(network, sizing.link, sizing.diameter, sizing.roughness).exponent()
    links = np.setdiff1d(np.flatnonzero(network.is_pipe & network.initially_open), sizing.link)
    fixed = _Pipes(network, links, network.diameter[links, None], network.roughness[links, None])
    ceiling = np.full((len(problem.cases), len(pairs)), np.inf)
    for case, row in enumerate(ceiling):
        np.minimum.at(row, of_link[links], fixed.ceiling(problem, case)[:, 0])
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
        fixed=floats(np.bincount(of_link[links], fixed.conveyance(exponent)[:, 0], len(pairs))),
        ceiling=ceiling,
        decision=decision,
        is_pump=np.isin(np.arange(len(pairs)), of_link[network.pumps]),
        regulates=regulates,
        exponent=exponent,
        metre=network.units.metre,
    )


class _Pipes:
    """Pipes at given sizes, a row to a link."""

    def __init__(self, network: Network, links: Ints, diameter: Floats, roughness: Floats) -> None:
        self._network, self._links, self._built = network, links, diameter > 0
        self._sizes = np.where(self._built, diameter, 1.0), np.where(self._built, roughness, 1.0)
        self._flow_per_velocity = self._sizes[0] ** 2 / network.units.velocity_per_flow
        self._nominal = NOMINAL_VELOCITY * network.units.metre

    def exponent(self) -> float:
        """The n of the power law that fits these pipes best."""
        if not self._built.any():
            return 2.0
        doubling = self._loss(2 * self._nominal) / self._loss(self._nominal)
        return float(np.log2(np.median(doubling[self._built])))

    def conveyance(self, exponent: float) -> Floats:
        flow = self._nominal * self._flow_per_velocity
        return np.where(self._built, flow / self._loss(self._nominal) ** (1 / exponent), 0.0)

    def ceiling(self, problem: DesignProblem, case: int) -> Floats:
        """The most head loss that the velocity and gradient limits allow."""
        limits, links = problem.limits.of_cases(case), self._links[:, None]
        limited = np.isfinite(fastest := limits.max_velocity[links])
        loss = np.where(limited, self._loss(np.where(limited, fastest, 1.0)), np.inf)
        steepest = limits.max_gradient[links] * self._network.length[links] / 1000
        return np.where(self._built, np.minimum(loss, steepest), np.inf)

    def _loss(self, velocity: Floats | float) -> Floats:
        flow = velocity * self._flow_per_velocity
        return pipe_losses(self._network, self._links, *self._sizes, flow)


def _neighbours(pairs: Ints, spans: Sequence[Ints]) -> Ints:
    """Each decision's nearest others, by the number of corridors between them.

    For one that has no place, such as a step of a schedule, those before and after it.
    """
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
        beside = [each for each in (decision - 1, decision + 1) if 0 <= each < len(spans)]
        table.append(np.resize(list(found)[1:] or beside or [decision], NEIGHBOURS))
    return np.array(table, dtype=np.int64)
