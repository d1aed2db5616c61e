"""Reading [[pipes]]: which pipes may change, and the options that each has."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.brief.catalogs import Catalog, check_roughness, read_catalogs
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.lookup import find_pipe, pipe_ids
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import Action, PipeBlock
from pipeopt.errors import InputError, suggestion
from pipeopt.network.model import Network
from pipeopt.network.reading import add_parallel_pipes

_LONGEST_ID = 31  # bytes, in EPANET


class Option(NamedTuple):
    """One thing that can be done to a decision's pipes."""

    work: Literal["build", "unbuilt", "leave", "clean", "duplicate"]
    diameter: float = 0.0  # of the pipe that is laid, if any
    roughness: float | None = None  # of the pipe that is laid or cleaned; None keeps the drawn one
    unit_cost: float = 0.0

    @property
    def cell(self) -> float | str:
        """How a front file shows it."""
        if self.work in ("leave", "clean"):
            return self.work
        return f"{self.diameter:.10g}" if self.work == "duplicate" else self.diameter


class PipeGroup(NamedTuple):
    """Pipes that take one option together. Options go from least to most carrying capacity."""

    column: str  # "pipe:ID", after the first pipe
    links: tuple[int, ...]
    action: Action
    options: tuple[Option, ...]
    catalog: Catalog
    twins: tuple[int, ...] = ()  # rehabilitate: the duplicate of each link


class _Block(NamedTuple):
    spec: PipeBlock
    catalog: Catalog
    pipes: list[str]
    twins: list[str]


def read_decisions(brief: Brief, network: Network) -> tuple[Network, list[PipeGroup]]:
    """The network with any duplicates that must be added, and the decisions on its pipes."""
    blocks = _read_blocks(brief, read_catalogs(brief))
    added: dict[str, int] = {}
    for block in blocks:
        if block.spec.action == "rehabilitate" and not block.twins:
            for pipe in block.pipes:
                block.twins.append(_duplicate_id(pipe, network, added))
                added[block.twins[-1]] = network.link_index[pipe]
    if added:
        network = add_parallel_pipes(network, added)
    return network, [decision for block in blocks for decision in _decisions(block, network)]


def _read_blocks(brief: Brief, catalogs: dict[str, Catalog]) -> list[_Block]:
    network = brief.network
    every_pipe = pipe_ids(network)
    if not every_pipe:
        raise InputError(f"{brief.network_name}: the network has no pipes to size.")
    blocks = []
    owners: dict[str, int] = {}
    for number, spec in enumerate(brief.spec.pipes or [PipeBlock.model_construct(ids=every_pipe)]):
        place = brief.place / "pipes" / number if brief.spec.pipes else brief.place
        pipes = spec.ids or _tagged(str(spec.tag), network, place / "tag")
        block = _Block(spec, _catalog(spec, catalogs, place), pipes, list(spec.twins or []))
        for key, names in (("ids" if spec.ids else "tag", pipes), ("twins", block.twins)):
            _claim(names, number, owners, network, place / key)
        _check_block(block, network, place)
        blocks.append(block)
    return blocks


def _tagged(tag: str, network: Network, place: Place) -> list[str]:
    tags = np.where(network.is_pipe, network.link_tags, "")
    if tag not in tags:
        known = sorted(set(tags.tolist()) - {""})
        help_ = suggestion(tag, known) or f" The tags are: {', '.join(known[:12]) or 'none'}"
        raise place.error(f'no pipe has the tag "{tag}" in the network\'s [TAGS].{help_}')
    return [network.link_ids[link] for link in np.flatnonzero(tags == tag)]


def _catalog(spec: PipeBlock, catalogs: dict[str, Catalog], place: Place) -> Catalog:
    name = spec.catalog or (next(iter(catalogs)) if len(catalogs) == 1 else "default")
    if name not in catalogs:
        advice = suggestion(name, catalogs) if spec.catalog else " Name one in a [[pipes]] block."
        raise (place / "catalog").error(
            f'there is no catalog "{name}".{advice} The catalogs are {", ".join(catalogs)}'
        )
    return catalogs[name]


def _claim(
    names: list[str], block: int, owners: dict[str, int], network: Network, place: Place
) -> None:
    for name in names:
        find_pipe(name, network, place)
        if name in owners:
            where = "this block" if owners[name] == block else f"pipes[{owners[name] + 1}]"
            raise place.error(f'pipe "{name}" is already in {where}: name each pipe once', name)
        owners[name] = block


def _check_block(block: _Block, network: Network, place: Place) -> None:
    if block.spec.clean_roughness is not None:
        check_roughness(np.array([block.spec.clean_roughness]), network, place / "clean_roughness")
    if block.spec.twins is None:
        return
    if len(block.twins) != len(block.pipes):
        raise (place / "twins").error(
            f"give one twin for each pipe, in order: {len(block.pipes)}, not {len(block.twins)}"
        )

    def ends(name: str) -> set[int]:
        link = network.link_index[name]
        return {network.start_node[link], network.end_node[link]}

    for pipe, twin in zip(block.pipes, block.twins, strict=True):
        if ends(pipe) != ends(twin):
            raise (place / "twins").error(
                f'"{twin}" does not join the same nodes as "{pipe}", so it is not its twin. '
                "List the twins in the order of the pipes",
                twin,
            )


def _duplicate_id(pipe: str, network: Network, added: dict[str, int]) -> str:
    encoding = network.source.toolkit_encoding
    number = 1
    while True:
        suffix = "_dup" if number == 1 else f"_dup{number}"
        stem = pipe.encode(encoding, "replace")[: _LONGEST_ID - len(suffix)]
        name = stem.decode(encoding, "ignore") + suffix
        if name not in network.link_index and name not in added:
            return name
        number += 1


def _decisions(block: _Block, network: Network) -> Iterator[PipeGroup]:
    links = [network.link_index[name] for name in block.pipes]
    twins = [network.link_index[name] for name in block.twins]
    options = _options(block)
    size = len(links) if block.spec.same_size else 1
    for first in range(0, len(links), size):
        group = slice(first, first + size)
        decision = PipeGroup(
            f"pipe:{block.pipes[first]}",
            tuple(links[group]),
            block.spec.action,
            options,
            block.catalog,
            tuple(twins[group]),
        )
        if twins or (first == 0 and block.catalog.roughness is not None):
            decision = _by_capacity(decision, network)
            options = decision.options
        yield decision


def _options(block: _Block) -> tuple[Option, ...]:
    spec, catalog = block.spec, block.catalog
    options = []
    if spec.action != "size":
        options.append(Option("unbuilt" if spec.action == "optional" else "leave"))
    if spec.clean_unit_cost is not None:
        options.append(Option("clean", 0.0, spec.clean_roughness, spec.clean_unit_cost))
    for size, diameter in enumerate(catalog.diameters.tolist()):
        roughness = None if catalog.roughness is None else float(catalog.roughness[size])
        cost = float(catalog.unit_costs[size])
        options.append(Option("duplicate" if block.twins else "build", diameter, roughness, cost))
    return tuple(options)


def pipe_states(decision: PipeGroup, network: Network) -> tuple[Ints, Floats, Floats]:
    """A decision's links, then twins, with their diameter and roughness under each option."""
    links = np.array(decision.links + decision.twins)
    laid = slice(len(decision.twins), None)
    diameter = np.repeat(network.diameter[links, None], len(decision.options), axis=1)
    roughness = np.repeat(network.roughness[links, None], len(decision.options), axis=1)
    diameter[laid] = [option.diameter for option in decision.options]
    for index, option in enumerate(decision.options):
        if option.roughness is not None:
            rows = slice(len(decision.links)) if option.work == "clean" else laid
            roughness[rows, index] = option.roughness
    return links, diameter, roughness


def _by_capacity(decision: PipeGroup, network: Network) -> PipeGroup:
    """Order the options by the flow that they let through, which places cleaning among sizes."""
    _, diameter, roughness = pipe_states(decision, network)
    order = np.argsort(_conveyance(diameter, roughness, network).sum(axis=0), kind="stable")
    return decision._replace(options=tuple(decision.options[index] for index in order))


def _conveyance(diameter: Floats, roughness: Floats, network: Network) -> Floats:
    """In proportion to the flow at a given head loss. Design IDs depend on the order it gives."""
    feet = diameter / network.units.diameter_per_foot
    if network.headloss == "H-W":
        return roughness * feet**2.63
    if network.headloss == "C-M":
        return feet ** (8 / 3) / roughness
    relative = roughness / 1000 / network.units.length_per_foot / feet.clip(min=0.01)
    return feet**2.5 * -np.log10(relative / 3.7 + 1e-4)  # Swamee-Jain at a Reynolds number of 2e5
