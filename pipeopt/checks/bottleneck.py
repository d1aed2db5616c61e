"""The narrowest cut between the sources and the demand, by maximum flow."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from pipeopt.arrays import Floats, Ints
from pipeopt.network.model import Network

#: The solver takes 32-bit integers, so the whole demand counts as this many units.
_UNITS = 100_000_000


class Bottleneck(NamedTuple):
    """Links that together cannot pass the demand of the junctions beyond them."""

    links: Ints
    capacity: float
    demand: float


def find_bottleneck(network: Network, capacities: Floats, demands: Floats) -> Bottleneck | None:
    """`capacities` are the links' largest flows either way; `demands` are the junctions'."""
    total, count = demands.clip(min=0).sum(), len(network.node_ids)
    if total <= 0:
        return None
    source, sink = count, count + 1
    nodes = np.arange(count)
    drawn = np.append(demands, np.full(count - len(demands), -total))
    starts = np.concatenate([network.start_node, network.end_node, [source] * count, nodes])
    ends = np.concatenate([network.end_node, network.start_node, nodes, [sink] * count])
    flows = np.concatenate([capacities, capacities, -drawn, drawn]).clip(0, total)
    graph = coo_array((flows / total * _UNITS, (starts, ends)), shape=(count + 2,) * 2).tocsr()
    graph.data = graph.data.clip(max=2 * _UNITS)
    graph = graph.astype(np.int32)
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    spare = (graph - maximum_flow(graph, source, sink).flow) > 0
    beyond = ~np.isin(nodes, breadth_first_order(spare, source, return_predecessors=False))

    crossing = (beyond[network.start_node] != beyond[network.end_node]) & (capacities > 0)
    found = Bottleneck(np.flatnonzero(crossing), capacities[crossing].sum(), drawn[beyond].sum())
    return found if found.demand > 1.001 * found.capacity > 0 else None
