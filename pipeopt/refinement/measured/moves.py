"""Annealing on the measured effects of single changes, added up."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import compiled, entry_point, inlined
from pipeopt.refinement.chains import Chains, Trials, copy_row
from pipeopt.refinement.random_state import allowance, below

#: Moves tried between two solves, for each decision; and the most decisions that one changes.
TRIES, WIDEST_MOVE = 8, 3


class Effects(NamedTuple):
    """Of each of some decisions' three options: as it was when measured, lower and higher."""

    decision: Ints
    option: Designs  # (decisions, 3)
    merit: Floats  # likewise
    margins: Floats  # (decisions, 3, watched limits)


@entry_point
def propose_measured(
    effects: Effects, chains: Chains, trials: Trials, margins: Floats, room: Floats, rng: Ints
) -> int:
    """Give each chain a trial, from its row of `margins`. Counts the tries."""
    tries, margin, trial = 0, room[0], room[1]
    for chain in range(len(chains.design)):
        copy_row(chains.design, trials.design, chain)
        _copy(margins[chain], margin)
        design, stride, total = trials.design[chain], 0, 0.0
        for _ in range(TRIES * len(effects.decision)):
            tries, width, rise = tries + 1, 1 + below(rng, WIDEST_MOVE), 0.0
            _copy(margin, trial)
            for part in range(width):
                row = below(rng, len(effects.decision))
                trials.queue[2 * part] = effects.decision[row]
                trials.queue[2 * part + 1] = design[effects.decision[row]]
                rise += _change(effects, row, design, trial, rng)
            rise += chains.penalty[chain] * (_shortfall(trial) - _shortfall(margin))
            if rise != 0 and rise < allowance(rng, chains.temperature[chain]):
                _copy(trial, margin)
                stride, total = stride + 1, total + rise
                if stride >= chains.stride[chain]:
                    break
            else:
                for part in range(width - 1, -1, -1):
                    design[trials.queue[2 * part]] = trials.queue[2 * part + 1]
        trials.forecast[chain], trials.strides[chain] = max(total, 0.0), stride
    return tries


@inlined
def _change(effects: Effects, row: int, design: Designs, margins: Floats, rng: Ints) -> float:
    """Take a decision away from its measured option, or back to it. Gives the rise in merit."""
    decision, before = effects.decision[row], 0
    if design[decision] != effects.option[row, 0]:
        before = 1 if design[decision] == effects.option[row, 1] else 2
    after = 0 if before else 1 + below(rng, 2)
    if effects.merit[row, after] == math.inf:
        return 0.0
    design[decision] = effects.option[row, after]
    _shift(margins, effects.margins[row, after], effects.margins[row, before])
    return effects.merit[row, after] - effects.merit[row, before]


_summed = compiled(_nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath=True)


@_summed
def _copy(margins: Floats, into: Floats) -> None:
    for limit in range(len(margins)):
        into[limit] = margins[limit]


@_summed
def _shift(margins: Floats, after: Floats, before: Floats) -> None:
    for limit in range(len(margins)):
        margins[limit] += after[limit] - before[limit]


@_summed
def _shortfall(margins: Floats) -> float:
    total = np.float32(0.0)
    for limit in range(len(margins)):
        total -= min(margins[limit], np.float32(0.0))
    return float(total)
