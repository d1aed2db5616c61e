"""Variation operators on whole arrays. Each leaves its inputs alone and keeps to the bounds."""

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.search.problem import Space


def clip(variables: Floats, space: Space) -> Floats:
    """Each variable moved to its nearest bound if it lies outside."""
    return np.minimum(np.maximum(variables, space.lower), space.upper)


def sbx(
    first: Floats,
    second: Floats,
    space: Space,
    rng: np.random.Generator,
    index: float = 20.0,
    probability: float = 1.0,
) -> tuple[Floats, Floats]:
    """Simulated binary crossover (Deb and Agrawal, 1995): two children for each pair of rows.

    A pair crosses with `probability`. Each of its variables then does with probability one half,
    and the two new values go to the children in random order.
    """
    crossing = rng.random(first.shape, dtype=np.float32) < 0.5
    crossing &= rng.random((len(first), 1)) < probability
    cells = np.flatnonzero(crossing)
    draw = rng.uniform(-1, 1, len(cells))
    u = np.abs(draw)
    spread = np.copysign(
        np.where(u <= 0.5, 2 * u, 0.5 / (1 - u + 1e-16)) ** (1 / (index + 1)), draw
    )
    one, other = np.array(first, dtype=float, order="C"), np.array(second, dtype=float, order="C")
    a, b = one.ravel()[cells], other.ravel()[cells]
    middle, offset = (a + b) / 2, spread * (a - b) / 2
    one.ravel()[cells] = middle + offset
    other.ravel()[cells] = middle - offset
    return clip(one, space), clip(other, space)


def polynomial_mutation(
    variables: Floats,
    space: Space,
    rng: np.random.Generator,
    index: float = 20.0,
    rate: float | None = None,
) -> Floats:
    """Deb's bounded polynomial mutation of each variable with probability `rate` (default 1/n)."""
    rate = 1 / space.n_variables if rate is None else rate
    cells = rng.choice(variables.size, rng.binomial(variables.size, rate), replace=False)
    rows, columns = np.divmod(cells, space.n_variables)
    mutated = np.array(variables, dtype=float)
    mutated[rows, columns] = polynomial_step(
        mutated[rows, columns], space.lower[columns], space.upper[columns], rng, index
    )
    return mutated


def polynomial_step(
    values: Floats, lower: Floats, upper: Floats, rng: np.random.Generator, index: float
) -> Floats:
    """Every one of `values` after a polynomial mutation within its own bounds."""
    width = upper - lower
    u = rng.random(len(values))
    down = u < 0.5
    room = np.where(down, values - lower, upper - values) / np.where(width > 0, width, 1)
    tail = 2 * np.minimum(u, 1 - u)
    step = 1 - (tail + (1 - tail) * (1 - room) ** (index + 1)) ** (1 / (index + 1))
    return np.minimum(np.maximum(values + np.where(down, -step, step) * width, lower), upper)


def tournament(fitness: Floats | Ints, count: int, rng: np.random.Generator) -> Ints:
    """`count` indices, each the one of two random ones whose `fitness` is smaller."""
    first, second = rng.integers(len(fitness), size=(2, count))
    return np.where(fitness[first] <= fitness[second], first, second)
