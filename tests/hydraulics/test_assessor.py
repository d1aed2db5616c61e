import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pipeopt.errors import InputError
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.threads import SharedThreads
from tests.hydraulics.problems import (
    assessor_of,
    network_of,
    random_designs,
    sizing_of,
    street_grid,
    tangle,
)

SMALL = {"junctions": "A 0 1|B 0 1", "reservoirs": "R 50", "pipes": "1 R A 9 99 99|2 A B 9 99 99"}


@pytest.mark.parametrize(
    ("changes", "extended", "reason"),
    [
        ({"emitters": "A 1"}, True, "emitters"),
        ({"emitters": "A 1"}, False, "emitters"),
        ({"options": "Demand Model PDA"}, False, "pressure-driven"),
        ({"options": "Trials 3"}, False, "few trials"),
        ({"valves": "V A B 100 PBV 5 0"}, False, "pressure-breaker"),
        ({"valves": "V A B 100 FCV 5 1"}, False, "minor loss"),
        ({"controls": "LINK 2 OPEN IF NODE A BELOW 9"}, False, "junction's pressure"),
    ],
)
def test_what_the_kernel_does_not_cover_goes_to_epanet_with_the_reason(changes, extended, reason):
    network, cases = network_of(**SMALL | changes), [Case("", extended=extended)]
    assessor = assessor_of(network, sizing_of(network, [100]), cases, engine="auto")
    assert assessor.engine == "epanet"
    assert reason in assessor.engine_reason
    with pytest.raises(InputError, match=f"made.inp.*{reason}"):
        assessor_of(network, sizing_of(network, [100]), cases, engine="batch")


def test_auto_takes_the_kernel_for_a_dense_grid_but_not_for_a_tangle():
    for network, engine in ((street_grid(20, kept=1), "batch"), (tangle(60, 1500), "epanet")):
        assert assessor_of(network, sizing_of(network, [100]), engine="auto").engine == engine


def test_an_unknown_engine_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "batch"'):
        assessor_of(network_of(**SMALL), sizing_of(network_of(**SMALL), [100]), engine="bach")


@pytest.fixture(params=["epanet", "batch"])
def grid(request):
    network = street_grid(4)
    sizing = sizing_of(network, [100, 200, 300])
    return assessor_of(network, sizing, engine=request.param, threads=2), sizing


def test_designs_that_compiled_code_would_misread_are_refused(grid):
    assessor, sizing = grid
    designs = random_designs(sizing, 2)
    for wrong in (designs[:, 1:], designs[0], designs + 3, designs.astype(int) - 3):
        with pytest.raises(ValueError, match=r"columns|options"):
            assessor.assess(wrong)


def test_any_array_layout_gives_the_same_result_and_no_designs_give_none(grid):
    assessor, sizing = grid
    designs = random_designs(sizing, 5)
    expected = assessor.assess(designs)
    awkward = np.asfortranarray(designs, dtype=np.int64)
    awkward.flags.writeable = False
    assert np.array_equal(assessor.assess(awkward).figures, expected.figures)
    assert assessor.assess(designs[:0], detail=True).figures.shape == (0, 12)


def test_threads_may_call_at_once_and_after_closing(grid):
    assessor, sizing = grid
    batches = [random_designs(sizing, 300, seed) for seed in range(6)]
    expected = [assessor.assess(batch, spread=False).figures for batch in batches]
    assessor.close()
    with ThreadPoolExecutor(3) as callers:
        results = [result.figures for result in callers.map(assessor.assess, batches)]
    assert np.array_equal(results, expected)


def test_an_interruption_stops_the_helpers():
    helping, stopped = threading.Event(), []

    def task(rows, stop):
        if threading.current_thread() is threading.main_thread():
            helping.wait(30)
            raise KeyboardInterrupt
        helping.set()
        stopped.append(stop.wait(30))

    crew = SharedThreads(2)
    with pytest.raises(KeyboardInterrupt):
        crew.share(task, count=100, effort=1e6)
    crew.close()
    assert stopped == [True]
