"""Annealing chains: each holds one design, and its own trade-off, temperature and penalty."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats, Ints
from pipeopt.compiled import entry_point, routine
from pipeopt.hydraulics.engine import Assessment
from pipeopt.refinement.archive import is_covered
from pipeopt.refinement.random_state import allowance

#: A chain's penalty rises by this factor at each infeasible step and falls at each feasible one,
#: which keeps it along the edge of the limits, where the cheap designs are.
PENALTY_STEP = 1.05
LEAST_PENALTY, MOST_PENALTY = 0.05, 1e7
#: How the number of moves between two solves answers to a confirmed and to a refuted forecast.
STRIDE_GROWTH, STRIDE_CUT = 1.1, 0.8
LONGEST_STRIDE = 2000.0


class Chains(NamedTuple):
    """One row a chain. Its merit, to be minimised, is counted in typical one-size steps of cost."""

    design: Designs
    objectives: Floats
    violation: Floats  # infinite until the design has been solved
    warm: Floats
    case: Ints  # these three have no rows for chains that move blindly
    heads: Floats
    flows: Floats
    weights: Floats  # merit per unit of each objective
    penalty: Floats  # merit per metre of violation
    temperature: Floats
    stride: Floats  # how many forecast moves it may make between two solves
    reroutes: Ints  # how many more times it must reroute the flow, whatever that costs


class Trials(NamedTuple):
    """The design that each chain would go to next."""

    design: Designs
    forecast: Floats  # the rise in merit that has been accepted beforehand
    strides: Floats  # the number of forecast moves that led to it
    is_new: Bools  # feasible, and not covered by the front
    queue: Ints  # room for one move to list the decisions


def new_chains(
    designs: Designs,
    weights: Floats,
    penalty: Floats,
    temperature: Floats,
    like: Assessment,
    guided: bool,
) -> Chains:
    """Unsolved chains at `designs`, with room for results shaped `like` these."""
    count = len(designs)
    detailed = count if guided else 0
    return Chains(
        design=designs.copy(),
        objectives=np.zeros_like(weights),
        violation=np.full(count, np.inf),
        warm=np.zeros((count, like.warm.shape[1]), dtype=np.float32),
        case=np.zeros(detailed, dtype=np.int64),
        heads=np.zeros((detailed, like.heads.shape[1])),
        flows=np.zeros((detailed, like.flows.shape[1])),
        weights=weights,
        penalty=penalty,
        temperature=temperature,
        stride=np.full(count, 4.0),
        reroutes=np.zeros(count, dtype=np.int64),
    )


def unsolved(chains: Chains, like: Assessment) -> Chains:
    count = len(chains.design)
    warm = np.zeros((count, like.warm.shape[1]), dtype=np.float32)
    return chains._replace(violation=np.full(count, np.inf), warm=warm)


def new_trials(chains: Chains) -> Trials:
    count, decisions = chains.design.shape
    forecast, strides = np.zeros((2, count))
    queue = np.zeros(decisions + 8, dtype=np.int64)
    return Trials(chains.design.copy(), forecast, strides, np.zeros(count, bool), queue)


@entry_point
def accept_or_reject(
    chains: Chains,
    trials: Trials,
    objectives: Floats,
    violation: Floats,
    solved: Assessment,
    front: Floats,
    rng: Ints,
) -> int:
    """Move each chain to its trial design, or not, by Metropolis's rule. Counts the new designs."""
    found = 0
    for chain in range(len(violation)):
        trials.is_new[chain] = violation[chain] == 0 and not is_covered(front, objectives, chain)
        found += trials.is_new[chain]
        rise = chains.penalty[chain] * (violation[chain] - chains.violation[chain])
        for column in range(objectives.shape[1]):
            change = objectives[chain, column] - chains.objectives[chain, column]
            rise += chains.weights[chain, column] * change
        taken = rise <= trials.forecast[chain] + allowance(rng, chains.temperature[chain])
        if taken:
            chains.violation[chain] = violation[chain]
            copy_row(objectives, chains.objectives, chain)
            copy_row(trials.design, chains.design, chain)
            copy_row(solved.warm, chains.warm, chain)
            if len(chains.case):
                chains.case[chain] = solved.case[chain]
                copy_row(solved.heads, chains.heads, chain)
                copy_row(solved.flows, chains.flows, chain)
        _adapt(chains, chain, trials.strides[chain], taken)
    return found


@routine
def _adapt(chains: Chains, chain: int, strides: float, taken: bool) -> None:
    factor = PENALTY_STEP if chains.violation[chain] > 0 else 1 / PENALTY_STEP
    chains.penalty[chain] = min(max(chains.penalty[chain] * factor, LEAST_PENALTY), MOST_PENALTY)
    if strides > 0 and not taken:
        chains.stride[chain] = max(chains.stride[chain] * STRIDE_CUT, 1.0)
    elif strides >= chains.stride[chain]:
        chains.stride[chain] = min(chains.stride[chain] * STRIDE_GROWTH, LONGEST_STRIDE)


@routine
def copy_row(source: Floats | Designs, target: Floats | Designs, row: int) -> None:
    for column in range(source.shape[1]):
        target[row, column] = source[row, column]
