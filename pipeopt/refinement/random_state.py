"""Random numbers for compiled code, a few times cheaper than a NumPy generator's."""

import math

import numpy as np

from pipeopt.arrays import Ints
from pipeopt.compiled import routine


def new_random_state(rng: np.random.Generator) -> Ints:
    """The state of a SplitMix64 sequence (Steele, Lea and Flood, 2014), drawn from `rng`."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@routine
def uniform(rng: Ints) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@routine
def below(rng: Ints, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(rng) * limit)


@routine
def allowance(rng: Ints, temperature: float) -> float:
    """How much worse a move may be and still be taken: Metropolis's rule, drawn beforehand."""
    return -temperature * math.log(1.0 - uniform(rng))


@routine
def either_way(rng: Ints) -> int:
    """1 or -1."""
    return 1 if uniform(rng) < 0.5 else -1
