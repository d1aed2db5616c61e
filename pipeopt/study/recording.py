"""The manifest of a run that is about to search."""

import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeopt.brief.objectives import units_of
from pipeopt.checks.summary import describe_problem
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.manifest import FORMAT, Manifest, Overrides, Settings, digest
from pipeopt.runs.writing import plain_data
from pipeopt.study.budget import default_budget
from pipeopt.study.request import DEFAULT_SEED, Request
from pipeopt.study.workers.slices import Algorithm
from pipeopt.version import __version__

_LIBRARIES = ("numpy", "numba", "scipy", "moocore", "pymoo", "wntr")


def new_manifest(
    request: Request, problem: DesignProblem, algorithms: Mapping[str, Algorithm], folder: Path
) -> Manifest:
    brief, units, currency = problem.brief, problem.network.units, problem.brief.spec.currency
    budget = default_budget(problem, request.evaluations)
    return Manifest(
        format=FORMAT,
        status="running",
        created=datetime.now().astimezone().isoformat(timespec="milliseconds"),
        network=brief.network_name,
        title=problem.network.title,
        versions={"pipeopt": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        seed=DEFAULT_SEED if request.seed is None else request.seed,
        objectives=list(problem.objectives),
        currency=currency,
        units=units.names,
        measure_units=units_of(units.names, currency),
        settings=Settings(
            algorithms=list(algorithms),
            parameters=plain_data({k: asdict(item.parameters) for k, item in algorithms.items()}),
            evaluations=None if request.time else budget.evaluations,
            time=plain_data(request.time),
            refinement_work=None if request.time else budget.refinement_work,
            runs=request.runs or 1,
            refine=bool(request.refine),
            engine=request.engine,
        ),
        overrides=Overrides(
            spec=_relative(request.spec, folder),
            catalog=_relative(request.catalog, folder),
            objectives=None if request.objectives is None else list(problem.objectives),
            min_pressure=request.min_pressure,
            parameters=plain_data(request.parameters),
        ),
        titles={name: item.strategy.title for name, item in algorithms.items()},
        engine={"name": problem.assessor.engine, "reason": problem.assessor.engine_reason},
        inputs={name: digest(data) for name, data in brief.files().items()},
        brief=brief.stored(),
        understood=describe_problem(problem),
        notes=list(brief.notes),
        as_drawn={},
        validation={},
        levels=request.levels,
    )


def _relative(path: Any, folder: Path) -> str | None:
    """A file's path as seen from the run folder, so that the two can be moved together."""
    if not isinstance(path, str | os.PathLike):
        return None
    target = Path(path).expanduser().resolve()
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(target)
