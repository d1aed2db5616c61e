"""Which nodes the open links join to a source, and which links have no way round them."""

import numpy as np

from pipeopt.arrays import Bools, Ints
from pipeopt.network.model import Network


def reachable(network: Network, open_links: Bools) -> Bools:
    """The nodes that open links join to a reservoir or a tank, whatever the direction of flow."""
    return districts(network, open_links) == 0


def districts(network: Network, joining: Bools) -> Ints:
    """For each node, the number of the part that these links join it to. All sources are in 0."""
    junctions = network.n_junctions
    leader = list(range(junctions + 1))

    def find(node: int) -> int:
        node = min(node, junctions)
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for start, end in np.stack([network.start_node, network.end_node], axis=1)[joining].tolist():
        low, high = sorted((find(start), find(end)))
        leader[low] = high
    leaders = np.array([find(node) for node in range(len(network.node_ids))])
    return np.unique(-leaders, return_inverse=True)[1]


def bridges(network: Network, open_links: Bools) -> Bools:
    """The open links whose loss parts some junction from every source (Tarjan's low points)."""
    neighbours = _neighbours(network, open_links)
    root = network.n_junctions
    cuts = np.zeros(len(network.link_ids), dtype=np.bool_)
    depth = {root: 0}
    lowest = {root: 0}
    path = [(root, -1, iter(neighbours[root]))]
    while path:
        node, arrived_by, onward = path[-1]
        for other, link in onward:
            if other not in depth:
                depth[other] = lowest[other] = len(path)
                path.append((other, link, iter(neighbours[other])))
                break
            if link != arrived_by:
                lowest[node] = min(lowest[node], depth[other])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                lowest[parent] = min(lowest[parent], lowest[node])
                cuts[arrived_by] = lowest[node] > depth[parent]
    return cuts


def _neighbours(network: Network, open_links: Bools) -> list[list[tuple[int, int]]]:
    """(node, link) pairs for each junction, and last for all the sources taken as one node."""
    root = network.n_junctions
    links = np.flatnonzero(open_links)
    starts = np.minimum(network.start_node[links], root).tolist()
    ends = np.minimum(network.end_node[links], root).tolist()
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(root + 1)]
    for link, start, end in zip(links.tolist(), starts, ends, strict=True):
        neighbours[start].append((end, link))
        neighbours[end].append((start, link))
    return neighbours


def dead_ends(network: Network, draws: Bools) -> Bools:
    """The links of the branches at whose junctions nothing is drawn."""
    dead = np.zeros(len(network.link_ids), dtype=np.bool_)
    ends = np.stack([network.start_node, network.end_node])
    while True:
        is_tip = np.bincount(ends[:, ~dead].ravel(), minlength=len(network.node_ids)) == 1
        is_tip[: len(draws)] &= ~draws
        is_tip[len(draws) :] = False
        if not (found := is_tip[ends].any(axis=0) & ~dead).any():
            return dead
        dead |= found
