"""Starts for chains that lie too far from the front's designs for small moves to reach."""

import numpy as np

from pipeopt.arrays import Designs
from pipeopt.refinement.corridors import Choices

#: The share of grafts that give a main up, whatever the donor has; and the most pipes in one.
GIVING_UP, LONGEST_MAIN = 0.3, 40


def levelled(choices: Choices, donor: Designs, rng: np.random.Generator) -> Designs:
    """One large size, but for the donor's smallest pipes, which may be holding back the head."""
    level = np.rint((1 - rng.random() / 2) * (choices.total - 1))
    is_large = donor >= np.quantile(donor[choices.has_pipes], rng.random() / 3)
    return np.where(is_large & choices.has_pipes, level, donor).astype(np.uint8)


def graft_main(choices: Choices, design: Designs, donor: Designs, rng: np.random.Generator) -> None:
    """Take over a run of pipes in which the donor is larger, or smaller: half a main is no use."""
    donor = choices.cheapest.astype(np.uint8) if rng.random() < GIVING_UP else donor
    every = np.arange(len(design))
    dearer = choices.cost[every, donor] - choices.cost[every, design]
    dearer *= choices.has_pipes
    if not dearer.any():
        return
    main = [rng.choice(every, p=dearer**2 / (dearer**2).sum())]
    steps = donor.astype(int) - design
    is_alike = steps * np.sign(steps[main[0]]) >= abs(steps[main[0]]) / 2
    is_alike &= choices.has_pipes
    for decision in main:
        if len(main) < LONGEST_MAIN:
            near = dict.fromkeys(choices.neighbours[decision, :5])
            main += [other for other in near if is_alike[other] and other not in main]
    design[main] = donor[main]
