"""The two kinds of task in a round: long guided chains, and swarms of short blind ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.compiled import DirectCall
from pipeopt.hydraulics.engine import Assessment
from pipeopt.hydraulics.lanes import LANES
from pipeopt.refinement.archive import Archive
from pipeopt.refinement.blind_moves import propose_blind
from pipeopt.refinement.chains import Chains, Trials, accept_or_reject, new_chains, new_trials
from pipeopt.refinement.corridors import Choices, is_reinforcement
from pipeopt.refinement.guided_moves import new_workspace, propose_guided
from pipeopt.refinement.random_state import new_random_state
from pipeopt.refinement.scalarization import Scalarization
from pipeopt.refinement.sensitivity import Model
from pipeopt.search.problem import Scores

# Temperatures and penalties are in typical one-size steps of cost. Pairs are ranges, drawn from
# evenly in the logarithm.
GUIDED_TEMPERATURE, FINAL_TEMPERATURE = (0.1, 3.0), 0.03
#: With one objective, chains start from better designs and must end nearer to the best.
LONE_TEMPERATURE, LONE_FINAL_TEMPERATURE = (0.03, 0.5), 0.01
BLIND_TEMPERATURE = (0.01, 1.0)
PENALTY = (1.0, 30.0)
#: The share of the whole budget over which a guided chain cools.
LIFETIME = (0.005, 0.15)
#: It is up to so many times longer where the budget gives a chain fewer visits to each decision.
LONGER, AMPLE_SWEEPS = 3.0, 500
#: The share of guided chains that begin by rerouting the flow; and in a reinforcement.
REROUTED, REROUTED_MAINS = 0.6, 0.2
#: The share of a reinforcement's decisions that a chain needs to visit, since most stay unbuilt.
WORKS_IN_PLAY = 0.25
#: A chain that will visit each decision less often than this has no time to repair what heat
#: breaks, and runs colder in proportion.
SWEEPS_TO_RECOVER = 10
#: An ensemble holds at most this many decisions, so that a large network has few, long chains.
ENSEMBLE_DECISIONS = 16_000
#: Between two solves a chain may make so many factorizations, or as many as take so many solves.
FACTORIZATIONS_PER_SOLVE, FORECASTING = 3, 30
BLIND_STEPS = 24
MOST_BLIND_CHAINS = 1024

# Estimated microseconds.
PER_CALL = 80.0
_LONGEST_BATCH = 100_000.0

# The columns of `Ensemble.schedule`.
_BORN, _ENDS, _TEMPERATURE, _COOLING = range(4)

_propose_guided, _propose_blind = DirectCall(propose_guided), DirectCall(propose_blind)

Assess = Callable[[Designs, Floats | None, int], tuple[Scores, Assessment]]


class Round(NamedTuple):
    """What every task of a round shares, and none changes."""

    assess: Assess
    effort: float  # microseconds a design
    at_once: int  # the designs that the engine solves for the price of one
    budget: float  # microseconds for all the tasks
    scalarization: Scalarization
    front: Floats  # the objectives that a design must improve on to be kept
    like: Assessment  # any detailed assessment, for its shapes
    progress: float
    pace: float  # the progress that a round is expected to make
    whole: float  # the microseconds that the whole budget is expected to give one task


class Ensemble(NamedTuple):
    """Chains that last for many rounds, and each one's cooling schedule."""

    chains: Chains
    schedule: Floats


@dataclass
class Outcome:
    """What a task found and spent."""

    chains: list[Chains] = field(default_factory=list)
    found: list[Archive] = field(default_factory=list)
    evaluations: int = 0
    work: float = 0.0  # microseconds
    ensemble: Ensemble | None = None


def batch_size(effort: float, at_once: int) -> int:
    """A whole block of designs, unless the engine takes fewer `at_once` and they are slow."""
    return int(np.clip(_LONGEST_BATCH / effort, at_once, LANES))


def run_guided(
    shared: Round, model: Model, ensemble: Ensemble | None, budget: float, rng: np.random.Generator
) -> Outcome:
    """Cool an ensemble for `budget` microseconds, first replacing those whose time is up."""
    decisions, per_factorization = model.choices.sized, 30 + 0.06 * len(model.corridors.start)
    block = batch_size(shared.effort, shared.at_once)
    count = min(block, max(ENSEMBLE_DECISIONS // decisions, 2))
    sweeps = shared.whole / count / (per_factorization * decisions / LANES)
    has_mains = is_reinforcement(model.choices)
    sweeps /= WORKS_IN_PLAY if has_mains else 1
    rerouted = REROUTED_MAINS if has_mains else REROUTED
    chains, _ = ensemble = _renewed(shared, ensemble, count, sweeps, rerouted, rng)
    trials, work, random_state = new_trials(chains), new_workspace(model), new_random_state(rng)
    factorizations = max(
        FACTORIZATIONS_PER_SOLVE,
        int(FORECASTING * block * shared.effort / count / per_factorization),
    )
    outcome = Outcome([chains], ensemble=ensemble)
    while outcome.work < budget:
        cool(ensemble, shared.progress + shared.pace * outcome.work / budget)
        outcome.work += per_factorization * _propose_guided(
            model, work, chains, trials, factorizations, random_state
        )
        solve_trials(shared, chains, trials, random_state, outcome)
    return outcome


def run_blind(shared: Round, choices: Choices, budget: float, rng: np.random.Generator) -> Outcome:
    """Wander a few steps from many designs of the front, for `budget` microseconds."""
    shared = shared._replace(effort=shared.effort + 0.1 + len(choices.total) / 1000)
    block = batch_size(shared.effort, shared.at_once)
    affordable = max(int(budget / shared.effort / block), 2)
    steps = min(BLIND_STEPS, affordable - 1)
    count = min(affordable // (steps + 1) * block, MOST_BLIND_CHAINS)
    front = shared.scalarization.archive.designs
    outcome, random_state = Outcome(), new_random_state(rng)
    while outcome.work < 0.7 * budget:
        rows, weights = shared.scalarization.draw(count, rng)
        penalty, heat = (
            log_uniform(PENALTY, count, rng),
            log_uniform(BLIND_TEMPERATURE, count, rng),
        )
        chains = new_chains(front[rows], weights, penalty, heat, shared.like, guided=False)
        trials = new_trials(chains)
        solve_trials(shared, chains, trials, random_state, outcome)
        for _ in range(steps):
            _propose_blind(choices, chains, trials, front, rows, random_state)
            solve_trials(shared, chains, trials, random_state, outcome)
        outcome.chains.append(chains)
    return outcome


def solve_trials(
    shared: Round, chains: Chains, trials: Trials, random_state: np.ndarray, outcome: Outcome
) -> None:
    (objectives, violation), solved = shared.assess(
        trials.design, chains.warm, bool(len(chains.case))
    )
    if accept_or_reject(chains, trials, objectives, violation, solved, shared.front, random_state):
        outcome.found.append(Archive(trials.design[trials.is_new], objectives[trials.is_new]))
    outcome.evaluations += len(violation)
    outcome.work += PER_CALL + len(violation) * shared.effort


def _renewed(
    shared: Round,
    ensemble: Ensemble | None,
    count: int,
    sweeps: float,
    rerouted: float,
    rng: np.random.Generator,
) -> Ensemble:
    """A copy of the ensemble, with new chains from the front in place of those that have ended.

    `sweeps` is how often a chain could visit each decision if it lasted for the whole budget.
    """
    rows, weights = shared.scalarization.draw(count, rng)
    designs, penalty = shared.scalarization.restarted(rows, rng), log_uniform(PENALTY, count, rng)
    chains = new_chains(designs, weights, penalty, np.zeros(count), shared.like, guided=True)
    lifetime = log_uniform(LIFETIME, count, rng) * np.clip(AMPLE_SWEEPS / (sweeps + 1), 1, LONGER)
    lifetime = np.minimum(lifetime, max(1 - shared.progress, 1e-9))
    recovery = np.minimum(sweeps * lifetime / SWEEPS_TO_RECOVER, 1.0)
    chains.reroutes[:] = (rng.random(count) < rerouted * recovery) * rng.geometric(0.5, count)
    first, final = GUIDED_TEMPERATURE, FINAL_TEMPERATURE
    if weights.shape[1] == 1:
        first, final = LONE_TEMPERATURE, LONE_FINAL_TEMPERATURE
    heat = log_uniform(first, count, rng)
    return lasting_or_new(shared, ensemble, chains, lifetime, heat * recovery, final / heat)


def lasting_or_new(
    shared: Round, ensemble: Ensemble | None, chains: Chains, lifetime: Floats, heat: Floats,
    cooling: Floats,
) -> Ensemble:  # fmt: skip
    """The new `chains`, but with a copy of each of the ensemble's whose time is not up."""
    born = np.full(len(heat), shared.progress)
    lifetime = np.minimum(lifetime, max(1 - shared.progress, 1e-9))
    schedule = np.column_stack([born, born + lifetime, heat, cooling])
    if ensemble is not None:
        lasting = ensemble.schedule[:, _ENDS] > shared.progress
        for new, old in zip(
            (*chains, schedule), (*ensemble.chains, ensemble.schedule), strict=True
        ):
            if len(new):  # blind chains keep no heads
                new[lasting] = old[lasting]
    return Ensemble(chains, schedule)


def cool(ensemble: Ensemble, progress: float) -> None:
    chains, schedule = ensemble
    age = (progress - schedule[:, _BORN]) / (schedule[:, _ENDS] - schedule[:, _BORN])
    chains.temperature[:] = schedule[:, _TEMPERATURE] * schedule[:, _COOLING] ** np.minimum(age, 1)


def log_uniform(span: tuple[float, float], count: int, rng: np.random.Generator) -> Floats:
    return np.exp(rng.uniform(np.log(span[0]), np.log(span[1]), count))
