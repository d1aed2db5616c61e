"""The least cost of a branched network with fixed flows, by integer programming.

Each junction has one path from a source, so the head lost between two nodes depends on one
decision alone. EPANET gives that loss for each option, and the heads are then linear in the
choices. The program is a relaxation: it allows every design that meets the limits, and perhaps a
few more. Its optimum is therefore the true one once EPANET has confirmed it.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.checks.compliance import head_gradients
from pipeopt.design.layout_measures import velocities
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Solution
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.model import LinkKind

#: Limits are eased by this share, or this much head, so that no rounding rules out a design.
_SLACK = 1e-5
#: Metres of loss in one pipe, beyond the whole range of heads, that rule out a size.
_HOPELESS = 100.0
_UNRATED = 10_000.0  # metres, in place of an infinite rating
_MOST_TERMS = 2_000_000
_MOST_TRIES = 20
_REGULATING = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


class Tree(NamedTuple):
    """A branch for each junction: all the links between it and the node that feeds it."""

    start: Ints
    end: Ints
    decision: Ints  # -1 where none varies the branch
    regulates: Bools
    of_link: Ints  # -1 for a link that is always closed


class Optimum(NamedTuple):
    design: Designs
    proved: bool  # False where time ran out first


class _Probes(NamedTuple):
    """A state is one time step of one case."""

    case: Ints  # of each state
    heads: Floats  # (states, nodes), with the largest options
    loss: Floats  # (states, branches, options), from start to end
    allowed: Bools  # (decisions, options)


def tree_of(problem: DesignProblem) -> Tree | None:
    """None unless the network is branched, and no design changes its flows."""
    network, sizing, loading = problem.network, problem.sizing, read_loading(problem.network)
    if (
        loading.has_emitter.any()
        or loading.demand_model.pressure_driven
        or network.controlled.any()
        or not sizing.equipment.is_empty
        or (problem.energy and problem.energy.days)
    ):
        return None
    links = np.flatnonzero(problem.may_open())
    ends = np.sort([network.start_node[links], network.end_node[links]], axis=0)
    pairs, branch = np.unique(ends, axis=1, return_inverse=True)
    if pairs.shape[1] != network.n_junctions or not problem.fed.all():
        return None
    of_link = np.full(len(network.link_ids), -1)
    of_link[links] = branch
    owners = np.unique([of_link[sizing.link], sizing.decision], axis=1)
    owners = owners[:, owners[0] >= 0]
    sure = np.setdiff1d(links, sizing.optional_links)
    if len(set(owners[0])) < owners.shape[1] or len(set(of_link[sure])) < pairs.shape[1]:
        return None  # two decisions side by side, or a branch that may be left unbuilt
    decision = np.full(pairs.shape[1], -1)
    decision[owners[0]] = owners[1]
    start, end = pairs
    valves = links[np.isin(network.link_kind[links], _REGULATING)]
    start[of_link[valves]], end[of_link[valves]] = (
        network.start_node[valves],
        network.end_node[valves],
    )
    regulates = np.isin(np.arange(len(start)), of_link[valves])
    if (np.bincount(branch)[regulates] > 1).any():
        return None
    return Tree(start, end, decision, regulates, of_link)


def least_cost(problem: DesignProblem, tree: Tree, seconds: float) -> Optimum | None:
    """None where no design that EPANET confirms was found in the time."""
    deadline = time.monotonic() + seconds
    if (probes := _probe(problem, tree)) is None:
        return None
    rows, bounds = _program(problem, tree, probes)
    costs, choices = np.zeros(len(bounds.lb)), problem.costs.size
    costs[:choices] = problem.costs.ravel()
    for _ in range(_MOST_TRIES):
        options = {"mip_rel_gap": 0, "time_limit": max(deadline - time.monotonic(), 0.1)}
        is_whole = np.arange(len(costs)) < choices
        result = milp(costs, constraints=rows, integrality=is_whole, bounds=bounds, options=options)
        if result.x is None:
            return None
        design = result.x[:choices].reshape(problem.costs.shape).argmax(axis=1).astype(np.uint8)
        if problem.confirm(design[None])["violation"][0] == 0:
            return Optimum(design, result.status == 0)
        if time.monotonic() > deadline:
            break
        rows.append(LinearConstraint(is_whole * (result.x > 0.5), ub=len(design) - 1))
    return None


def _probe(problem: DesignProblem, tree: Tree) -> _Probes | None:
    """Solve with every decision at each of its options in turn, from the largest down."""
    allowed = np.arange(problem.costs.shape[1]) <= problem.largest[:, None]
    losses: list[Floats] = []
    varied = tree.decision >= 0
    for option in reversed(range(allowed.shape[1])):
        design = np.where(allowed[:, option], option, problem.largest).astype(np.uint8)
        solutions = [problem.assessor.solve(design, case) for case in range(len(problem.cases))]
        heads = np.vstack([solution.heads for solution in solutions])
        if not losses:
            first, cases = (
                heads,
                np.arange(len(solutions)).repeat([len(s.times) for s in solutions]),
            )
            hopeless = np.ptp(heads) + np.ptp(problem.network.elevation)
            hopeless += _HOPELESS * problem.network.units.metre
        is_large = len(heads) * len(tree.start) * allowed.shape[1] > _MOST_TERMS
        if any(each.fault for each in solutions) or heads.shape != first.shape or is_large:
            return None
        losses.append(heads[:, tree.start] - heads[:, tree.end])
        for case, solution in enumerate(solutions):
            broken = _breaks_pipe_limits(problem, design, case, solution) & (tree.of_link >= 0)
            owners = tree.decision[tree.of_link[broken]]
            allowed[owners[owners >= 0], option] = False
        too_thin = varied & (np.abs(losses[-1]).max(axis=0) > hopeless)
        allowed[tree.decision[too_thin], : option + 1] = False
    return _Probes(cases, first, np.stack(losses[::-1], axis=2), allowed)


def _breaks_pipe_limits(
    problem: DesignProblem, design: Designs, case: int, solution: Solution
) -> Bools:
    network, limits = problem.network, problem.limits.of_cases(case)
    speeds = velocities(network, problem.diameters_of(design), solution.flows)
    carries = np.abs(solution.flows) > 2 * FLOW_TOLERANCE * network.units.flow_per_cfs
    broken = speeds > limits.max_velocity * (1 + _SLACK)
    broken |= carries & (speeds < limits.min_velocity * (1 - _SLACK))
    broken |= head_gradients(network, solution) > limits.max_gradient * (1 + _SLACK)
    return broken.max(axis=0)


def _program(
    problem: DesignProblem, tree: Tree, probes: _Probes
) -> tuple[list[LinearConstraint], Bounds]:
    """The variables are 0 or 1 for each option of each decision, then each state's heads."""
    network, sizing, limits = problem.network, problem.sizing, problem.limits
    (decisions, options), (states, nodes) = problem.costs.shape, probes.heads.shape
    junctions, width = network.n_junctions, decisions * options + states * nodes

    def terms(columns: Ints, values: Floats | float) -> sparse.csr_array:
        """A row for each row of `columns`."""
        rows = np.arange(len(columns)).repeat(columns.shape[1])
        entries = np.broadcast_to(values, columns.shape).ravel().astype(float)
        return sparse.csr_array((entries, (rows, columns.ravel())), shape=(len(columns), width))

    def chosen(decision: Ints) -> Ints:
        return np.maximum(decision, 0)[:, None] * options + np.arange(options)

    def head(state: Ints, node: Ints) -> sparse.csr_array:
        return terms((decisions * options + state * nodes + node)[:, None], 1.0)

    state, branch = np.indices((states, len(tree.start))).reshape(2, -1)
    loss, owner, regulates = (
        probes.loss[state, branch],
        tree.decision[branch],
        tree.regulates[branch],
    )
    fall = head(state, tree.start[branch]) - head(state, tree.end[branch])
    fall -= terms(chosen(owner), loss * probes.allowed[owner] * (owner >= 0)[:, None])
    fixed = loss[:, -1] * (owner < 0)
    passes = regulates & (loss[:, -1] >= 0)  # a valve can only lose head
    least = np.where(regulates, np.where(passes, 0, -np.inf), fixed)
    rows = [
        LinearConstraint(terms(chosen(np.arange(decisions)), 1.0), 1, 1),
        LinearConstraint(fall, least, np.where(regulates, np.inf, fixed)),
    ]

    low, high = probes.heads.copy(), probes.heads.copy()
    low[:, :junctions] = np.maximum(limits.min_head, limits.lowest_head)[probes.case] - _SLACK
    high[:, :junctions] = limits.highest_head[probes.case] + _SLACK
    if not (read_loading(network).base_demand < 0).any():  # then wider pipes never lower a head
        below = tree.end[tree.regulates]
        high[:, below] = np.minimum(high[:, below], probes.heads[:, below] + _SLACK)
        is_still = np.ptp(probes.loss, axis=2).max(axis=1, keepdims=True) < _SLACK
        low[:, below] = np.where(is_still, probes.heads[:, below] - _SLACK, low[:, below])

    ratings = sizing.rating / network.units.pressure_per_head
    for ends in (network.start_node[sizing.link], network.end_node[sizing.link]):
        pressures = (probes.heads - network.elevation)[:, ends]
        state, row = np.nonzero(pressures > ratings.min(axis=1))
        limit = np.minimum(ratings[row], _UNRATED * network.units.metre)
        held = head(state, ends[row]) - terms(chosen(sizing.decision[row]), limit)
        rows += [LinearConstraint(held, ub=network.elevation[ends[row]] + _SLACK)] * bool(len(row))
    lower = np.concatenate([np.zeros(probes.allowed.size), low.ravel()])
    return rows, Bounds(lower, np.concatenate([probes.allowed.ravel(), high.ravel()]))
