import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pipeopt.refinement.archive import Archive, is_covered, merged, thinned

points = st.integers(2, 4).flatmap(
    lambda width: arrays(np.int8, (30, width), elements=st.integers(0, 6)).map(np.float64)
)


@numba.njit
def covered(front, objectives, row):
    return is_covered(front, objectives, row)


def archive_of(objectives):
    objectives = np.array(objectives, dtype=float)
    return Archive(np.arange(len(objectives), dtype=np.uint8)[:, None], objectives)


@given(points)
def test_merging_keeps_each_undominated_point_once_and_knows_its_origin(objectives):
    archive, origin = merged([archive_of(objectives[:10]), archive_of(objectives[10:])])
    distinct = {tuple(point) for point in objectives}
    expected = [a for a in distinct if sum(np.less_equal(b, a).all() for b in distinct) == 1]
    assert sorted(map(tuple, archive.objectives)) == sorted(expected)
    assert (np.diff(archive.objectives[:, 0]) >= 0).all()
    assert (objectives[10 * origin + archive.designs[:, 0]] == archive.objectives).all()


@given(points)
def test_a_point_is_covered_when_some_point_of_the_front_is_no_worse(objectives):
    front = merged([archive_of(objectives[:15])])[0].objectives
    for row, point in enumerate(objectives):
        assert covered(front, objectives, row) == (front <= point).all(axis=1).any()


def test_thinning_drops_the_point_that_adds_least():
    # The inner points alone cover areas of 3 x 4, 0.1 x 0.1 and 5.9 x 3.9.
    curve = archive_of([[0, 10], [1, 6], [4, 5.9], [4.1, 2], [10, 0]])
    assert thinned(curve, 4, priced=False).designs.ravel().tolist() == [0, 1, 3, 4]


@given(st.integers(2, 100), st.booleans())
def test_thinning_meets_the_size_and_keeps_both_ends(size, priced):
    cost = np.arange(200.0)
    kept = thinned(archive_of(np.column_stack([cost, -cost])), size, priced).designs.ravel()
    assert (len(kept), kept[0], kept[-1]) == (size, 0, 199)
