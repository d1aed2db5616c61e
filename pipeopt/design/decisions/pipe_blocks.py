"""Reading [[pipes]]: which pipes each block takes, with which products and duplicates."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pipeopt.brief.catalogs import Catalog, check_roughness, read_catalogs
from pipeopt.brief.inputs import Brief
from pipeopt.brief.prices.price_list import Product
from pipeopt.brief.spec.lookup import find_pipe, pipe_ids, tagged
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import PipeBlock
from pipeopt.brief.spec.values import as_list
from pipeopt.errors import InputError, suggestion
from pipeopt.network.model import Network
from pipeopt.network.reading import add_parallel_pipes
from pipeopt.network.text.fields import numbered_ids
from pipeopt.wording import span

_MOST_OPTIONS = 255  # a choice is one byte


class Block(NamedTuple):
    """A block of the spec, with its IDs found."""

    spec: PipeBlock
    catalog: Catalog
    products: list[Product]  # those of the catalog that it allows
    pipes: list[str]
    twins: list[str]


def read_blocks(brief: Brief, network: Network) -> tuple[Network, list[Block]]:
    """The network with any duplicates that must be added, and the blocks."""
    blocks = _chosen(brief) if brief.spec.decides_pipes else []
    added: dict[str, int] = {}
    for block in blocks:
        if "duplicate" in block.spec.offered and not block.twins:
            for pipe in block.pipes:
                free = (n for n in _duplicate_ids(pipe, network) if n not in network.link_index)
                laid = _laid_beside(pipe, brief)
                block.twins.append(laid or next(name for name in free if name not in added))
                added |= {} if laid else {block.twins[-1]: network.link_index[pipe]}
    return add_parallel_pipes(network, added) if added else network, blocks


def _chosen(brief: Brief) -> list[Block]:
    """A block of "all" comes last in choosing, and takes the pipes that are left."""
    network, catalogs = brief.network, read_catalogs(brief)
    if not (every_pipe := pipe_ids(network)):
        raise InputError(f"{brief.network_name}: the network has no pipes to size.")
    specs = brief.spec.pipes or [PipeBlock.model_construct(ids=every_pipe)]
    takes_rest = [s.ids == ["all"] and "all" not in network.link_index for s in specs]
    blocks: dict[int, Block] = {}
    owners: dict[str, int] = {}
    for number in sorted(range(len(specs)), key=takes_rest.__getitem__):
        spec = specs[number]
        place = brief.place / "pipes" / number if brief.spec.pipes else brief.place
        pipes = spec.ids or tagged(as_list(spec.tag), network, place / "tag", "pipe")
        if takes_rest[number]:
            duplicated = [
                p for b in blocks.values() if "duplicate" in b.spec.offered for p in b.pipes
            ]
            duplicated += every_pipe if "duplicate" in spec.offered else []
            apart = {*(spec.twins or []), *(_laid_beside(pipe, brief) for pipe in duplicated)}
            if not (pipes := [p for p in every_pipe if p not in owners and p not in apart]):
                raise (place / "ids").error('"all" finds no pipe that is not in another block')
        catalog = _catalog(spec, catalogs, place)
        products = _allowed(spec, catalog, network, place)
        blocks[number] = block = Block(spec, catalog, products, pipes, list(spec.twins or []))
        for key, names in (("ids" if spec.ids else "tag", pipes), ("twins", block.twins)):
            _claim(names, number, owners, network, place / key)
        _check_block(block, network, place)
    return [blocks[number] for number in sorted(blocks)]


def _allowed(spec: PipeBlock, catalog: Catalog, network: Network, place: Place) -> list[Product]:
    low, high = (
        default if size is None else (place / key).convert(size, "diameter", network.units)
        for key, size, default in (
            ("min_diameter", spec.min_diameter, 0.0),
            ("max_diameter", spec.max_diameter, np.inf),
        )
    )
    sizes = [product.nominal or product.diameter for product in catalog.products]
    fits = [low * (1 - 1e-6) <= size <= high * (1 + 1e-6) for size in sizes]
    if not any(fits):
        raise (place / ("min_diameter" if low else "max_diameter")).error(
            f'no size of catalog "{catalog.name}" is within min_diameter and max_diameter. Its '
            f"nominal sizes are {span(sizes)} {network.units.diameter}"
        )
    if sum(fits) * len(spec.offered - {"clean"}) + 2 > _MOST_OPTIONS:
        raise (place / "works").error(
            f"these works give a pipe over {_MOST_OPTIONS} options. Offer fewer sizes, with "
            "min_diameter and max_diameter"
        )
    return [product for product, fit in zip(catalog.products, fits, strict=True) if fit]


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


def _check_block(block: Block, network: Network, place: Place) -> None:
    if block.spec.clean_roughness is not None:
        check_roughness(np.array([block.spec.clean_roughness]), network, place / "clean_roughness")
    if block.spec.twins is None:
        return
    if len(block.twins) != len(block.pipes):
        raise (place / "twins").error(
            f"give one twin for each pipe, in order: {len(block.pipes)}, not {len(block.twins)}"
        )
    for pipe, twin in zip(block.pipes, block.twins, strict=True):
        if _ends(pipe, network) != _ends(twin, network):
            raise (place / "twins").error(
                f'"{twin}" does not join the same nodes as "{pipe}", so it is not its twin. '
                "List the twins in the order of the pipes",
                twin,
            )


def _ends(name: str, network: Network) -> set[int]:
    link = network.link_index[name]
    return {network.start_node[link], network.end_node[link]}


def _duplicate_ids(pipe: str, network: Network) -> Iterator[str]:
    return numbered_ids(pipe, "_dup", network.source.toolkit_encoding)


def _laid_beside(pipe: str, brief: Brief) -> str | None:
    """The duplicate that an export has added, in a file that is checked as built."""
    network = brief.network
    if not brief.as_built:
        return None
    drawn = takewhile(network.link_index.__contains__, _duplicate_ids(pipe, network))
    beside = [name for name in drawn if _ends(name, network) == _ends(pipe, network)]
    return beside[-1] if beside else None
