"""Where to draw each node: the file's coordinates, with a computed layout for those it lacks.

The layout starts from pivot MDS (Brandes and Pich, 2006) and is improved by stress majorization
(Gansner, Koren and North, 2004) over near neighbours and pivots only, so that its cost grows in
proportion to the network. Points are complex numbers throughout.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import laplacian, shortest_path
from scipy.sparse.linalg import spsolve

from pipeopt.arrays import Bools, Floats, Ints

Points: TypeAlias = NDArray[np.complexfloating[Any, Any]]

_NODE_PIVOT_PAIRS = 100_000
_FEWEST_PIVOTS = 16
_ROUNDS = 60


def placed_nodes(coordinates: Floats) -> Bools:
    """The nodes whose coordinates can be used. None can if they all lie at one point."""
    placed = np.isfinite(coordinates[:, 0] + coordinates[:, 1])
    return placed & (len(np.unique(coordinates[placed], axis=0)) > 1)


def node_positions(coordinates: Floats, start_node: Ints, end_node: Ints) -> Floats:
    """`coordinates` with every missing row filled in."""
    placed = placed_nodes(coordinates)
    if placed.all():
        return coordinates
    size = len(coordinates)
    one_way = sparse.csr_matrix((np.ones(len(start_node)), (start_node, end_node)), (size, size))
    graph = (one_way + one_way.T).sign()
    points = _schematic(graph)
    if placed.any():
        given = coordinates[placed, 0] + 1j * coordinates[placed, 1]
        points = _pinned(_aligned(points, placed, given), placed, given, graph)
    return np.column_stack([points.real, points.imag])


def _schematic(graph: sparse.csr_matrix) -> Points:
    """A drawing in which every link is about one unit long, lying along the x axis."""
    pivots, hops = _pivot_hops(graph)
    points = _relaxed(_pivot_mds(hops), *_springs(graph, pivots, hops))
    points -= points.mean()
    return points * np.exp(-0.5j * np.angle((points**2).sum()))


def _pivot_hops(graph: sparse.csr_matrix) -> tuple[Ints, Floats]:
    """Nodes far from each other, and the number of links from each of them to every node."""
    size = graph.shape[0]
    count = min(size, max(_FEWEST_PIVOTS, _NODE_PIVOT_PAIRS // size))
    pivots = np.zeros(count, dtype=int)
    hops = np.empty((count, size))
    nearest = np.full(size, np.inf)
    for row in range(count):
        pivots[row] = nearest.argmax()
        hops[row] = shortest_path(graph, method="D", unweighted=True, indices=pivots[row])
        nearest = np.minimum(nearest, hops[row])
    joined = np.isfinite(hops)
    return pivots, np.where(joined, hops, hops[joined].max() + 1)


def _pivot_mds(hops: Floats) -> Points:
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, strength, axes = np.linalg.svd(centred, full_matrices=False)
    points = np.sqrt(strength[0]) * axes[0] + 1j * np.sqrt(strength[1]) * axes[1]
    points *= hops.max() / (2 * np.abs(points).max())
    # Branches from one node start at one point, and nothing would ever part them.
    return points + 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(len(points)))


def _springs(
    graph: sparse.csr_matrix, pivots: Ints, hops: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """The node that each spring moves, the node at its far end, its length and its stiffness."""
    size = graph.shape[0]
    node, far = np.tile(np.arange(size), len(pivots)), np.repeat(pivots, size)
    length = hops.ravel()
    distant = length > 2
    node, far, length = node[distant], far[distant], length[distant]
    stood_for = np.minimum(size / len(pivots), length)  # a pivot pulls for the nodes around it
    near = (2 * (graph @ graph + graph).sign() - graph).tocoo()
    return (
        np.concatenate([node, near.row]),
        np.concatenate([far, near.col]),
        np.concatenate([length, near.data]),
        np.concatenate([stood_for / length**2, 1 / near.data**2]),
    )


def _relaxed(points: Points, node: Ints, far: Ints, length: Floats, stiffness: Floats) -> Points:
    pull = sparse.csr_matrix((stiffness, (node, np.arange(len(node)))), (len(points), len(node)))
    total = np.bincount(node, stiffness, len(points)) + 1e-12
    for _ in range(_ROUNDS):
        apart = points[node] - points[far]
        points = points + pull @ (apart * (length / (np.abs(apart) + 1e-12) - 1)) / total
    return points


def _aligned(points: Points, placed: Bools, given: Points) -> Points:
    """`points` turned, scaled and perhaps mirrored to lie over the given ones."""
    points, target = points - points[placed].mean(), given - given.mean()
    points = max(points, points.conj(), key=lambda p: abs(np.vdot(p[placed], target)))
    turn = np.exp(1j * np.angle(np.vdot(points[placed], target)))
    return given.mean() + points * turn * np.linalg.norm(target) / np.linalg.norm(points[placed])


def _pinned(points: Points, placed: Bools, given: Points, graph: sparse.csr_matrix) -> Points:
    """Move the placed nodes onto their coordinates, and the others along with their neighbours."""
    rows = laplacian(graph).tocsr()[~placed]
    anchored = rows[:, ~placed] + 1e-9 * sparse.identity(rows.shape[0])  # holds islands still
    shift = spsolve(anchored.tocsc().astype(complex), -rows[:, placed] @ (given - points[placed]))
    pinned = points.copy()
    pinned[placed], pinned[~placed] = given, points[~placed] + shift
    return pinned
