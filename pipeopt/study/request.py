"""What the user asks of a study."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from pipeopt.arrays import AnyPath
from pipeopt.brief.inputs import Brief, load_brief
from pipeopt.checks.fitting import with_fitted_limits
from pipeopt.errors import InputError
from pipeopt.runs.comparison import read_levels
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.state import REFINEMENT, STARTS
from pipeopt.search.algorithms.registry import (
    PUBLISHED,
    check_strategy,
    find_strategy,
    make_parameters,
)
from pipeopt.search.significance import MOST_RUNS
from pipeopt.search.strategy import Strategy
from pipeopt.study.workers.slices import Algorithm

DEFAULT_SEED = 1
_WHOLE_NUMBERS = {"evaluations": 1, "seed": 0, "runs": 1, "workers": 1}  # with the least of each


@dataclass(frozen=True)
class Request:
    """The arguments of `pipeopt.optimize`. None stands for one that was left out."""

    network: Any
    spec: AnyPath | Mapping[str, Any] | None = None
    out: AnyPath | None = None
    algorithms: Sequence[str | type[Strategy]] | str | type[Strategy] | None = None
    objectives: Sequence[str] | str | None = None
    evaluations: int | None = None
    time: float | None = None
    seed: int | None = None
    runs: int | None = None
    refine: bool = True
    engine: str = "auto"
    catalog: AnyPath | None = None
    min_pressure: float | str | None = None
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False
    skip_validation: bool = False
    levels: Any = None

    def __post_init__(self) -> None:
        for name, least in _WHOLE_NUMBERS.items():
            if (value := getattr(self, name)) is not None:
                if not (_is_number(value) and value >= least and value == int(value)):
                    raise InputError(
                        f"--{name} must be a whole number from {least}, not {value!r}."
                    )
                object.__setattr__(self, name, int(value))
        if (self.runs or 0) > MOST_RUNS:
            raise InputError(f"--runs can be at most {MOST_RUNS:,}, not {self.runs:,}.")
        object.__setattr__(self, "levels", read_levels(self.levels))
        if self.time is not None and not (_is_number(self.time) and self.time > 0):
            raise InputError(f"--time must be a number of seconds above 0, not {self.time!r}.")
        if self.time is not None and self.evaluations is not None:
            raise InputError("Give --evaluations or --time, not both: each is a whole budget.")

    def network_name(self) -> str:
        if isinstance(self.network, str | os.PathLike):
            return Path(self.network).name
        return load_brief(self.network, {}).network_name

    def read_brief(self, earlier: RunFolder | None = None) -> Brief:
        """A run that is resumed keeps its rules and its defaults."""
        brief = load_brief(
            self.network,
            self.spec,
            objectives=self.objectives,
            catalog=self.catalog,
            min_pressure=self.min_pressure,
            earlier=earlier.manifest.brief if earlier else None,
            legacy=earlier is not None and earlier.legacy,
        )
        is_given = self.min_pressure is not None
        return with_fitted_limits(brief, designing=True, min_pressure_given=is_given)

    def find_algorithms(self, brief: Brief) -> dict[str, Algorithm]:
        """The algorithms to run, by name. Parameters given here override those of the spec."""
        chosen: dict[str, type[Strategy]] = {}
        for name, strategy in map(_named_strategy, _listed(self.algorithms)):
            if chosen.setdefault(name, strategy) is not strategy:
                raise InputError(f'Two strategies are called "{name}". Give one another name.')
        overrides: dict[str, dict[str, Any]] = {}
        for name, table in [*brief.spec.algorithms.items(), *self.parameters.items()]:
            if not isinstance(table, Mapping):
                raise InputError(
                    'Give parameters by algorithm, as in {"ccmopso": {"NAME": VALUE}}, '
                    f"not {name}={table!r}."
                )
            overrides.setdefault(name.casefold(), {}).update(table)
        for name in sorted(overrides.keys() - chosen.keys()):
            make_parameters(find_strategy(name), overrides[name])  # a slip is not passed over
        return {
            name: Algorithm(strategy, make_parameters(strategy, overrides.get(name, {})))
            for name, strategy in chosen.items()
        }


def _is_number(value: Any) -> bool:
    if isinstance(value, bool):
        return False
    return isinstance(value, Integral) or (isinstance(value, Real) and math.isfinite(value))


def _listed(algorithms: Any) -> list[Any]:
    """One or several; a text may hold several names with commas between them."""
    if isinstance(algorithms, str | type | Strategy):
        algorithms = [algorithms]
    return [
        part
        for item in algorithms or PUBLISHED
        for part in (item.split(",") if isinstance(item, str) else [item])
    ]


def _named_strategy(item: Any) -> tuple[str, type[Strategy]]:
    if isinstance(item, str):
        name, strategy = item.strip().casefold(), find_strategy(item)
    else:
        name, strategy = check_strategy(item).name.casefold(), item
    if name in (STARTS, REFINEMENT) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f'A strategy cannot be called "{name}". Its name becomes a file name, so use letters, '
            f'digits, "-", "_" and "."; "{STARTS}" and "{REFINEMENT}" are taken.'
        )
    return name, strategy
