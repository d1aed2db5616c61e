"""Chains whose move is a new way for the water, followed by the best sizes for it."""

import numpy as np

from pipeopt.compiled import DirectCall
from pipeopt.refinement.archive import Archive
from pipeopt.refinement.chains import Chains, new_chains
from pipeopt.refinement.random_state import new_random_state
from pipeopt.refinement.sensitivity import Model
from pipeopt.refinement.tasks import PER_CALL, Outcome, Round, batch_size
from pipeopt.refinement.trees.sizing import new_tables, propose_reroutes, size_for_flows

#: The chains cool from and to these shares of the cost.
HOT, COLD = 3e-3, 2e-4
#: The share of the cost that a metre of violation counts as. Sizing leaves only a little.
PENALTY = 1e-4
MOST_CHAINS = 8
#: Sizes change the flows, so each tree is sized and solved this often.
RESIZINGS = 3
#: Losses are rounded up from this fraction of a level, which leaves designs near their limits;
#: and at the end of a task from nothing, for ones that meet them.
ROUNDING = 0.3
#: Estimated microseconds for each option of each node, at each level.
_PER_CELL = 8e-5

_propose_reroutes, _size_for_flows = DirectCall(propose_reroutes), DirectCall(size_for_flows)


def run_trees(
    shared: Round, model: Model, before: Chains | None, budget: float, rng: np.random.Generator
) -> Outcome:
    """Cool some chains for `budget` microseconds."""
    tables, random_state = new_tables(model), new_random_state(rng)
    count = min(batch_size(shared.effort, shared.at_once), MOST_CHAINS)
    sizing = _PER_CELL * tables.beyond.size * model.choices.cost.shape[1]
    outcome = Outcome()

    def solve(chains: Chains) -> None:
        (objectives, violation), solved = shared.assess(chains.design, chains.warm, True)
        for own, new in zip(chains[1:7], (objectives, violation, *solved[2:6]), strict=True):
            own[:] = new
        is_new = (violation == 0) & (objectives[:, 0] < shared.front[:1, 0].min(initial=np.inf))
        if is_new.any():
            outcome.found.append(Archive(chains.design[is_new], objectives[is_new]))
        outcome.evaluations += count
        outcome.work += PER_CALL + count * shared.effort

    def resize(chains: Chains, rounding: float) -> None:
        for _ in range(RESIZINGS):
            _size_for_flows(model, tables, chains, rounding)
            outcome.work += count * sizing
            solve(chains)

    if before is None:
        rows, weights = shared.scalarization.draw(count, rng)
        designs = shared.scalarization.archive.designs[rows * (weights.shape[1] == 1)]
        before = new_chains(designs, weights, np.ones(count), np.ones(count), shared.like, True)
        solve(before)
        resize(before, ROUNDING)
    chains, trials = _copied(before), _copied(before)
    if np.isinf(chains.violation).any():
        solve(chains)
    while outcome.work < budget:
        chains.reroutes[:], trials.warm[:] = rng.geometric(0.7, count), chains.warm
        _propose_reroutes(model, tables, chains, trials.design, random_state)
        solve(trials)
        resize(trials, ROUNDING)
        age = shared.progress + shared.pace * outcome.work / budget
        allowed = HOT * (COLD / HOT) ** min(age, 1) * rng.exponential(size=count)
        allowed -= PENALTY * (trials.violation - chains.violation)
        taken = trials.objectives[:, 0] <= chains.objectives[:, 0] * (1 + allowed)
        for own, new in zip(chains[:7], trials[:7], strict=True):
            own[taken] = new[taken]
    resize(_copied(chains), 0.0)
    outcome.chains.append(chains)
    return outcome


def _copied(chains: Chains) -> Chains:
    return Chains._make(map(np.copy, chains))
