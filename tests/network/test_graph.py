import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeopt.network.graph import bridges, reachable
from pipeopt.network.reading import add_parallel_pipes
from tests.network.samples import BASE, EVERYTHING, parse

NETWORK = add_parallel_pipes(parse(EVERYTHING), {"twin": 0})


def joined_by_scipy(links):
    size = len(NETWORK.node_ids)
    ends = (NETWORK.start_node[links], NETWORK.end_node[links])
    _, parts = connected_components(coo_array((np.ones(links.sum()), ends), (size, size)), False)
    return np.isin(parts, parts[NETWORK.n_junctions :])


def test_only_the_feed_of_the_two_loops_is_a_bridge():
    network = parse(BASE)
    assert bridges(network, network.initially_open).tolist() == [True] + [False] * 7


@given(st.lists(st.integers(0, len(NETWORK.link_ids) - 1), max_size=6))
def test_against_closing_each_link_in_turn(closed):
    links = np.arange(len(NETWORK.link_ids))
    is_open = ~np.isin(links, closed)
    joined = joined_by_scipy(is_open)
    assert (reachable(NETWORK, is_open) == joined).all()
    cuts = [(joined_by_scipy(is_open & (links != link)) != joined).any() for link in links]
    assert bridges(NETWORK, is_open).tolist() == cuts
