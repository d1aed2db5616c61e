"""Going on with an earlier run: what is taken over from it, and what must not have changed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeopt.errors import InputError
from pipeopt.runs.folder import INPUTS, RunFolder
from pipeopt.runs.manifest import Manifest
from pipeopt.runs.writing import plain_data
from pipeopt.search.algorithms.registry import PUBLISHED
from pipeopt.study.request import Request

_BUDGET = {"evaluations", "time", "refinement_work"}
_MOST_CHANGES_NAMED = 6


def completed(request: Request, earlier: RunFolder) -> Request:
    """`request`, with whatever it leaves out taken from the earlier run."""
    manifest = earlier.manifest
    settings, overrides = manifest.settings, manifest.overrides
    former = {
        "spec": _find_again(overrides.spec, earlier.path),
        "catalog": _find_again(overrides.catalog, earlier.path),
        "objectives": overrides.objectives,
        "min_pressure": overrides.min_pressure,
        "algorithms": settings.algorithms,
        "runs": settings.runs,
        "seed": manifest.seed,
    }
    if request.evaluations is None and request.time is None:
        former |= {"evaluations": settings.evaluations, "time": settings.time}
    return replace(
        request,
        refine=request.refine and settings.refine,
        engine=settings.engine if request.engine == "auto" else request.engine,
        parameters=_pinned(settings.parameters, request.parameters or overrides.parameters),
        **{name: value for name, value in former.items() if getattr(request, name) is None},
    )


def continued(manifest: Manifest, earlier: RunFolder) -> Manifest:
    """The earlier run's manifest with the new budget, provided that nothing else has changed."""
    old = earlier.manifest
    changes = [
        *_changed_files(old, manifest),
        *_changed_values("", _choices(old), _choices(manifest)),
    ]
    if changes:
        listed = "".join(f"\n  {change}" for change in changes[:_MOST_CHANGES_NAMED])
        raise InputError(
            f"Cannot resume {earlier.path}, because the study is no longer the same:{listed}\n"
            f"Undo the change (the run's own inputs are in {earlier.path / INPUTS}), "
            "or start a new run without --resume."
        )
    before, after = old.settings, manifest.settings
    for flag in ("evaluations", "time"):
        was, now = getattr(before, flag), getattr(after, flag)
        if was and now and now < was:
            raise InputError(
                f"The run in {earlier.path} has --{flag} {was:.12g}. "
                f"Resuming can keep or raise that, but not lower it to {now:.12g}."
            )
    same = (before.evaluations, before.time) == (after.evaluations, after.time)
    settings = before.model_copy(update={} if same else after.model_dump(include=_BUDGET))
    levels = {"levels": manifest.levels} if manifest.levels else {}
    return old.model_copy(update={"status": "running", "settings": settings} | levels, deep=True)


def _pinned(used: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The published optimizers keep the run's values, though a release may move their defaults."""
    pinned = {name: used[name] for name in PUBLISHED if name in used}
    return pinned | {
        name: pinned.get(name, {}) | dict(table) if isinstance(table, Mapping) else table
        for name, table in given.items()
    }


def _find_again(relative: str | None, folder: Path) -> Path | None:
    """The user's own file where it still is, so that an edit is noticed; else the run's copy."""
    if relative is None:
        return None
    original = (folder / relative).resolve()
    return original if original.exists() else folder / INPUTS / original.name


def _changed_files(old: Manifest, new: Manifest) -> Iterator[str]:
    """Files are matched by content, so a renamed one is no change."""
    for name, digest in new.inputs.items():
        if digest not in old.inputs.values():
            yield f"{name} has changed" if name in old.inputs else f"{name} was not an input"


def _choices(manifest: Manifest) -> dict[str, Any]:
    settings = manifest.settings.model_dump(exclude=_BUDGET)
    names = sorted(manifest.settings.algorithms)
    return plain_data(
        {"seed": manifest.seed, **settings, "algorithms": names, **manifest.brief.spec}
    )


def _changed_values(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        # No news: the parameters of an algorithm added or dropped, or one that a release has added.
        is_parameters = name.partition(".")[0] == "parameters"
        keys = old.keys() & new.keys() if is_parameters else old.keys() | new.keys()
        for key in sorted(keys):
            yield from _changed_values(f"{name}.{key}".lstrip("."), old.get(key), new.get(key))
    elif old != new:
        was, now = ("not set" if value is None else json.dumps(value) for value in (old, new))
        yield f"{name} was {was}, and is now {now}" if len(was + now) < 160 else f"{name} differs"
