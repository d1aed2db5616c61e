"""Random numbers for compiled code, a few times cheaper than a NumPy generator's."""

import math

import numpy as np

from pipeopt.arrays import Ints
from pipeopt.compiled import routine


def new_random_state(rng: np.random.Generator) -> Ints:
    """The state of a SplitMix64 sequence (Steele, Lea and Flood, 2014), drawn from `rng`."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@routine
def uniform(random_state: Ints) -> float:
    """A number in [0, 1)."""
    random_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@routine
def below(random_state: Ints, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(random_state) * limit)


@routine
def allowance(random_state: Ints, temperature: float) -> float:
    """How much worse a move may be and still be taken: Metropolis's rule, drawn beforehand."""
    return -temperature * math.log(1.0 - uniform(random_state))


@routine
def either_way(random_state: Ints) -> int:
    """1 or -1."""
    return 1 if uniform(random_state) < 0.5 else -1
