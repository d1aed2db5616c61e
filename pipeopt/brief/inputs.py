"""The inputs of a study, read once: the network, the spec and the price lists."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pipeopt.arrays import AnyPath
from pipeopt.brief import defaults
from pipeopt.brief.prices.price_list import PriceList, read_price_list
from pipeopt.brief.spec.parsing import parse_toml, spec_text, validate_spec
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import CatalogSpec, DesignLimits, Scenario, Spec
from pipeopt.errors import InputError
from pipeopt.network.input_files import MEGABYTE, binary_kind, read_file
from pipeopt.network.model import Network
from pipeopt.network.reading import network_from_wntr, parse_network, read_network
from pipeopt.network.text.decoding import decode
from pipeopt.wording import span

#: Naming 100,000 pipes takes about 2 MB.
MAX_SPEC_BYTES = 10 * MEGABYTE


class StoredBrief(BaseModel, defer_build=True):
    """What a run keeps, from which and the input files a brief can be rebuilt."""

    network: str
    spec_file: str | None
    price_lists: list[str]
    spec: dict[str, Any]
    notes: list[str]

    def read_spec(self) -> Spec:
        return validate_spec(self.spec, Place("run.json"))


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
    as_built: bool = False  # the file may be an export, whose works are to be priced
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
        return read_price_list(self.price_lists[name], name, self.network.units, self.legacy)

    def files(self) -> dict[str, bytes]:
        """The input files by name, byte for byte."""
        spec = {self.spec_name: self.spec_data} if self.spec_name else {}
        return {self.network_name: self.network_data, **spec, **self.price_lists}

    def stored(self) -> StoredBrief:
        return StoredBrief(
            network=self.network_name,
            spec_file=self.spec_name,
            price_lists=list(self.price_lists),
            spec=self.spec.given(),
            notes=list(self.notes),
        )

    @classmethod
    def restored(cls, stored: StoredBrief, inputs_dir: Path, legacy: bool = False) -> "Brief":
        def read(name: str) -> bytes:
            return read_file(inputs_dir / Path(name).name, "run's input file")

        files = (stored.spec_file, read(stored.spec_file) if stored.spec_file else b"")
        prices = {name: read(name) for name in stored.price_lists}
        network = (stored.network, read(stored.network))
        return cls(*network, stored.read_spec(), *files, prices, tuple(stored.notes), legacy)


def load_brief(
    network: Any,
    spec: AnyPath | Mapping[str, Any] | None = None,
    *,
    objectives: str | Iterable[str] | None = None,
    catalog: AnyPath | None = None,
    min_pressure: float | str | None = None,
    at: str | None = None,
    earlier: StoredBrief | None = None,
    legacy: bool = False,
) -> Brief:
    """Read a network (a path or a WNTR model) and its spec (a path, or tables as a mapping).

    The spec defaults to the .toml beside the network. The keywords override it. `earlier` is the
    brief of a run that is being resumed, whose defaults stay as they were.
    """
    is_path = isinstance(network, str | os.PathLike)
    drawn = read_network(network) if is_path else network_from_wntr(network)
    if spec is None and is_path:
        spec = spec_beside(Path(network))
    brief = Brief(Path(drawn.source.name).name, drawn.source.original, Spec(), legacy=legacy)
    vars(brief)["network"] = drawn
    notes = list(drawn.source.notes)

    folder = Path()
    before = earlier.read_spec() if earlier else Spec()
    if isinstance(spec, Mapping):
        written = validate_spec(spec, brief.place)
    elif spec is None:
        written = Spec(limits=DesignLimits(nodes="demand"))
        if earlier is None:
            brief = brief.revised(unfitted=True)
        elif earlier.spec_file is None:
            kept = {"objectives", "limits", "scenarios"} & before.model_fields_set
            written = Spec().changed(**{key: getattr(before, key) for key in kept})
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
        written = validate_spec(parse_toml(brief.place), brief.place)
        notes += [f"{path.name}: {guess}." for guess in [decode(data).guess] if guess]

    written = _with_flags(written, drawn, objectives, min_pressure, at)
    if catalog is not None:
        written = _with_catalog(written, Path(catalog).expanduser().absolute(), brief, notes)
    brief, written = _with_price_lists(brief, written, folder)
    for name in brief.price_lists:
        prices = brief.prices(name)
        notes += prices.notes
        if prices.currency and "currency" not in written.model_fields_set:
            written = written.changed(currency=prices.currency)
        elif prices.currency and prices.currency != written.currency:
            notes.append(
                f"{name} has prices in {prices.currency}. They are not converted, but costs are "
                f"labelled {written.currency}."
            )
    written = _with_defaults(written, brief, before, notes)
    return brief.revised(spec=validate_spec(written.given(), brief.place), notes=tuple(notes))


def spec_beside(network: Path) -> Path | None:
    """The spec that shares the network's name, if there is one."""
    candidates = (network.expanduser().with_suffix(suffix) for suffix in (".toml", ".TOML"))
    return next((path for path in candidates if path.exists()), None)


def _free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, numbered if need be so that it can share a folder with the names taken."""
    folded = {other.casefold() for other in taken}
    numbered = (f"{number}-{name}" for number in range(2, len(folded) + 3))
    return next(free for free in (name, *numbered) if free.casefold() not in folded)


def _with_flags(
    spec: Spec, network: Network, objectives: Any, min_pressure: Any, at: str | None
) -> Spec:
    def checked(flag: str, override: dict[str, Any]) -> Spec:
        return validate_spec(override, Place(flag, show_keys=False))

    if objectives is not None:
        spec = spec.changed(
            objectives=checked("--objectives", {"objectives": objectives}).objectives
        )
    if min_pressure is not None:
        checked("--min-pressure", {"limits": {"min_pressure": min_pressure}})
        pressure = Place("--min-pressure").convert(min_pressure, "pressure", network.units)
        spec = spec.changed(limits=spec.limits.changed(min_pressure=pressure))
    if at is not None:
        time = checked("--at", {"scenario": {"at": at}}).scenarios[0].at
        scenarios = spec.scenarios or [Scenario()]
        spec = spec.changed(
            scenarios=[each.changed(at=time, extended=False, duration=None) for each in scenarios]
        )
    return spec


def _with_catalog(spec: Spec, path: Path, brief: Brief, notes: list[str]) -> Spec:
    """What the price list leaves unsaid stays as the spec has it, where it can."""
    catalogs = spec.catalogs
    name = next(iter(catalogs)) if len(catalogs) == 1 else "default"
    if catalogs and name not in catalogs:
        raise InputError(
            f"--catalog replaces the default catalog, but the spec has only {', '.join(catalogs)}."
            f' Put file = "{path.name}" under the one that you mean.'
        )
    prices = read_price_list(
        read_file(path, "price list"), path.name, brief.network.units, brief.legacy
    )
    if prices.currency and len(catalogs) <= 1:
        spec = spec.changed(currency=prices.currency)
    roughness = (
        (catalogs[name].roughness or []) if catalogs and not prices.products[0].roughness else []
    )
    if len(roughness) > 1:
        notes.append(
            f"The spec's roughness by size does not fit {path.name}: pipes keep their own."
        )
    new = CatalogSpec(file=str(path), roughness=roughness if len(roughness) == 1 else None)
    return spec.changed(catalogs=catalogs | {name: new})


def _with_price_lists(brief: Brief, spec: Spec, folder: Path) -> tuple[Brief, Spec]:
    """Read the catalogs' files, and point the catalogs at the names of their copies."""
    names: dict[Path, str] = {}
    for name, catalog in spec.catalogs.items():
        if catalog.file is None:
            continue
        path = folder / Path(catalog.file).expanduser()
        if not path.exists() and (folder / path.name).is_file():
            path = folder / path.name  # the files were moved together, as into a run's inputs/
        if path not in names:
            names[path] = _free_name(path.name, brief.files())
            try:
                data = read_file(path, "price list")
            except InputError as error:
                raise (brief.place / "catalog" / name / "file").error(str(error)) from None
            brief = brief.revised(price_lists={**brief.price_lists, names[path]: data})
        spec = spec.changed(catalogs=spec.catalogs | {name: catalog.changed(file=names[path])})
    return brief, spec


def _with_defaults(spec: Spec, brief: Brief, earlier: Spec, notes: list[str]) -> Spec:
    network, units, limits = brief.network, brief.network.units, spec.limits
    is_given = [each.limits.min_pressure is not None for each in spec.scenarios or [Scenario()]]
    if limits.min_pressure is None and not all(is_given):
        limits = limits.changed(min_pressure=defaults.default_min_pressure(units))
        notes.append(
            f"No minimum pressure is given: the default of {limits.min_pressure:g} "
            f"{units.pressure} applies."
        )
    if not spec.catalogs and spec.decides_pipes:
        catalog = earlier.catalogs.get("default")
        if catalog is None or not defaults.has_illustrative_prices(catalog, units):
            catalog = defaults.illustrative_catalog(network, with_drawn=brief.unfitted)
        currency = spec.currency if "currency" in spec.model_fields_set else defaults.CURRENCY
        spec = spec.changed(catalogs={"default": catalog}, currency=currency)
        notes.append(
            f"No catalog is given: the default sizes of {span(catalog.diameters or [])} "
            f"{units.diameter} apply, and their prices are illustrative."
        )
    elif spec.decides_pipes and any(
        defaults.has_illustrative_prices(each, units) for each in spec.catalogs.values()
    ):
        notes.append("The spec still has the illustrative prices from `pipeopt init`.")
    return spec.changed(limits=limits)
