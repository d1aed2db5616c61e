"""The types that the public functions take, by argument: a name means one thing in all of them."""

from collections.abc import Collection, Iterator, Mapping
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np

from pipeopt.errors import InputError

_PATH, _SWITCH = (str, PathLike), (Integral, np.bool_)
#: Each row: the names, what they take in words, its types, and for a list the types of its items.
_KINDS: list[tuple[str, str, tuple[type, ...], tuple[type, ...]]] = [
    ("out catalog export schedule quantities", "a path", _PATH, ()),
    ("results", "a path", (*_PATH, bool), ()),
    ("spec", "a path, or the spec's tables as a dict", (*_PATH, Mapping), ()),
    ("parameters", "a dict of each algorithm's parameters", (Mapping,), ()),
    ("engine scheduler at design", "text", (str,), ()),
    ("budget min_pressure", "a number, or text with a unit", (Real, str), ()),
    ("time", "a number", (Real,), ()),
    ("evaluations seed runs workers", "a whole number", (Real,), ()),
    ("refine resume skip_validation knee cheapest paper client", "True or False", _SWITCH, ()),
    ("objectives where suites problems", "text, or a list of texts", (str,), (str,)),
    ("algorithms", "names or Strategy classes", (str, type), (object,)),
]  # fmt: skip
_NEEDED = ("engine", "where", "suites", "problems")


def check_arguments(given: Mapping[str, Any]) -> None:
    """Raise InputError for the first that has a type which its name does not take."""
    for names, wanted, types, item_types in _KINDS:
        for name in given.keys() & names.split():
            value = given[name]
            if isinstance(value, types) or (value is None and name not in _NEEDED):
                continue
            is_list = isinstance(value, Collection | Iterator) and not isinstance(value, bytes)
            items = value if isinstance(value, Collection) else ()
            if not (item_types and is_list and all(isinstance(each, item_types) for each in items)):
                raise wrong_type(name, wanted, value)


def wrong_type(name: str, wanted: str, value: Any) -> InputError:
    return InputError(f"{name} must be {wanted}, not {type(value).__name__} ({value!r:.60}).")
