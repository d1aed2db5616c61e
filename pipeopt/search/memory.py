"""Objects that give and take their attributes as plain arrays."""

from typing import Any, ClassVar

import numpy as np

from pipeopt.arrays import State
from pipeopt.errors import PipeoptError
from pipeopt.search.problem import Population

_GIVEN_AT_CONSTRUCTION = frozenset({"space", "rng", "parameters", "starts"})


class Remembering:
    """`state()` and `restore()` for arrays, numbers, None, populations and objects of this kind.

    Every attribute is saved, except `space`, `rng`, `parameters` and `starts`. Set `remembered`
    to a tuple of names to save only those; `__init__` must then rebuild the rest.
    """

    remembered: ClassVar[tuple[str, ...] | None] = None

    def state(self) -> State:
        """A copy of everything needed to carry on from here."""
        names = self.remembered
        if names is None:
            names = tuple(name for name in vars(self) if name not in _GIVEN_AT_CONSTRUCTION)
        state: State = {}
        for name in names:
            state |= self._arrays_of(name, getattr(self, name))
        return state

    def restore(self, state: State) -> None:
        """Carry on from the `state()` of an object built with the same arguments."""
        for name in {key.partition(".")[0] for key in state}:
            parts = within(name, state)
            if name in state:
                array = np.array(state[name])
                setattr(self, name, array if array.ndim else array.item())
            elif isinstance(getattr(self, name, None), Remembering):
                getattr(self, name).restore(parts)
            elif "none" in parts:
                setattr(self, name, None)
            else:
                setattr(self, name, Population(**{k: np.array(v) for k, v in parts.items()}))

    def _arrays_of(self, name: str, value: Any) -> State:
        if value is None:
            return {f"{name}.none": np.array(True)}
        if isinstance(value, Remembering):
            return prefixed(name, value.state())
        if isinstance(value, Population):
            return prefixed(name, {k: np.array(v) for k, v in value._asdict().items()})
        if isinstance(value, np.ndarray | np.generic | int | float | str):
            array = np.array(value)
            if array.dtype != object:
                return {name: array}
        raise PipeoptError(
            f'{type(self).__name__} cannot be saved: its attribute "{name}" is a '
            f"{type(value).__name__}. Keep it as a numeric array, a number or a Population; or "
            "list the attributes to save in `remembered`; or write state() and restore()."
        )


def prefixed(name: str, state: State) -> State:
    """`state` with its keys placed under `name`."""
    return {f"{name}.{key}": array for key, array in state.items()}


def within(name: str, state: State) -> State:
    """The inverse of `prefixed`: the part of `state` that lies under `name`."""
    start = f"{name}."
    return {key.removeprefix(start): state[key] for key in state if key.startswith(start)}
