"""A spanning tree and a set of short independent loops, with all the sources taken as one node."""

import heapq
from typing import NamedTuple, TypeAlias

import numpy as np

from pipeopt.arrays import Ints
from pipeopt.network.model import Network

#: Links in order, each with 1 where it is followed from its start to its end, and else -1.
Route: TypeAlias = list[tuple[int, int]]


#: How unwilling the tree and the loops are to pass through a link. One that is often shut is best
#: left to a loop of its own, where its steep slope and its trickle touch only one unknown.
PLAIN, ONE_WAY, OPTIONAL, CLOSED = 0, 1, 100, 10_000
#: A duplicate that the pipe beside it stands for, and that is left out.
MERGED = -1


class Branch(NamedTuple):
    """How the tree reaches a junction."""

    junction: int
    parent: int
    link: int
    direction: int


def spanning_tree(network: Network, link_weights: Ints) -> list[Branch]:
    """A branch for each junction that links can reach, parents first.

    Each junction is reached with the least sum of `link_weights`, and then through fewest links.
    """
    onward: list[list[Branch]] = [[] for _ in network.node_ids]
    ends = zip(network.start_node.tolist(), network.end_node.tolist(), strict=True)
    for link, (start, end) in enumerate(ends):
        if link_weights[link] != MERGED:
            onward[start].append(Branch(end, start, link, 1))
            onward[end].append(Branch(start, end, link, -1))
    sources = range(network.n_junctions, len(network.node_ids))
    weight = (link_weights * len(network.node_ids) + 1).tolist()
    waiting = sorted((weight[step.link], step) for source in sources for step in onward[source])
    reached, tree = set(sources), []
    while waiting:
        distance, branch = heapq.heappop(waiting)
        if branch.junction not in reached:
            reached.add(branch.junction)
            tree.append(branch)
            for step in onward[branch.junction]:
                if step.junction not in reached:
                    heapq.heappush(waiting, (distance + weight[step.link], step))
    return tree


def route_from_source(tree: list[Branch], junction: int) -> Route:
    route = []
    for branch in reversed(tree):
        if branch.junction == junction:
            route.append((branch.link, branch.direction))
            junction = branch.parent
    return route[::-1]


def short_loops(network: Network, tree: list[Branch], link_weights: Ints) -> list[Route]:
    """One loop for each link outside the tree, nearest the sources first.

    A loop returns by the shortest way through the tree and the links taken before, so the loops
    are independent, and on a street plan they are mostly the blocks.
    """
    root = network.n_junctions
    starts = np.minimum(network.start_node, root).tolist()
    ends = np.minimum(network.end_node, root).tolist()
    joined: list[dict[int, tuple[int, int]]] = [{} for _ in range(root + 1)]

    def join(link: int) -> None:
        joined[starts[link]].setdefault(ends[link], (link, 1))
        joined[ends[link]].setdefault(starts[link], (link, -1))

    depth = [0] * (root + 1)
    for branch in tree:
        depth[branch.junction] = depth[min(branch.parent, root)] + 1
        join(branch.link)
    closing = set(np.flatnonzero(link_weights != MERGED).tolist()) - {
        branch.link for branch in tree
    }
    loops = []
    for link in sorted(
        closing, key=lambda k: (link_weights[k], depth[starts[k]] + depth[ends[k]], k)
    ):
        loops.append([(link, 1), *_shortest_route(joined, ends[link], starts[link])])
        if link_weights[link] in (PLAIN, OPTIONAL):
            join(link)
    return loops


def _shortest_route(joined: list[dict[int, tuple[int, int]]], origin: int, goal: int) -> Route:
    came_from, waiting = {origin: origin}, [origin]
    for node in waiting:
        if goal in came_from:
            break
        for other in joined[node]:
            if other not in came_from:
                came_from[other] = node
                waiting.append(other)
    route = []
    while goal != origin:
        route.append(joined[came_from[goal]][goal])
        goal = came_from[goal]
    return route[::-1]
