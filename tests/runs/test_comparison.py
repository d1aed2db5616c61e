import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.runs.comparison import IndicatorScale, comparison_table, cost_at_equal_reliability
from pipeopt.runs.shortlist import choose_shortlist, knee_index
from pipeopt.runs.state import spread_evenly

RESILIENCE = ["cost", "network_resilience"]
VARIANCE = ["cost", "surplus_head_variance"]


def front(objectives, rows):
    return pd.DataFrame(rows, columns=objectives, dtype=float).assign(found_by="nsga2")


def test_indicators_by_hand():
    # Scaled, the best front is (0, 1), (0.5, 0.25), (1, 0): 0.5*0.1 + 0.5*0.85 + 0.1*1.1 = 0.585.
    best = np.array([[100.0, 8], [200, 2], [300, 0]])
    scores = IndicatorScale(best).indicators(best[[0, 2]])
    assert scores["hypervolume"] == pytest.approx((1.0 * 0.1 + 0.1 * 1.1) / 0.585)
    assert scores["igd_plus"] == pytest.approx(0.5 / 3)
    assert scores["spacing"] == 0


def test_much_dearer_fronts_can_still_be_told_apart():
    best = np.array([[1.0, 2], [2, 1]])
    dear, dearer = best + 50, best + 90
    scale = IndicatorScale(best, [dear, dearer])
    assert 1 > scale.hypervolume(dear) > scale.hypervolume(dearer) > 0


def test_an_empty_front_has_no_volume_and_no_distance():
    scores = IndicatorScale(np.array([[1.0, 2]])).indicators(np.empty((0, 2)))
    assert scores["hypervolume"] == 0 and math.isnan(scores["igd_plus"])


def test_cost_at_equal_resilience_by_hand():
    fronts = {
        "a": front(RESILIENCE, [(10, 0.2), (20, 0.4), (50, 0.7)]),
        "b": front(RESILIENCE, [(12, 0.2), (15, 0.5)]),
        "none": front(RESILIENCE, []),
    }
    table = cost_at_equal_reliability(fronts, RESILIENCE, levels=3)
    assert table.index.tolist() == pytest.approx([0.2, 0.4, 0.6], abs=0.011)
    assert table["a"].tolist() == [10, 20, 50]
    assert table["b"].tolist()[:2] == [12, 15] and math.isnan(table["b"].iloc[2])
    assert table["none"].isna().all()


def test_a_lower_variance_is_the_more_reliable():
    fronts = {"a": front(VARIANCE, [(10, 70), (20, 45), (50, 30)])}
    table = cost_at_equal_reliability(fronts, VARIANCE, levels=3)
    assert table["a"].to_dict() == {70: 10, 50: 20, 30: 50}


def test_the_knee_is_the_corner():
    rows = [(100, 0.1), (110, 0.5), (130, 0.85), (400, 0.88), (900, 0.9)]
    assert knee_index(front(RESILIENCE, rows), RESILIENCE) == 2


def test_the_shortlist_names_its_three_roles_and_fills_the_gaps():
    costs = np.linspace(1, 100, 199)
    shortlist = choose_shortlist(front(VARIANCE, np.column_stack([costs, 100 / costs])), VARIANCE)
    roles = dict(zip(shortlist["role"], shortlist["cost"], strict=True))
    assert (roles["cheapest"], roles["knee"], roles["most reliable"]) == (1, 10, 100)
    assert len(shortlist) == 10 and shortlist["cost"].diff().max() < 30


def test_a_lone_design_takes_every_role():
    shortlist = choose_shortlist(front(VARIANCE, [(5, 5)]), VARIANCE)
    assert shortlist["role"].tolist() == ["cheapest, knee, most reliable"]


@given(st.integers(1, 400), st.integers(6, 120), st.integers(2, 4), st.integers(0, 99))
def test_thinning_fills_the_limit_and_keeps_the_best_of_each_objective(count, limit, width, seed):
    points = np.random.default_rng(seed).random((count, width))
    rows = spread_evenly(points, limit)
    assert len(set(rows)) == len(rows) == min(count, limit)
    assert (points[rows].min(axis=0) == points.min(axis=0)).all()


def test_thinning_takes_equal_steps():
    points = np.column_stack([np.arange(101.0), -np.arange(101.0)])
    assert spread_evenly(points, 5).tolist() == [0, 25, 50, 75, 100]


def test_several_runs_give_medians_spread_and_marks():
    volumes = {"good": [0.9, 0.92, 0.94, 0.96, 0.98], "near": [0.89, 0.91, 0.93, 0.95, 0.99]}
    volumes["poor"] = [0.1, 0.2, 0.3, 0.4, 0.8]
    others = ["igd_plus", "designs", "on_merged_front", "on_final_front", "evaluations"]
    runs = pd.DataFrame(
        {"algorithm": name, "hypervolume": volume, **dict.fromkeys(others, 1)}
        for name, own in volumes.items()
        for volume in own
    )
    table = comparison_table(runs)
    assert table["hypervolume"].tolist() == [0.94, 0.93, 0.3]
    assert table["hypervolume_iqr"].tolist() == [0.04, 0.04, 0.2]
    assert table["rank_sum"].tolist() == ["best", "=", "-"]
