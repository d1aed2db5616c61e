"""The standard test problems, as search problems. The published ones are pymoo's."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.errors import InputError, suggestion
from pipeopt.search.problem import Scores, Space
from pipeopt.validation import limited

SUITES = {
    "zdt": ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6"),
    "dtlz": tuple(f"dtlz{number}" for number in range(1, 8)),
    "wfg": tuple(f"wfg{number}" for number in range(1, 10)),
    "other": ("kursawe", "sympart"),
    "limited": ("fenced", "catalog"),
}
SUITE_OF = {name: suite for suite, names in SUITES.items() for name in names}

_FIXED_VARIABLES = {"kursawe": 3, "sympart": 2, "fenced": 15, "catalog": 16}
_DTLZ_DISTANCE_VARIABLES = {"dtlz1": 5, "dtlz7": 20}


@dataclass(frozen=True, order=True)
class Benchmark:
    """One test problem at one size. Make it with `benchmark`, which checks the size."""

    name: str
    objectives: int
    variables: int
    #: "rounded" for WFG1 and "k=M-1" for WFG2, as PlatEMO has them.
    variant: str = ""

    @property
    def suite(self) -> str:
        return SUITE_OF[self.name]

    @property
    def label(self) -> str:
        """The name and size, such as "dtlz2-m3-n12"."""
        return f"{self.name}-m{self.objectives}-n{self.variables}-{self.variant}".rstrip("-")

    @property
    def space(self) -> Space:
        if self.name == "catalog":
            return limited.catalog_space(self.variables)
        if self.name == "fenced":
            return Space(np.zeros(self.variables), np.ones(self.variables), 2)
        definition = _definition(self)
        return Space(definition.xl.astype(float), definition.xu.astype(float), self.objectives)

    def evaluate(self, variables: Floats) -> Scores:
        if self.suite == "limited":
            is_fenced = self.name == "fenced"
            return (limited.fenced_scores if is_fenced else limited.catalog_scores)(variables)
        # pymoo works on one variable at a time, which is much quicker on contiguous columns.
        objectives = _definition(self).evaluate(np.asfortranarray(variables))
        return Scores(np.ascontiguousarray(objectives), np.zeros(len(variables)))


def benchmark(name: str, objectives: int | None = None, variables: int | None = None) -> Benchmark:
    """A test problem, by default at its customary size: DTLZ and WFG have three objectives."""
    suite = suite_of(name)
    scalable = suite in ("dtlz", "wfg")
    if objectives is None:
        objectives = 3 if scalable else 2
    if objectives < 2 or (objectives > 2 and not scalable):
        allowed = "two or more" if scalable else "two"
        raise InputError(f"{name} takes {allowed} objectives, not {objectives}.")
    if variables is None:
        variables = _customary_variables(name, objectives)
    _check_variables(name, objectives, variables)
    return Benchmark(name, objectives, variables)


def suite_of(name: str) -> str:
    """The suite that a test problem belongs to."""
    if name not in SUITE_OF:
        raise InputError(
            f'There is no test problem "{name}".{suggestion(name, SUITE_OF)} '
            f"The problems are {', '.join(SUITE_OF)}."
        )
    return SUITE_OF[name]


def _wfg_position_variables(objectives: int) -> int:
    return max(4, 2 * (objectives - 1))


def _customary_variables(name: str, objectives: int) -> int:
    match SUITE_OF[name]:
        case "zdt":
            return 10 if name in ("zdt4", "zdt6") else 30
        case "dtlz":
            return objectives - 1 + _DTLZ_DISTANCE_VARIABLES.get(name, 10)
        case "wfg":
            return _wfg_position_variables(objectives) + 20
    return _FIXED_VARIABLES[name]


def _check_variables(name: str, objectives: int, variables: int) -> None:
    if SUITE_OF[name] == "wfg":
        position = _wfg_position_variables(objectives)
        if variables <= position or variables % 2:
            raise InputError(f"{name} needs an even number of variables above {position}.")
    elif variables != _FIXED_VARIABLES.get(name, variables):
        raise InputError(f"{name} has {_FIXED_VARIABLES[name]} variables, not {variables}.")
    elif variables < objectives:
        raise InputError(f"{name} needs at least {objectives} variables, not {variables}.")


@cache
def _definition(problem: Benchmark) -> Any:
    """pymoo's problem, from its own module: `get_problem` would import every problem it has."""
    name, suite = problem.name, problem.suite
    if problem.variant:
        from pipeopt.validation.platemo import RoundedWfg1, ShortWfg2

        return (RoundedWfg1 if name == "wfg1" else ShortWfg2)(problem.variables, problem.objectives)
    if suite == "other":
        module = import_module(f"pymoo.problems.multi.{name}")
        return module.Kursawe() if name == "kursawe" else module.SYMPART()
    if suite == "zdt":
        return getattr(import_module("pymoo.problems.multi.zdt"), name.upper())(problem.variables)
    definition = getattr(import_module(f"pymoo.problems.many.{suite}"), name.upper())
    return definition(n_var=problem.variables, n_obj=problem.objectives)
