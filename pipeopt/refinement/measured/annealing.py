"""A task that measures the changes round one design, and then anneals on them."""

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.compiled import DirectCall
from pipeopt.hydraulics.engine import MARGINS, UNSOLVED
from pipeopt.refinement.archive import Archive
from pipeopt.refinement.chains import Chains, accept_or_reject, new_chains, new_trials
from pipeopt.refinement.corridors import Choices
from pipeopt.refinement.measured.moves import Effects, propose_measured
from pipeopt.refinement.random_state import new_random_state
from pipeopt.refinement.tasks import PER_CALL, Outcome, Round, batch_size

#: The share of a task that goes to measuring, and of the changes that are two sizes.
MEASURING, LONG_STEPS = 0.5, 0.15
#: A limit is watched if this many of the most harmful change would reach it.
REACH = 4.0
#: At the front's first end the chains cool from and to these, over the whole budget.
HOT, COLD = 1.5, 0.03
PENALTY = 15.0
#: Fewer solves than this for each decision leave no time to repair what heat breaks.
SOLVES_TO_RECOVER = 20

_AMPLE = 1e3  # metres of margin
_PER_TRY, _PER_LIMIT = 0.08, 4e-4  # estimated microseconds

_propose = DirectCall(propose_measured)


def run_measured(
    shared: Round, choices: Choices, before: Chains | None, at_first_end: bool, budget: float,
    rng: np.random.Generator,
) -> Outcome:  # fmt: skip
    """For `budget` microseconds, from the best of the chains `before`, or from the front."""
    chains = _gathered(shared, choices.sized, before, at_first_end, rng)
    outcome, random_state, trials = Outcome([chains]), new_random_state(rng), new_trials(chains)
    count = max(int(MEASURING * budget / shared.effort / 2), len(chains.design) // 2, 1)
    effects, watched, now = _measure(
        shared, choices, chains, _district(choices, count, rng), outcome, rng
    )
    margins, room = (np.tile(now, (rows, 1)) for rows in (len(chains.design), 2))
    budget = max(budget, outcome.work / MEASURING)
    while outcome.work < budget:
        tries = _propose(effects, chains, trials, margins, room, random_state)
        (objectives, violation), solved = shared.assess(trials.design, chains.warm, MARGINS)
        if accept_or_reject(
            chains, trials, objectives, violation, solved, shared.front, random_state
        ):
            outcome.found.append(Archive(trials.design, objectives).part(trials.is_new))
        moved = (chains.design == trials.design).all(axis=1)
        margins[moved] = solved.margins[moved][:, watched].clip(-_AMPLE, _AMPLE)
        outcome.evaluations += len(violation)
        outcome.work += 2 * PER_CALL + len(violation) * shared.effort
        outcome.work += tries * (_PER_TRY + _PER_LIMIT * len(watched))
    return outcome


def _gathered(
    shared: Round,
    decisions: int,
    before: Chains | None,
    at_first_end: bool,
    rng: np.random.Generator,
) -> Chains:
    """A block of chains at one design."""
    scalarization, count = shared.scalarization, batch_size(shared.effort, shared.at_once)
    rows, weights = scalarization.first_end() if at_first_end else scalarization.draw(1, rng)
    design, penalty, stride = scalarization.archive.designs[rows[0]], PENALTY, 8.0
    hot = max(HOT * min(shared.whole / shared.effort / decisions / SOLVES_TO_RECOVER, 1), COLD)
    heat = hot * (COLD / hot) ** shared.progress if at_first_end else COLD
    if before is not None:
        stride, penalty = (float(np.median(each)) for each in (before.stride, before.penalty))
        merit = (before.objectives * weights).sum(axis=1) + penalty * before.violation
        design = before.design[merit.argmin()]
        penalty = np.clip(
            penalty * (2 if before.violation.all() else 1), PENALTY / 3, 100 * PENALTY
        )
    each = np.ones(count)
    chains = new_chains(
        np.tile(design, (count, 1)), each[:, None] * weights, penalty * each, heat * each,
        shared.like, guided=False,
    )  # fmt: skip
    return chains._replace(stride=max(stride, 2.0) * each)


def _district(choices: Choices, count: int, rng: np.random.Generator) -> Ints:
    """So many decisions: half near one another, then pumps and tanks, then any."""
    order = rng.permutation(choices.sized)
    near: Ints = order[:1]
    while len(near) < count // 2 and count < len(order):
        wider = np.union1d(near, choices.neighbours[near, :3])
        near = wider if len(wider) > len(near) else np.union1d(near, order[: len(near) + 1])
    order = order[np.argsort(choices.has_pipes[order], kind="stable")]
    return np.concatenate([near, order[~np.isin(order, near)]])[:count]


def _measure(
    shared: Round, choices: Choices, chains: Chains, decisions: Ints, outcome: Outcome,
    rng: np.random.Generator,
) -> tuple[Effects, Ints, Floats]:  # fmt: skip
    """The effects, the limits that they are for, and those limits' margins now."""
    base = chains.design[0]
    steps = [0, -1, 1] * (1 + (rng.random((len(decisions), 3)) < LONG_STEPS))
    options = np.clip(base[decisions, None] + steps, 0, choices.total[decisions, None] - 1)
    which, side = np.nonzero(options != options[:, :1])
    designs = np.tile(base, (len(which), 1))
    designs[np.arange(len(which)), decisions[which]] = options[which, side]
    (objectives, violation), at_base = shared.assess(base[None], None, MARGINS)
    chains.objectives[:], chains.violation[:], chains.warm[:] = objectives, violation, at_base.warm
    after, solved = shared.assess(designs, at_base.warm.repeat(len(which), axis=0), MARGINS)
    outcome.evaluations += 1 + len(designs)
    outcome.work += (shared.at_once + len(designs)) * shared.effort + 4 * PER_CALL
    outcome.found.append(Archive(designs, after.objectives).part(after.violation == 0))

    now = at_base.margins[0].clip(-_AMPLE, _AMPLE)
    # A change may break a limit that has no margin, such as a pressure rating.
    usable = (after.violation <= violation) | (solved.margins.min(axis=1) < 0)
    usable &= after.violation < UNSOLVED
    change = solved.margins[usable].clip(-_AMPLE, _AMPLE) - now
    watched = np.flatnonzero(now + REACH * change.min(axis=0, initial=0) < 0)
    merit = np.tile([0, np.inf, np.inf], (len(decisions), 1))
    margins = np.zeros((len(decisions), 3, len(watched)), dtype=np.float32)
    merit[which[usable], side[usable]] = (after.objectives[usable] - objectives) @ chains.weights[0]
    margins[which[usable], side[usable]] = change[:, watched]
    return Effects(decisions, options.astype(np.uint8), merit, margins), watched, now[watched]
