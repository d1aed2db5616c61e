"""run.json: what was asked, of which inputs, with which versions, and what came of it."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel, ValidationError

from pipeopt.brief.inputs import StoredBrief
from pipeopt.errors import InputError
from pipeopt.network.units import Kind
from pipeopt.runs.writing import plain_data, write_atomically

#: The version of the folder's layout, of the checkpoint in it and of the rules that its spec is
#: read by. A run keeps the format that it began with.
FORMAT = 3
FORMATS = (1, 2, 3)

RECORD = "run.json"

_CHECK_KEYS = ("problem", "indicator", "value", "threshold")


class _Part(BaseModel, extra="allow", defer_build=True):
    pass


class Settings(_Part):
    """How to search, from the flags, the spec and the defaults."""

    algorithms: list[str]
    parameters: dict[str, dict[str, Any]]
    evaluations: int | None  # for each optimizer; None under a `time`
    time: int | float | None
    refinement_work: float | None
    runs: int
    refine: bool
    engine: str


class Overrides(_Part):
    """The flags that changed the brief, which a resumed run takes over. Paths are relative."""

    spec: str | None
    catalog: str | None
    objectives: list[str] | None
    min_pressure: Any
    parameters: dict[str, Any]


class Refined(_Part):
    evaluations: int
    seconds: float
    designs: int  # on the final front, that no optimizer had


class Searched(_Part):
    seconds: float
    evaluations: int
    merged_hypervolume: float
    refinement: Refined | None
    cautions: list[str] = []
    proved: bool = False  # that no design within the limits costs less


class Manifest(_Part):
    """The last four are filled in once the search has ended."""

    format: int
    status: Literal["running", "interrupted", "infeasible", "finished"]
    created: str
    network: str
    title: str
    versions: dict[str, str]
    seed: int
    objectives: list[str]
    currency: str
    units: dict[str, str]
    measure_units: dict[str, str]
    settings: Settings
    overrides: Overrides
    titles: dict[str, str]
    engine: dict[str, str]
    inputs: dict[str, str]  # the SHA-256 of each
    brief: StoredBrief
    understood: list[str]
    notes: list[str]
    as_drawn: dict[str, Any]
    validation: dict[str, dict[str, Any]]
    levels: list[float] | None = None  # of reliability, at which the fronts' costs are compared
    designs: int = 0
    search: Searched | None = None
    outages_complete: bool = True
    findings: dict[str, list[dict[str, str]]] | None = None  # each shortlisted design's cautions

    def as_dict(self) -> dict[str, Any]:
        return plain_data(self.model_dump(exclude_unset=True))

    def write(self, folder: Path) -> None:
        write_atomically(folder / RECORD, f"{json.dumps(self.as_dict(), indent=2)}\n".encode())


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def read_manifest(file: Path) -> Manifest:
    try:
        record = json.loads(file.read_bytes())
        version = record["format"]
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Restore it from a copy, or run again.") from None
    if version not in FORMATS:
        raise InputError(
            f"{file} has format {version}, and this pipeopt reads formats up to {FORMAT}. "
            "Use the version of pipeopt that wrote it."
        )
    try:
        manifest = Manifest.model_validate(record)
    except ValidationError as error:
        fault = error.errors()[0]
        key, how = fault["loc"], "no" if fault["type"] == "missing" else "a wrong"
    else:
        if not (key := next(_missing_keys(manifest), ())):
            return manifest
        how = "no"
    name = ".".join(map(str, key))
    raise InputError(f'{file} is damaged: it has {how} "{name}". Restore it from a copy.')


def _missing_keys(manifest: Manifest) -> Iterator[tuple[str | int, ...]]:
    """Of the plain tables in it, which its type leaves open."""
    brief, algorithms = manifest.brief, manifest.settings.algorithms
    needed: list[tuple[tuple[str | int, ...], Any, Iterable[str]]] = [
        (("versions",), manifest.versions, ["pipeopt"]),
        (("units",), manifest.units, get_args(Kind)),
        (("measure_units",), manifest.measure_units, manifest.objectives),
        (("titles",), manifest.titles, algorithms),
        (("engine",), manifest.engine, ["name", "reason"]),
        (
            ("inputs",),
            manifest.inputs,
            filter(None, [brief.network, brief.spec_file, *brief.price_lists]),
        ),
        (("as_drawn",), manifest.as_drawn, ["feasible"] * bool(manifest.as_drawn)),
    ]
    for name, result in manifest.validation.items():
        needed.append((("validation", name), result, ["passed"] * ("skipped" not in result)))
        for at, check in enumerate(result.get("checks", ())):
            needed.append((("validation", name, at), check, _CHECK_KEYS))
    for design, cautions in (manifest.findings or {}).items():
        needed += [(("findings", design), each, ["kind", "text"]) for each in cautions]
    return ((*place, key) for place, table, keys in needed for key in keys if key not in table)
