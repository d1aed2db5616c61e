"""A strategy's parameters: a frozen dataclass whose values are checked as it is made."""

import math
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from pipeopt.errors import InputError

#: Where every member is compared with every weight, memory grows with the square of this.
LARGEST_POPULATION = 5000


def bounded(default: Any, low: float = -math.inf, high: float = math.inf) -> Any:
    """A dataclass field whose value must lie from `low` to `high`, both included."""
    return field(default=default, metadata={"low": low, "high": high})


@dataclass(frozen=True)
class CheckedParameters:
    """Base of a strategy's `Parameters`: a wrong type or range raises InputError."""

    def __post_init__(self) -> None:
        check_fields(self)

    def require_order(self, smaller: str, larger: str) -> None:
        """For a subclass's `__post_init__`: one parameter may not exceed another."""
        low, high = getattr(self, smaller), getattr(self, larger)
        if low > high:
            raise InputError(f"{smaller} ({low}) must not be above {larger} ({high}).")


@dataclass(frozen=True)
class PublishedParameters(CheckedParameters):
    """Of an optimizer from a paper. `as_printed` turns every optional departure from it off."""

    as_printed: bool = field(default=False, kw_only=True)
    #: What then takes the place of these parameters' defaults.
    printed: ClassVar[dict[str, Any]] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        for item in fields(self) if self.as_printed else ():
            if item.name in self.printed and getattr(self, item.name) == item.default:
                object.__setattr__(self, item.name, self.printed[item.name])


def check_fields(parameters: Any) -> None:
    """Check each field of a dataclass against its annotation and its `bounded` range."""
    try:
        hints = get_type_hints(type(parameters))
    except NameError:  # an annotation that names something local to a function
        hints = {}
    for item in fields(parameters):
        value = getattr(parameters, item.name)
        kinds = _alternatives(hints.get(item.name, Any))
        if not any(_is_a(value, kind) for kind in kinds):
            wanted = " or ".join(_describe(kind) for kind in kinds if kind is not NoneType)
            raise InputError(f"{item.name} must be {wanted}, not {value!r}.")
        _check_range(item, value)


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _is_a(value: Any, kind: Any) -> bool:
    is_switch = isinstance(value, bool | np.bool_)
    if kind is bool:
        return is_switch
    if kind is int:
        return isinstance(value, Integral) and not is_switch
    if kind is float:
        return isinstance(value, Real) and not is_switch and not math.isnan(value)
    if kind in (str, NoneType):
        return isinstance(value, kind)
    return value in get_args(kind) if get_origin(kind) is Literal else True


def _describe(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(f'"{option}"' for option in get_args(kind))
    return {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[kind]


def _check_range(item: Field[Any], value: Any) -> None:
    if "low" not in item.metadata or not isinstance(value, Real):
        return
    low, high = item.metadata["low"], item.metadata["high"]
    if not (math.isfinite(value) and low <= value <= high):
        wanted = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{item.name} must be {wanted}, not {value!r}.")
