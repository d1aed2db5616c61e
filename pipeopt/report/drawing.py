"""The network and its decisions, as the page's maps and bills need them."""

from collections import Counter
from typing import Any

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.design.decisions.combined import Decisions
from pipeopt.design.problem import DesignProblem
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.report.node_positions import node_positions, placed_nodes

_GRID = 100_000  # positions are whole numbers up to this, so the true coordinates stay private


def network_drawing(problem: DesignProblem) -> dict[str, Any]:
    """Nodes and links, with positions scaled to the grid and diameters as drawn."""
    network = problem.network
    placed = placed_nodes(network.coordinates)
    positions = node_positions(network.coordinates, network.start_node, network.end_node)
    bends = {
        link: points
        for link, points in network.vertices.items()
        if placed[network.start_node[link]] and placed[network.end_node[link]] and len(points)
    }
    everything = np.vstack([positions, *bends.values()])
    corner, size = everything.min(axis=0), np.ptp(everything, axis=0)

    def on_grid(points: Floats) -> Any:
        return np.rint(points * (_GRID / size.max())).astype(int)

    return {
        "size": on_grid(size),
        "unplaced": (~placed).sum(),
        "units": network.units.names | {"gradient": network.units.gradient},
        "pressure_per_head": network.units.pressure_per_head,
        "velocity_per_flow": network.units.velocity_per_flow,
        "nodes": {
            "id": network.node_ids,
            "kind": [NodeKind(kind).name.lower() for kind in network.node_kind],
            "position": on_grid(positions - corner),
            "elevation": network.elevation.round(2),
        },
        "links": {
            "id": network.link_ids,
            "kind": [_link_kind(kind) for kind in network.link_kind],
            "start": network.start_node,
            "end": network.end_node,
            "length": network.length.round(9),
            "drawn": problem.diameters_of(None).round(6),
            "bends": {int(link): on_grid(points - corner) for link, points in bends.items()},
            "lane": _lanes(network, set(bends), set(problem.sizing.optional_links.tolist())),
        },
    }


def _link_kind(kind: int) -> str:
    return "pipe" if kind <= LinkKind.PIPE else "pump" if kind == LinkKind.PUMP else "valve"


def _lanes(network: Network, bent: set[int], optional: set[int]) -> dict[int, int]:
    """How far to the side to bow each straight link that would hide another: 1, -1, 2, ..."""
    seen: Counter[tuple[int, int]] = Counter()
    lanes = {}
    for link in sorted(set(range(len(network.link_ids))) - bent, key=optional.__contains__):
        start, end = int(network.start_node[link]), int(network.end_node[link])
        pair = (min(start, end), max(start, end))
        if earlier := seen[pair]:
            lanes[link] = (earlier + 1) // 2 * (1 if (earlier % 2 == 1) == (start < end) else -1)
        seen[pair] += 1
    return lanes


def decision_menus(decisions: Decisions) -> dict[str, Any]:
    """Each decision's links, and which of the distinct lists of options is its own."""
    menus: dict[str, tuple[int, Any]] = {}
    rows = []
    for kind, own in decisions.owners:
        where, menu = kind.drawing(own)
        label = kind.labels[own][0] if own in kind.labels else None
        number = menus.setdefault(repr(menu), (len(menus), menu))[0]
        rows.append({"column": kind.columns[own], "menu": number, "label": label, **where})
    return {"decisions": rows, "menus": [menu for _, menu in menus.values()]}
