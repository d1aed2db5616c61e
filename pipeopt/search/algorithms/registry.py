"""Strategies by name: the built-in ones, and those that other packages offer."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from typing import Any

from pipeopt.errors import InputError, suggestion
from pipeopt.search.parameters import check_fields
from pipeopt.search.strategy import Strategy

ENTRY_POINT_GROUP = "pipeopt.strategies"

PUBLISHED = ("amopso-da", "r2-mopso-ii", "ccmopso", "maoea-its", "moead-guaw")

_BUILT_IN = {
    "amopso-da": "amopso_da:AmopsoDa",
    "r2-mopso-ii": "r2_mopso_ii:R2MopsoII",
    "ccmopso": "ccmopso:Ccmopso",
    "maoea-its": "maoea_its:MaoeaIts",
    "moead-guaw": "moead_guaw:MoeadGuaw",
    "nsga2": "baselines:Nsga2",
    "nsga3": "baselines:Nsga3",
    "moead": "baselines:Moead",
    "rvea": "baselines:Rvea",
}


def strategy_names() -> list[str]:
    """The published five, the baselines, then other packages' strategies. None is imported."""
    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def find_strategy(name: str) -> type[Strategy]:
    """The strategy called `name`, in any letter case. A plug-in cannot replace a built-in one."""
    folded = name.strip().casefold()
    if folded in _BUILT_IN:
        return EntryPoint(folded, f"{__package__}.{_BUILT_IN[folded]}", ENTRY_POINT_GROUP).load()
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name.casefold() == folded:
            return _load_plug_in(entry)
    names = strategy_names()
    raise InputError(
        f'There is no algorithm "{name}".{suggestion(name, names)} '
        f"The algorithms are {', '.join(names)}."
    )


def check_strategy(candidate: Any) -> type[Strategy]:
    """`candidate`, if it is a complete Strategy class."""
    if not (isinstance(candidate, type) and issubclass(candidate, Strategy)):
        raise InputError(
            f"{candidate!r} is not a strategy. Give a subclass of pipeopt.Strategy: "
            "the class itself, not an instance."
        )
    if isabstract(candidate):
        missing = ", ".join(f"{method}()" for method in sorted(candidate.__abstractmethods__))
        raise InputError(f"Strategy {candidate.__name__} must define {missing}.")
    if not is_dataclass(candidate.Parameters):
        raise InputError(f"{candidate.__name__}.Parameters must be a frozen dataclass.")
    return candidate


def make_parameters(strategy_class: type[Strategy], overrides: Mapping[str, Any]) -> Any:
    """The strategy's default parameters with `overrides` applied, each one checked."""
    name = check_strategy(strategy_class).name
    known = [item.name for item in fields(strategy_class.Parameters) if item.init]
    for key in overrides:
        if key not in known:
            offer = f"Its parameters are {', '.join(known)}." if known else "It has none."
            raise InputError(
                f'Algorithm {name} has no parameter "{key}".'
                f"{suggestion(str(key), known, strict=True)} {offer}"
            )
    try:
        parameters = strategy_class.Parameters(**overrides)
        check_fields(parameters)
    except (TypeError, ValueError) as error:
        raise InputError(f"Algorithm {name}: {error}") from error
    return parameters


def _load_plug_in(entry: EntryPoint) -> type[Strategy]:
    try:
        loaded = entry.load()
    except Exception as error:
        raise InputError(
            f'Algorithm "{entry.name}" could not be loaded from {entry.value}: {error}. '
            "Repair or reinstall the package that provides it."
        ) from error
    return check_strategy(loaded)
