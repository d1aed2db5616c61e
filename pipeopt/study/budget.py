"""How much searching a problem gets when the user does not say, and who gets it."""

from typing import NamedTuple

import numpy as np

from pipeopt.design.problem import DesignProblem

#: The most of `--time` that the optimizers share equally. The refinement gains more with the rest.
OPTIMIZER_SHARE = 0.2
#: They get it in so many parts, and end after one that adds less than this to their hypervolumes.
PARTS, WORTHWHILE_GAIN = 4, 0.003
#: With one objective there is no front for them to spread over, and they get this part of that.
WITH_ONE_OBJECTIVE = 0.1

_EVALUATIONS = (200, 40_000)
_OPTIMIZER_SECONDS = 6.0  # of one core, on each optimizer's hydraulics
_MOST_OPTIMIZER_SECONDS, _FEWEST_EVALUATIONS = 30.0, 4  # where one design takes very long
_REFINEMENT_SECONDS = (8.0, 240.0)
_SECONDS_PER_DECISION = 0.4
_SOLVES_PER_DECISION = 3000
_REFINEMENT_SOLVES = 5  # for each evaluation of one optimizer: as many as all five make
_MICROSECONDS_PER_EVALUATION = 200.0


class Budget(NamedTuple):
    """Counted in evaluations and estimated work, never by the clock, so that runs repeat."""

    evaluations: int  # for each optimizer
    refinement_work: float  # estimated core-seconds


def default_budget(problem: DesignProblem, evaluations: int | None) -> Budget:
    """A budget that suits the network's size or, given `evaluations`, one in proportion."""
    decisions, effort = problem.space.n_variables, problem.effort
    if evaluations is not None:
        each = _MICROSECONDS_PER_EVALUATION + _REFINEMENT_SOLVES * effort
        return Budget(evaluations, evaluations * each / 1e6)
    count = np.clip(round(_OPTIMIZER_SECONDS * 1e6 / effort, -2), *_EVALUATIONS)
    if len(problem.objectives) == 1:
        count = max(count * WITH_ONE_OBJECTIVE, _EVALUATIONS[0])
    count = min(count, max(_MOST_OPTIMIZER_SECONDS * 1e6 // effort, _FEWEST_EVALUATIONS))
    work = decisions * max(_SECONDS_PER_DECISION, _SOLVES_PER_DECISION * effort / 1e6)
    return Budget(int(count), float(np.clip(work, *_REFINEMENT_SECONDS)))
