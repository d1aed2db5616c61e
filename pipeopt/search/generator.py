"""A random generator's state as a plain array, so that a checkpoint needs no pickle."""

import json

import numpy as np

from pipeopt.arrays import Ints


def save_generator(rng: np.random.Generator) -> Ints:
    """The state of `rng`, as the bytes of its JSON form."""
    text = json.dumps(rng.bit_generator.state, default=np.ndarray.tolist)
    return np.frombuffer(text.encode("ascii"), dtype=np.uint8).copy()


def restore_generator(rng: np.random.Generator, saved: Ints) -> None:
    """Put `rng` back where `save_generator` found a generator of the same kind."""
    rng.bit_generator.state = json.loads(saved.tobytes())
