import copy

import pandas as pd
import pytest

from pipeopt.errors import InputError
from pipeopt.report.side_by_side import compare_runs
from tests.report.runs import altered
from tests.support import run_pipeopt


def small_front(run, costs, variances):
    return run.front[: len(costs)].assign(cost=costs, surplus_head_variance=variances)


def test_cost_at_equal_reliability_by_hand(two_loop, tmp_path):
    good = small_front(two_loop, [100, 200, 400], [50, 30, 10])
    poor = small_front(two_loop, [150, 500], [50, 10])
    runs = [
        altered(two_loop, tmp_path / "a" / "run", good),
        altered(two_loop, tmp_path / "b" / "run", poor, seed=2),
    ]
    comparison = compare_runs(runs, tmp_path / "out")
    table = pd.read_csv(comparison.csv, index_col="run")
    assert comparison.differences == []
    assert list(table.index) == ["a/run", "b/run"]
    levels = [f"cost at surplus_head_variance<={level}" for level in (50, 40, 30, 20, 10)]
    assert table[levels].to_numpy().tolist() == [
        [100, 200, 200, 400, 400],
        [150, 500, 500, 500, 500],
    ]
    # Scaled to the unit square, with the reference point at (1.1, 1.1).
    share = (0.875 * 0.1 + 0.1 * 1.1) / (0.25 * 0.1 + 0.5 * 0.6 + 0.35 * 1.1)
    assert list(table["hypervolume"]) == pytest.approx([1, share], abs=1e-6)
    assert comparison.plot.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="never overwritten"):
        compare_runs(runs, tmp_path / "out")


def test_feet_are_turned_into_the_first_runs_metres(two_loop, tmp_path):
    units = two_loop.record["units"] | {"length": "ft", "flow": "GPM"}
    metres = small_front(two_loop, [100, 200], [9.3, 0.93])
    feet = small_front(two_loop, [100, 200], [100, 10])  # 9.29 and 0.929 square metres
    runs = [
        altered(two_loop, tmp_path / "si", metres),
        altered(two_loop, tmp_path / "us", feet, units=units),
    ]
    comparison = compare_runs(runs, tmp_path / "out")
    si, us = comparison.table[list(comparison.levels)].to_numpy().tolist()
    assert si == us == [100, 200, 200, 200, 200]


def test_the_command_says_how_the_problems_differ(two_loop, awkward, tmp_path):
    brief = copy.deepcopy(two_loop.record["brief"])
    brief["spec"]["limits"]["min_pressure"] = 35.0
    stricter = altered(two_loop, tmp_path / "_[red]", brief=brief)
    done = run_pipeopt("compare", two_loop.path, stricter.path, awkward.path, cwd=tmp_path)
    assert done.returncode == 0
    assert (
        "_[red] differs from that of first: limits.min_pressure = 35 instead of 30.\n"
        in done.stderr
    )
    assert "the network is a&b.inp, not two_loop.inp" in done.stderr
    assert "not converted" in done.stderr
    assert "Ann's $run did not search for" in done.stderr
    assert "_[red]" in done.stdout
    (table,) = tmp_path.glob("results/compare-*/compare.csv")
    assert "hypervolume" not in pd.read_csv(table)


def test_a_run_given_twice_is_refused(two_loop, tmp_path):
    with pytest.raises(InputError, match="given twice"):
        compare_runs([two_loop, two_loop], tmp_path)
