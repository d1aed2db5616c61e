"""Trimming: taking out of a feasible design the capacity that no time step uses.

Over an extended period, a design sized for one loading seldom keeps its tanks in balance, and each
try is dear. So the steps down in size are ranked by the power that each would lose, at the pipe's
highest flow, for the money that it saves. A bisection then finds how many can be taken.
"""

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.design.layout_measures import velocities
from pipeopt.design.problem import DesignProblem
from pipeopt.refinement.corridors import Choices, Corridors
from pipeopt.refinement.starts.tapering import Tapering


def rank_steps(
    problem: DesignProblem, corridors: Corridors, choices: Choices, design: Designs
) -> Floats:
    """(decisions, options - 1): the place, from 0 to 1, of the step down to each option.

    It is infinite for a step that the design does not have, or that would be too fast.
    """
    network, sizing = problem.network, problem.sizing
    solutions = (problem.assessor.solve(design, case) for case in range(len(problem.cases)))
    highest = np.array([np.abs(solution.flows).max(axis=0) for solution in solutions])
    lost = Tapering(corridors, choices).lost_power(highest.max(axis=0) * corridors.direction)
    saved = np.diff(choices.cost, axis=1)
    harm = np.where(
        (saved > 0) & choices.has_pipes[:, None],
        -np.diff(lost, axis=1) / saved.clip(min=1e-300),
        np.inf,
    )

    diameters = network.diameter.copy()
    for option in range(harm.shape[1]):
        diameters[sizing.link] = sizing.diameter[:, option]
        fast = (velocities(network, diameters, highest) > problem.limits.max_velocity).max(axis=0)
        harm[sizing.decision[fast[sizing.link]], option] = np.inf

    is_below = np.arange(harm.shape[1]) < design[:, None]
    harm = np.maximum.accumulate(np.where(is_below, harm, -np.inf)[:, ::-1], axis=1)[:, ::-1]
    possible = is_below & (harm < np.inf)
    places = np.full(harm.shape, np.inf)
    places[possible] = np.searchsorted(np.sort(harm[possible]), harm[possible]) / possible.sum()
    return places


def trimmed(design: Designs, places: Floats, shares: Floats) -> Designs:
    """The design with each of these shares of its steps taken, the least harmful first."""
    return (design - (places < shares[:, None, None]).sum(axis=2)).astype(np.uint8)
