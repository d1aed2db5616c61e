"""The network's nodes and links by the IDs that a spec gives."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import EquipmentBlock
from pipeopt.errors import suggestion
from pipeopt.network.model import LinkKind, Network, NodeKind

B = TypeVar("B", bound=EquipmentBlock)


def pipe_ids(network: Network) -> list[str]:
    return [network.link_ids[link] for link in np.flatnonzero(network.is_pipe)]


def tagged(tags: list[str], network: Network, place: Place, noun: str) -> list[str]:
    """The IDs of the pipes, or else of the junctions, that have one of these tags."""
    ids, own = network.node_ids, np.array(network.node_tags[: network.n_junctions])
    if noun == "pipe":
        ids, own = network.link_ids, np.where(network.is_pipe, network.link_tags, "")
    known = sorted(set(own.tolist()) - {""})
    for tag in tags or [""]:
        if tag not in known:
            help_ = suggestion(tag, known) or f" The tags are: {', '.join(known[:12]) or 'none'}"
            raise place.error(
                f'no {noun} has the tag "{tag}" in the network\'s [TAGS].{help_}', tag
            )
    return [ids[index] for index in np.flatnonzero(np.isin(own, tags))]


def find_junction(name: str, network: Network, place: Place) -> int:
    node = network.node_index.get(name)
    if node is None:
        raise place.unknown("junction", name, network.node_ids[: network.n_junctions])
    if node >= network.n_junctions:
        kind = NodeKind(network.node_kind[node]).name.lower()
        raise place.error(f'"{name}" is a {kind}, and this key takes junctions', name)
    return node


def find_tank(name: str, network: Network, place: Place) -> int:
    """Its place among the sources."""
    node = network.node_index.get(name)
    if node is None:
        tanks = np.flatnonzero(network.node_kind == NodeKind.TANK)
        if not len(tanks):
            raise place.error(f'the network has no tank "{name}", nor any other', name)
        raise place.unknown("tank", name, [network.node_ids[tank] for tank in tanks])
    if network.node_kind[node] != NodeKind.TANK:
        kind = NodeKind(network.node_kind[node]).name.lower()
        raise place.error(f'"{name}" is a {kind}, and this key takes tanks', name)
    return node - network.n_junctions


def find_pipe(name: str, network: Network, place: Place) -> int:
    link = network.link_index.get(name)
    if link is None:
        raise place.unknown("pipe", name, pipe_ids(network))
    if not network.is_pipe[link]:
        kind = "pump" if network.link_kind[link] == LinkKind.PUMP else "valve"
        raise place.error(f'"{name}" is a {kind}, and this key takes pipes', name)
    return link


def find_pump(name: str, network: Network, place: Place) -> int:
    link = network.link_index.get(name)
    if link is None and not len(network.pumps):
        raise place.error(f'the network has no pump "{name}", nor any other: draw one', name)
    if link is None:
        raise place.unknown("pump", name, [network.link_ids[pump] for pump in network.pumps])
    if network.link_kind[link] != LinkKind.PUMP:
        kind = "pipe" if network.is_pipe[link] else "valve"
        raise place.error(f'"{name}" is a {kind}, and this key takes pumps', name)
    return link


def claimed(blocks: Sequence[B], every: list[str], place: Place) -> Iterator[tuple[str, B, Place]]:
    """Each ID with its block and that block's place. "all" takes those that no other names."""
    owners: dict[str, int] = {}
    named = {name for block in blocks for name in block.ids}
    for number, block in enumerate(blocks):
        takes_rest = block.ids == ["all"] and "all" not in every
        names = [name for name in every if name not in named] if takes_rest else block.ids
        if not names:
            raise (place / number / "ids").error('"all" finds none that is not in another block')
        for name in names:
            if name in owners:
                where = f"{place.keys[0]}[{owners[name] + 1}]"
                raise (place / number / "ids").error(
                    f'"{name}" is already in {where}: name it once', name
                )
            owners[name] = number
            yield name, block, place / number


def find_link(name: str, network: Network, place: Place) -> int:
    if name not in network.link_index:
        raise place.unknown("link", name, network.link_ids)
    return network.link_index[name]
