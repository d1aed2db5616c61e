"""The inputs of a study, read once: the network, the spec and the price lists."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeopt.brief import defaults
from pipeopt.brief.prices.price_list import PriceList, read_price_list
from pipeopt.brief.spec.parsing import parse_toml, spec_text, validate_spec
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import Spec
from pipeopt.errors import InputError
from pipeopt.network.input_files import MEGABYTE, binary_kind, read_file
from pipeopt.network.model import Network
from pipeopt.network.reading import network_from_wntr, parse_network, read_network

#: Naming 100,000 pipes takes about 2 MB.
MAX_SPEC_BYTES = 10 * MEGABYTE

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Brief:
    """Everything that defines a design problem. It is small to pickle, and needs no disk."""

    network_name: str
    network_data: bytes
    spec: Spec  # in force: with the flags and the built-in defaults applied
    spec_name: str | None = None  # None where no file gave the spec
    spec_data: bytes = b""
    price_lists: dict[str, bytes] = field(default_factory=dict)  # by `CatalogSpec.file`
    notes: tuple[str, ...] = ()  # what was tidied or assumed
    legacy: bool = False  # under the rules of format 1, which had no safeguards
    unfitted: bool = False  # there is no spec, and `fitting` has yet to choose the limits

    @cached_property
    def network(self) -> Network:
        """The network as drawn."""
        return parse_network(self.network_data, self.network_name)

    @cached_property
    def place(self) -> Place:
        """The top of the spec."""
        return Place(self.spec_name or "the spec", spec_text(self.spec_data))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def revised(self, **changes: Any) -> "Brief":
        """A copy with some fields changed, which does not read the network again."""
        copy = replace(self, **changes)
        vars(copy)["network"] = self.network
        return copy

    def prices(self, name: str) -> PriceList:
        return read_price_list(self.price_lists[name], name, self.network.units)

    def files(self) -> dict[str, bytes]:
        """The input files by name, byte for byte."""
        spec = {self.spec_name: self.spec_data} if self.spec_name else {}
        return {self.network_name: self.network_data, **spec, **self.price_lists}

    def to_record(self) -> dict[str, Any]:
        """Plain data from which, with `files()`, the brief can be rebuilt."""
        return {
            "network": self.network_name,
            "spec_file": self.spec_name,
            "price_lists": list(self.price_lists),
            "spec": self.spec.given(),
            "notes": list(self.notes),
        }

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], inputs_dir: PathLike, legacy: bool = False
    ) -> "Brief":
        """The brief of a run folder."""

        def read(name: str) -> bytes:
            return read_file(Path(inputs_dir, Path(name).name), "run's input file")

        spec_name = record["spec_file"]
        return cls(
            record["network"],
            read(record["network"]),
            validate_spec(record["spec"], Place("run.json")),
            spec_name,
            read(spec_name) if spec_name else b"",
            {name: read(name) for name in record["price_lists"]},
            tuple(record["notes"]),
            legacy,
        )


def load_brief(
    network: Any,
    spec: PathLike | Mapping[str, Any] | None = None,
    *,
    objectives: str | Iterable[str] | None = None,
    catalog: PathLike | None = None,
    min_pressure: float | str | None = None,
    at: str | None = None,
    earlier: Mapping[str, Any] | None = None,
    legacy: bool = False,
) -> Brief:
    """Read a network (a path or a WNTR model) and its spec (a path, or tables as a mapping).

    The spec defaults to the .toml beside the network. The keywords override it. `earlier` is the
    record of a brief that is being resumed, whose defaults stay as they were.
    """
    is_path = isinstance(network, str | os.PathLike)
    drawn = read_network(network) if is_path else network_from_wntr(network)
    if spec is None and is_path:
        spec = spec_beside(Path(network))
    brief = Brief(Path(drawn.source.name).name, drawn.source.original, Spec(), legacy=legacy)
    vars(brief)["network"] = drawn
    notes = list(drawn.source.notes)

    folder = Path()
    if isinstance(spec, Mapping):
        tables = validate_spec(spec, brief.place).given()
    elif spec is None:
        tables = {"limits": {"nodes": "demand"}}
        if earlier is None:
            brief = brief.revised(unfitted=True)
        elif earlier["spec_file"] is None:
            kept = ("objectives", "limits", "scenario")
            tables = deepcopy({key: earlier["spec"][key] for key in kept if key in earlier["spec"]})
        notes.append(
            "There is no spec, so built-in defaults apply: every pipe is sized, under limits that "
            "are fitted to the network. `pipeopt init` writes them out."
        )
    else:
        path = Path(spec).expanduser()
        folder = path.parent
        data = read_file(path, "spec", MAX_SPEC_BYTES)
        if kind := binary_kind(data):
            raise InputError(f"{path} is {kind}, not a spec. Save the spec as plain text.")
        brief = brief.revised(spec_name=_free_name(path.name, brief.files()), spec_data=data)
        tables = validate_spec(parse_toml(brief.place), brief.place).given()

    _apply_flags(tables, brief, objectives, min_pressure, at)
    if catalog is not None:
        notes += _replace_catalog(tables, Path(catalog).expanduser().absolute(), drawn)
    brief = _with_price_lists(brief, tables, folder)
    for name in brief.price_lists:
        prices = brief.prices(name)
        notes += prices.notes
        if prices.currency and tables.setdefault("currency", prices.currency) != prices.currency:
            notes.append(
                f"{name} has prices in {prices.currency}. They are not converted, but costs are "
                f"labelled {tables['currency']}."
            )
    notes += _fill_defaults(tables, brief, earlier["spec"] if earlier else {})
    return brief.revised(spec=validate_spec(tables, brief.place), notes=tuple(notes))


def spec_beside(network: Path) -> Path | None:
    """The spec that shares the network's name, if there is one."""
    candidates = (network.expanduser().with_suffix(suffix) for suffix in (".toml", ".TOML"))
    return next((path for path in candidates if path.exists()), None)


def _free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, numbered if need be so that it can share a folder with the names taken."""
    folded = {other.casefold() for other in taken}
    numbered = (f"{number}-{name}" for number in range(2, len(folded) + 3))
    return next(free for free in (name, *numbered) if free.casefold() not in folded)


def _apply_flags(
    tables: dict[str, Any], brief: Brief, objectives: Any, min_pressure: Any, at: str | None
) -> None:
    def checked(flag: str, override: dict[str, Any]) -> Spec:
        return validate_spec(override, Place(flag, show_keys=False))

    if objectives is not None:
        tables["objectives"] = checked("--objectives", {"objectives": objectives}).objectives
    if min_pressure is not None:
        checked("--min-pressure", {"limits": {"min_pressure": min_pressure}})
        pressure = Place("--min-pressure").convert(min_pressure, "pressure", brief.network.units)
        tables.setdefault("limits", {})["min_pressure"] = pressure
    if at is not None:
        time = checked("--at", {"scenario": {"at": at}}).scenarios[0].at
        scenarios = tables.get("scenario") or [{}]
        tables["scenario"] = [
            {key: value for key, value in each.items() if key != "duration"}
            | {"at": time, "extended": False}
            for each in scenarios
        ]


def _replace_catalog(tables: dict[str, Any], path: Path, network: Network) -> list[str]:
    """What the price list leaves unsaid stays as the spec has it, where it can."""
    catalogs = tables.setdefault("catalog", {})
    name = next(iter(catalogs)) if len(catalogs) == 1 else "default"
    if catalogs and name not in catalogs:
        raise InputError(
            f"--catalog replaces the default catalog, but the spec has only {', '.join(catalogs)}."
            f' Put file = "{path.name}" under the one that you mean.'
        )
    prices = read_price_list(read_file(path, "price list"), path.name, network.units)
    if prices.currency and len(catalogs) <= 1:
        tables["currency"] = prices.currency
    roughness = catalogs.get(name, {}).get("roughness", []) if prices.roughness is None else []
    catalogs[name] = {"file": str(path), "roughness": roughness if len(roughness) == 1 else None}
    if len(roughness) > 1:
        return [f"The spec's roughness by size does not fit {path.name}: pipes keep their own."]
    return []


def _with_price_lists(brief: Brief, tables: dict[str, Any], folder: Path) -> Brief:
    """Read the catalogs' files, and point the catalogs at the names of their copies."""
    names: dict[Path, str] = {}
    for name, catalog in tables.get("catalog", {}).items():
        if "file" not in catalog:
            continue
        path = folder / Path(catalog["file"]).expanduser()
        if not path.exists() and (folder / path.name).is_file():
            path = folder / path.name  # the files were moved together, as into a run's inputs/
        if path not in names:
            names[path] = _free_name(path.name, brief.files())
            try:
                data = read_file(path, "price list")
            except InputError as error:
                raise (brief.place / "catalog" / name / "file").error(str(error)) from None
            brief = brief.revised(price_lists={**brief.price_lists, names[path]: data})
        catalog["file"] = names[path]
    return brief


def _fill_defaults(tables: dict[str, Any], brief: Brief, earlier: Mapping[str, Any]) -> list[str]:
    network, units = brief.network, brief.network.units
    notes = []
    limits = tables.setdefault("limits", {})
    scenarios = tables.get("scenario") or [{}]
    if "min_pressure" not in limits and any(
        "min_pressure" not in scenario.get("limits", {}) for scenario in scenarios
    ):
        limits["min_pressure"] = defaults.default_min_pressure(units)
        notes.append(
            f"No minimum pressure is given: the default of {limits['min_pressure']:g} "
            f"{units.pressure} applies."
        )
    if not tables.get("catalog"):
        catalog = earlier.get("catalog", {}).get("default", {})
        if not defaults.has_illustrative_prices(catalog, units):
            catalog = defaults.illustrative_catalog(network, with_drawn=brief.unfitted)
        tables["catalog"] = {"default": catalog}
        tables.setdefault("currency", defaults.CURRENCY)
        sizes = catalog["diameters"]
        notes.append(
            f"No catalog is given: the default sizes of {sizes[0]:g} to {sizes[-1]:g} "
            f"{units.diameter} apply, and their prices are illustrative."
        )
    elif any(defaults.has_illustrative_prices(each, units) for each in tables["catalog"].values()):
        notes.append("The spec still has the illustrative prices from `pipeopt init`.")
    return notes
