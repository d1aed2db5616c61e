"""How the problems of two runs differ."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pipeopt.runs.folder import RunFolder

_LONGEST_VALUE = 60


def problem_differences(first: RunFolder, other: RunFolder) -> list[str]:
    """A clause for each thing that `other` was given differently. The search's settings are not."""
    ours, theirs = _problem(first), _problem(other)
    clauses = []
    if _digest(first, first.manifest.network) != _digest(other, other.manifest.network):
        old, new = first.manifest.network, other.manifest.network
        same_name = f"the content of {new} differs"
        clauses.append(same_name if old == new else f"the network is {new}, not {old}")
    for key in dict.fromkeys([*ours, *theirs]):
        if ours.get(key) != theirs.get(key):
            clauses.append(_clause(key, _text(ours.get(key)), _text(theirs.get(key))))
    if first.legacy != other.legacy and _scenarios(first) != _scenarios(other):
        clauses.append("only one of them has the safeguards, which runs of format 1 lack")
    return clauses


def _scenarios(run: RunFolder) -> list[str]:
    return [line for line in run.manifest.understood if line.startswith("Scenario")]


def _clause(key: str, old: str, new: str) -> str:
    is_short = max(len(old), len(new)) <= _LONGEST_VALUE
    return f"{key} = {new} instead of {old}" if is_short else f"{key} differs"


def _digest(run: RunFolder, name: str) -> str:
    return run.manifest.inputs[name]


def _problem(run: RunFolder) -> dict[str, Any]:
    """The spec in force by dotted key, with each price list known by its content."""
    spec = {key: value for key, value in run.manifest.brief.spec.items() if key != "algorithm"}
    values = dict(_flattened("", spec | {"objectives": sorted(run.objectives)}))
    files = {key: name for key, name in values.items() if key.endswith(".file")}
    digests = {key: _digest(run, name) for key, name in files.items() if key.startswith("catalog.")}
    return values | digests | {"flow unit": run.manifest.units["flow"]}


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(f"{key}.{name}" if key else name, item)
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for number, item in enumerate(value, 1):
            yield from _flattened(f"{key}[{number}]", item)
    else:
        yield key, value


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)
