import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from pipeopt.report.node_positions import node_positions


def grid(side):
    """A square grid's true coordinates, 100 apart, and its links."""
    nodes = np.arange(side * side).reshape(side, side)
    start = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    end = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    return 100.0 * np.column_stack(divmod(nodes.ravel(), side)), start, end


def test_the_files_coordinates_are_kept():
    true, start, end = grid(3)
    assert np.array_equal(node_positions(true.copy(), start, end), true)


@pytest.mark.parametrize("side", [6, 30])
@pytest.mark.parametrize("written", [np.nan, 0.0])
def test_a_grid_without_coordinates_is_drawn_as_a_grid(side, written):
    true, start, end = grid(side)
    positions = node_positions(np.full_like(true, written), start, end)
    assert np.corrcoef(pdist(positions), pdist(true))[0, 1] > 0.99


@pytest.mark.parametrize("mirror", [1, -1])
def test_missing_nodes_go_between_their_neighbours(mirror):
    true, start, end = grid(6)
    true = true * [mirror, 1] + 5e6
    missing = [0, 8, 14, 15, 35]
    written = true.copy()
    written[missing] = np.nan
    errors = np.linalg.norm(node_positions(written, start, end) - true, axis=1)
    assert errors[missing].max() < 25
    assert not np.delete(errors, missing).any()


def test_branches_from_one_node_do_not_hide_each_other():
    positions = node_positions(np.full((9, 2), np.nan), np.zeros(8, int), np.arange(1, 9))
    assert pdist(positions).min() > 0.4


@settings(max_examples=25)
@given(st.integers(2, 25), st.integers(1, 30), st.floats(0, 1), st.integers(0, 99))
def test_any_graph_gets_distinct_finite_positions(nodes, links, placed_share, seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(nodes, size=links)
    end = (start + rng.integers(1, nodes, size=links)) % nodes
    written = np.where(rng.random((nodes, 1)) < placed_share, rng.random((nodes, 2)), np.nan)
    positions = node_positions(written, start, end)
    assert np.isfinite(positions).all()
    assert pdist(positions).min() > 0
