"""A task of long chains that change pumps, tanks and schedules."""

import numpy as np

from pipeopt.compiled import DirectCall
from pipeopt.refinement.chains import new_chains, new_trials
from pipeopt.refinement.corridors import Choices
from pipeopt.refinement.equipment.moves import Units, propose_equipment
from pipeopt.refinement.random_state import new_random_state
from pipeopt.refinement.tasks import (
    PENALTY,
    Ensemble,
    Outcome,
    Round,
    batch_size,
    cool,
    lasting_or_new,
    log_uniform,
    solve_trials,
)

#: A chain's first temperature and its last; and the share of the budget over which it cools.
TEMPERATURE, FINAL_TEMPERATURE = (0.05, 0.6), 0.01
LIFETIME = (0.03, 0.3)

_propose = DirectCall(propose_equipment)


def run_equipment(
    shared: Round, choices: Choices, units: Units, before: Ensemble | None, budget: float,
    rng: np.random.Generator,
) -> Outcome:  # fmt: skip
    """Cool an ensemble for `budget` microseconds, first replacing those whose time is up."""
    count = batch_size(shared.effort, shared.at_once)
    rows, weights = shared.scalarization.draw(count, rng)
    designs, penalty = shared.scalarization.archive.designs[rows], log_uniform(PENALTY, count, rng)
    chains = new_chains(designs, weights, penalty, np.zeros(count), shared.like, guided=False)
    heat, lifetime = log_uniform(TEMPERATURE, count, rng), log_uniform(LIFETIME, count, rng)
    ensemble = lasting_or_new(shared, before, chains, lifetime, heat, FINAL_TEMPERATURE / heat)
    trials, random_state = new_trials(chains), new_random_state(rng)
    outcome = Outcome([chains], ensemble=ensemble)
    while outcome.work < budget:
        cool(ensemble, shared.progress + shared.pace * outcome.work / budget)
        _propose(choices, units, chains, trials, random_state)
        solve_trials(shared, chains, trials, random_state, outcome)
    return outcome
