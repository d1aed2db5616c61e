"""Blind moves: changes to a design that are sent to the engine with no forecast."""

from pipeopt.arrays import Designs, Ints
from pipeopt.compiled import entry_point, routine
from pipeopt.refinement.chains import Chains, Trials, copy_row
from pipeopt.refinement.corridors import NEIGHBOURS, Choices
from pipeopt.refinement.random_state import below, either_way, uniform

#: The shares of moves that borrow from the front, and of the rest that follow a path.
BORROWING, ALONG_PATH = 0.3, 0.3
#: The share of the rest that resize a whole district.
WHOLE_DISTRICT = 0.15
#: The share of size changes that go to any option rather than to the next one.
JUMPS = 0.12


@entry_point
def propose_blind(
    choices: Choices, chains: Chains, trials: Trials, front: Designs, anchors: Ints, rng: Ints
) -> None:
    """Give each chain a trial one blind move away. `anchors` are their places on the `front`."""
    for chain in range(len(anchors)):
        copy_row(chains.design, trials.design, chain)
        borrows = len(front) > 1 and uniform(rng) < BORROWING
        if not (borrows and _borrow(choices, trials.design, chain, front, anchors[chain], rng)):
            mutate(choices, trials, chain, rng)


@routine
def mutate(choices: Choices, trials: Trials, row: int, rng: Ints) -> None:
    if uniform(rng) < WHOLE_DISTRICT:
        _resize_district(choices, trials.design[row], trials.queue, rng)
    else:
        _resize_few(choices, trials.design, row, rng)


@routine
def _resize_district(choices: Choices, design: Designs, queue: Ints, rng: Ints) -> None:
    """Resize a patch of equal pipes together, since one alone would spoil their uniformity."""
    first = queue[0] = below(rng, choices.sized)
    before, most = design[first], choices.sized ** uniform(rng) + 1
    after = design[first] = next_option(choices, first, before, either_way(rng), rng)
    taken, queued = 0, 1
    while taken < queued < most and after != before:
        for other in choices.neighbours[queue[taken], :4]:
            if design[other] == before and after < choices.total[other]:
                design[other], queue[queued] = after, other
                queued += 1
        taken += 1


@routine
def _resize_few(choices: Choices, designs: Designs, row: int, rng: Ints) -> None:
    """Resize a path of pipes alike, or trade size between pipes near or far."""
    decision, step = below(rng, choices.sized), either_way(rng)
    along_path = uniform(rng) < ALONG_PATH
    levelling, level = along_path and uniform(rng) < 0.5, -1
    resizing = True
    while resizing:
        if level < 0 or not levelling:
            level = next_option(choices, decision, designs[row, decision], step, rng)
        designs[row, decision] = min(level, choices.total[decision] - 1)
        resizing = uniform(rng) < (0.7 if along_path else 0.55)
        if along_path:
            decision = choices.neighbours[decision, int(3 * uniform(rng))]
        else:
            step = -step if uniform(rng) < 0.8 else step
            far = uniform(rng) < 0.4
            decision = below(rng, choices.sized) if far else nearby(choices, decision, rng)


@routine
def next_option(choices: Choices, decision: int, option: int, step: int, rng: Ints) -> int:
    """Mostly the next option in the direction of `step`, or back where there is none."""
    chance, total = uniform(rng), choices.total[decision]
    if chance < JUMPS / 4 and option != choices.cheapest[decision]:
        return choices.cheapest[decision]
    if chance < JUMPS:
        return below(rng, total)
    wanted = option + step
    return wanted if 0 <= wanted < total else min(max(option - step, 0), total - 1)


@routine
def nearby(choices: Choices, decision: int, rng: Ints) -> int:
    """Another decision; the nearer, the likelier."""
    return choices.neighbours[decision, int(uniform(rng) ** 2 * NEIGHBOURS)]


@routine
def _borrow(
    choices: Choices, designs: Designs, row: int, front: Designs, anchor: int, rng: Ints
) -> bool:
    """Recombine with the front near `anchor`. Gives whether the design changed."""
    distance = 1 + int(uniform(rng) ** 3 * len(front) / 4)
    donor = min(max(anchor + distance * (either_way(rng)), 0), len(front) - 1)
    if uniform(rng) < 0.5:
        return _copy_district(choices, designs, row, front, donor, rng)
    other = (donor + (1 + int(4 * uniform(rng))) * (either_way(rng))) % len(front)
    changed = False
    for decision in range(designs.shape[1]):  # repeat the step from `other` to `donor`
        option, before = front[donor, decision], designs[row, decision]
        after = option if option != front[other, decision] else before
        changed |= after != before
        designs[row, decision] = after
    return changed


@routine
def _copy_district(
    choices: Choices, designs: Designs, row: int, front: Designs, donor: int, rng: Ints
) -> bool:
    """Take the donor's sizes in a run of nearby pipes in which it differs."""
    decision, skipped = below(rng, designs.shape[1]), 0
    while designs[row, decision] == front[donor, decision]:
        decision, skipped = decision + 1 if decision + 1 < designs.shape[1] else 0, skipped + 1
        if skipped == designs.shape[1]:
            return False
    for _ in range(1 + int(uniform(rng) ** 2 * 40)):
        designs[row, decision] = front[donor, decision]
        other = nearby(choices, decision, rng)
        if designs[row, other] != front[donor, other] or uniform(rng) < 0.2:
            decision = other
    return True
