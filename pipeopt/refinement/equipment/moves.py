"""Moves on a design's pumps, tanks and schedules."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Ints
from pipeopt.compiled import entry_point, routine
from pipeopt.hydraulics.equipment import Equipment
from pipeopt.refinement.blind_moves import nearby, next_option
from pipeopt.refinement.chains import Chains, Trials, copy_row
from pipeopt.refinement.corridors import Choices
from pipeopt.refinement.random_state import below, either_way, uniform

#: The shares of the changes to a schedule that shift a run of hours, that move one elsewhere, and
#: that exchange two pumps' hours. The rest lengthen or shorten runs.
SHIFTS, RELOCATIONS, EXCHANGES = 0.12, 0.08, 0.2
#: The share of lengthenings and shortenings that may begin a run, or break one.
ANYWHERE = 0.15
#: The chance of one more change in a move.
ONE_MORE = 0.55
_TRIES = 30


class Units(NamedTuple):
    sized: Ints  # the decisions of pumps and tanks
    first_step: Ints  # by schedule, as is the next
    most_starts: Ints
    steps: int


def make_units(equipment: Equipment) -> Units:
    pumps, tanks, schedules = equipment
    sized = [pump.decision for pump in pumps] + [tank.decision for tank in tanks]
    return Units(
        np.array(sized, dtype=np.int64),
        np.array([each.decision for each in schedules], dtype=np.int64),
        np.array([each.most_starts for each in schedules], dtype=np.int64),
        schedules[0].steps if schedules else 1,
    )


@entry_point
def propose_equipment(
    choices: Choices, units: Units, chains: Chains, trials: Trials, rng: Ints
) -> None:
    """Give each solved chain a trial that differs, and adds no start beyond a limit."""
    for chain in range(len(chains.design)):
        design, before = trials.design[chain], chains.design[chain]
        copy_row(chains.design, trials.design, chain)
        for _ in range(_TRIES if chains.violation[chain] < np.inf else 0):
            resizes = len(units.sized) > 0 and (len(units.first_step) == 0 or uniform(rng) < 0.3)
            if resizes:
                _resize(choices, units, design, rng)
            if len(units.first_step) and not (resizes and uniform(rng) < 0.4):
                _reschedule(units, design, rng)
            if _differs(design, before) and _excess(units, design) <= _excess(units, before):
                break
            copy_row(chains.design, trials.design, chain)


@routine
def _resize(choices: Choices, units: Units, design: Designs, rng: Ints) -> None:
    """Change a pump or a tank, and trade that against others, or against the pipes near it."""
    decision, step = units.sized[below(rng, len(units.sized))], either_way(rng)
    design[decision] = next_option(choices, decision, design[decision], step, rng)
    while uniform(rng) < ONE_MORE:
        near = uniform(rng) < 0.7
        decision = (
            nearby(choices, decision, rng) if near else units.sized[below(rng, len(units.sized))]
        )
        way = -step if uniform(rng) < 0.8 else step
        design[decision] = next_option(choices, decision, design[decision], way, rng)


@routine
def _reschedule(units: Units, design: Designs, rng: Ints) -> None:
    """Changes go on and off by turns, which keeps the day's pumping about the same."""
    steps, pumps, to = units.steps, len(units.first_step), below(rng, 2)
    going = True
    while going:
        first, other = units.first_step[below(rng, pumps)], units.first_step[below(rng, pumps)]
        day, others, chance = (
            design[first : first + steps],
            design[other : other + steps],
            uniform(rng),
        )
        width = 1 + int(uniform(rng) ** 4 * steps / 8)
        if chance < SHIFTS + RELOCATIONS:
            start, length = _run_near(day, below(rng, steps))
            _fill(day, start, length, 0)
            if chance < SHIFTS:
                _fill(day, start + width * either_way(rng), length, 1)
            else:
                _fill(others, below(rng, steps), length, 1)
        elif chance < SHIFTS + RELOCATIONS + EXCHANGES:
            start = below(rng, steps)
            for at in range(start, start + 1 + below(rng, steps - 1)):
                day[at % steps], others[at % steps] = others[at % steps], day[at % steps]
        else:
            _stretch(day, to, width, rng)
            to = 1 - to if uniform(rng) < 0.9 else to
        going = uniform(rng) < ONE_MORE


@routine
def _stretch(day: Designs, to: int, width: int, rng: Ints) -> None:
    """Switch some steps on or off, mostly beside others that are so."""
    anywhere = uniform(rng) < ANYWHERE
    for _ in range(2 * len(day)):
        at, way = below(rng, len(day)), either_way(rng)
        if day[at] != to and (anywhere or day[(at - way) % len(day)] == to):
            _fill(day, at if way > 0 else at + 1 - width, width, to)
            return


@routine
def _run_near(day: Designs, at: int) -> tuple[int, int]:
    """The start and the length of the first run that begins from this step on, round midnight."""
    steps = len(day)
    for start in range(at, at + steps):
        if day[start % steps] and not day[(start - 1) % steps]:
            length = 1
            while day[(start + length) % steps]:
                length += 1
            return start, length
    return 0, 0


@routine
def _fill(day: Designs, start: int, length: int, to: int) -> None:
    for at in range(start, start + length):
        day[at % len(day)] = to


@routine
def _differs(design: Designs, other: Designs) -> bool:
    differs = False
    for decision in range(len(design)):
        differs |= design[decision] != other[decision]
    return differs


@routine
def _excess(units: Units, design: Designs) -> int:
    excess = 0
    for pump in range(len(units.first_step)):
        first, starts = units.first_step[pump], 0
        for step in range(units.steps):
            starts += design[first + step] > design[first + (step - 1) % units.steps]
        excess += max(starts - units.most_starts[pump], 0)
    return excess
