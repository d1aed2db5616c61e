"""Throttling: a few smaller mains in a design whose pipes are large throughout.

With several sources, large pipes let the highest one press on the whole network and run into the
others. That breaks maximum pressures and wastes head, which no further enlarging mends.
"""

from collections.abc import Callable

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.refinement.corridors import Choices
from pipeopt.refinement.starts.reinforcing import Offer

#: A design takes so many steps, each the best of so many changes to one of its busiest mains.
STEPS, CHANGES, BUSIEST = 10, 160, 12


def throttle(
    design: Designs, choices: Choices, lost_power: Callable[[Floats], Floats], offer: Offer,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Offer changes that bring it nearer to its limits, and then better its last objective."""
    for _ in range(STEPS):
        flows = offer(design[None], True)[1].flows[0]
        load = lost_power(flows)[:, 0] * rng.lognormal(size=len(design))
        busiest = np.argsort(-load, kind="stable")[: min(BUSIEST, choices.has_pipes.sum())]
        decisions = rng.choice(busiest, CHANGES - 1)
        changed = np.tile(design, (CHANGES, 1))
        changed[np.arange(1, CHANGES), decisions] = rng.integers(choices.total[decisions])
        objectives, violation = offer(changed, False)[0]
        design = changed[np.lexsort((objectives[:, -1], violation))[0]]
