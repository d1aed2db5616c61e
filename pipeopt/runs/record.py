"""Writing run.json: what was asked, of which inputs, with which versions."""

import hashlib
import json
import math
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pipeopt.brief.objectives import MEASURES
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.folder import FORMAT, INPUTS, RECORD
from pipeopt.runs.writing import write_atomically
from pipeopt.study.budget import default_budget
from pipeopt.study.request import DEFAULT_SEED, Request
from pipeopt.study.workers.slices import Algorithm
from pipeopt.version import __version__

Record = dict[str, Any]

_LIBRARIES = ("numpy", "numba", "scipy", "moocore", "pymoo", "wntr")
_UNITS = ("flow", "length", "diameter", "pressure", "velocity")


def new_record(
    request: Request, problem: DesignProblem, algorithms: Mapping[str, Algorithm], folder: Path
) -> Record:
    """The record of a run that is about to search."""
    brief, units = problem.brief, problem.network.units
    currency = brief.spec.currency or ""
    budget = default_budget(problem, request.evaluations)
    record = {
        "format": FORMAT,
        "status": "running",
        "created": datetime.now().astimezone().isoformat(timespec="milliseconds"),
        "network": brief.network_name,
        "title": problem.network.title,
        "versions": {"pipeopt": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "seed": DEFAULT_SEED if request.seed is None else request.seed,
        "objectives": problem.objectives,
        "currency": currency,
        "units": {kind: getattr(units, kind) for kind in _UNITS},
        "measure_units": {name: item.unit(units, currency) for name, item in MEASURES.items()},
        "settings": {
            "algorithms": list(algorithms),
            "parameters": {name: asdict(item.parameters) for name, item in algorithms.items()},
            "evaluations": None if request.time else budget.evaluations,
            "time": request.time,
            "refinement_work": None if request.time else budget.refinement_work,
            "runs": request.runs or 1,
            "refine": bool(request.refine),
            "engine": request.engine,
        },
        "overrides": {
            "spec": _relative(request.spec, folder),
            "catalog": _relative(request.catalog, folder),
            "objectives": None if request.objectives is None else problem.objectives,
            "min_pressure": request.min_pressure,
            "parameters": request.parameters,
        },
        "titles": {name: item.strategy.title for name, item in algorithms.items()},
        "engine": {"name": problem.assessor.engine, "reason": problem.assessor.engine_reason},
        "inputs": {name: hashlib.sha256(data).hexdigest() for name, data in brief.files().items()},
        "brief": brief.to_record(),
        "understood": problem.describe(),
        "notes": brief.notes,
        "as_drawn": {},
        "validation": {},
    }
    return _plain(record)


def write_record(folder: Path, record: Record) -> None:
    text = json.dumps(_plain(record), indent=2, allow_nan=False)
    write_atomically(folder / RECORD, f"{text}\n".encode())


def copy_inputs(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        if not (folder / INPUTS / name).exists():
            write_atomically(folder / INPUTS / name, data)


def _relative(path: Any, folder: Path) -> str | None:
    """A file's path as seen from the run folder, so that the two can be moved together."""
    if not isinstance(path, str | os.PathLike):
        return None
    target = Path(path).expanduser().resolve()
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(target)


def _plain(value: Any) -> Any:
    """`value` as it will be after a trip through JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__qualname__", None) or str(value)
