"""Decisions, scenarios and limits, against published figures and hand calculations."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeopt.brief.inputs import load_brief
from pipeopt.checks.compliance import check_design
from pipeopt.checks.drawn import drawn_figures
from pipeopt.checks.precheck import precheck
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from pipeopt.search.dominance import non_dominated
from tests.brief.briefs import (
    CHEAPEST,
    TWO_LOOP,
    hazen_williams_loss,
    problem_of,
    write_network,
)
from tests.support import NETWORKS, shared

ONE_PIPE = """[JUNCTIONS]\nJ 10 20 day\nIDLE 50 0\n[RESERVOIRS]\nR 60\n[PIPES]\nP R J 1000 200 80
Q J IDLE 10 100 100\n[PATTERNS]\nday 0.5 1.5 1\n[TIMES]\nDuration 2\n[OPTIONS]\nUnits LPS\n"""


def test_the_least_cost_two_loop_design_has_its_published_figures():
    problem = DesignProblem(load_brief(TWO_LOOP))
    row = problem.confirm(CHEAPEST[None]).iloc[0]
    assert (row["cost"], row["violation"], row["pipe:1"]) == (419_000, 0, 457.2)
    assert row["surplus_head_variance"] == pytest.approx(73.84, abs=0.01)
    assert row["network_resilience"] == pytest.approx(0.1535, abs=1e-4)
    pressures = check_design(problem, CHEAPEST).scenarios[0].pressures
    assert pressures == pytest.approx([53.25, 30.46, 43.45, 33.80, 30.44, 30.55], abs=0.01)


def test_objectives_keep_their_order_and_are_all_minimised():
    problem = problem_of(objectives=["min_surplus_head", "surplus_head_variance", "todini_index"])
    scores = problem.evaluate(CHEAPEST[None] + 0.5)
    assert scores.objectives[0] == pytest.approx([-0.444, 73.84, -0.2103], abs=0.005)
    assert list(problem.confirm(CHEAPEST[None]).columns[:4]) == ["cost", *problem.objectives]


def test_the_bundled_hanoi_and_new_york_reproduce_their_records():
    hanoi = DesignProblem(load_brief(NETWORKS / "hanoi.inp"))
    inches = [40] * 9 + [30, 24, 24, 20, 16, 12, 12, 16, 24, 20, 40, 20, 12, 40, 30, 30, 20]
    inches += [12, 12, 16, 12, 12, 16, 16, 24]
    cells = pd.Series({f"pipe:{pipe}": size * 25.4 for pipe, size in enumerate(inches, 1)})
    row = hanoi.confirm(hanoi.decisions.designs_of(cells)).iloc[0]
    assert row["cost"] == pytest.approx(6_081_128, abs=1)
    assert row["min_pressure"] == pytest.approx(30.007, abs=0.002)

    tunnels = DesignProblem(load_brief(NETWORKS / "new_york.inp"))
    built = {7: 144, 16: 96, 17: 96, 18: 84, 19: 72, 21: 72}
    cells = pd.Series({f"pipe:{pipe}": built.get(pipe, "leave") for pipe in range(1, 22)})
    row = tunnels.confirm(tunnels.decisions.designs_of(cells)).iloc[0]
    assert (row["cost"], row["violation"]) == (pytest.approx(38_643_523, abs=1), 0)
    assert row["min_surplus_head"] < 0.1


@pytest.mark.parametrize("name", ["two_loop", "hanoi", "town", "formula_priced"])
def test_bundled_networks_work_as_drawn(name):
    problem = DesignProblem(load_brief(NETWORKS / f"{name}.inp"))
    precheck(problem)
    drawn, row = (
        drawn_figures(problem, check_design(problem, None)),
        problem.confirm(problem.as_drawn[None]).iloc[0],
    )
    assert drawn.pop("feasible") and np.isfinite(problem.network.coordinates).all()
    assert drawn == pytest.approx(row[list(drawn)].to_dict(), rel=1e-4)


def test_a_formula_prices_each_size():
    problem = DesignProblem(load_brief(NETWORKS / "formula_priced.inp"))
    assert problem.costs[0, 2] == pytest.approx(650 * (200 + 3135 * 0.2**1.53))


@pytest.mark.parametrize(
    ("name", "resilience"), [("two_loop", 0.903805), ("hanoi", 0.353786), ("fossolo", 0.999793)]
)
def test_benchmarks_have_their_published_resilience_at_the_largest_sizes(name, resilience):
    problem = DesignProblem(load_brief(shared(f"benchmarks/{name}.inp")))
    row = problem.confirm(problem.largest[None]).iloc[0]
    assert row["network_resilience"] == pytest.approx(resilience, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["bakryan", "balerma", "exeter", "goyang", "modena", "new_york", "two_reservoir"]
)
def test_no_benchmark_is_declared_impossible(name):
    problem = DesignProblem(load_brief(shared(f"benchmarks/{name}.inp")))
    precheck(problem)
    assert problem.objectives == ("cost", "network_resilience")


@pytest.mark.parametrize(
    ("cells", "cost", "resilience"),
    [
        ([305, 203, 254, 152, 203, "leave", 356, "leave"], 1_750_103, 0.14902),
        ([509, 254, 509, 203, 509, 509, 509, 254], 4_656_910, 0.67904),
    ],
)
def test_the_ends_of_the_two_reservoir_front_have_their_published_figures(cells, cost, resilience):
    problem = DesignProblem(load_brief(shared("benchmarks/two_reservoir.inp")))
    columns = [f"pipe:{pipe}" for pipe in (6, 8, 11, 13, 14, 1, 4, 5)]
    row = problem.confirm(problem.decisions.designs_of(pd.Series(cells, columns))).iloc[0]
    assert (row["cost"], row["violation"]) == (pytest.approx(cost, abs=1), 0)
    assert row["network_resilience"] == pytest.approx(resilience, abs=1e-5)


def rehabilitation(folder):
    block = {"ids": "P", "action": "rehabilitate", "clean_roughness": 120, "clean_unit_cost": 9}
    catalog = {"diameters": [200, 100], "unit_costs": [30, 20], "roughness": [130, 140]}
    return problem_of(write_network(folder, ONE_PIPE), catalog=catalog, pipes=[block])


def test_rehabilitation_orders_cleaning_among_the_duplicates(tmp_path):
    problem = rehabilitation(tmp_path)
    designs = np.arange(4, dtype=np.uint8)[:, None]
    table = problem.confirm(designs)
    assert table["pipe:P"].tolist() == ["leave", "100", "clean", "200"]
    assert table["cost"].tolist() == [0, 20_000, 9_000, 30_000]
    as_one_pipe = [80, 80 + 140 * 0.5**2.63, 120, 80 + 130]
    pressures = [check_design(problem, design).scenarios[0].pressures[0] for design in designs]
    expected = [50 - hazen_williams_loss(30, 1000, 200, c) for c in as_one_pipe]
    assert pressures == pytest.approx(expected, abs=0.005)
    assert (
        problem.as_drawn.tolist() == [0]
        and drawn_figures(problem, check_design(problem, None))["cost"] == 0
    )


def test_designs_come_back_from_a_csv_and_strangers_are_refused():
    problem = DesignProblem(load_brief(NETWORKS / "town.inp"))
    rng = np.random.default_rng(0)
    designs = rng.integers(problem.space.choices, size=(30, len(problem.decisions))).astype("u1")
    table = pd.read_csv(io.StringIO(problem.confirm(designs).to_csv()))
    assert (problem.decisions.designs_of(table) == designs).all()
    with pytest.raises(InputError, match='"pipe:E1" holds "175"'):
        problem.decisions.designs_of(table.assign(**{"pipe:E1": 175}))
    for design, cost in zip(designs[:5], table["cost"], strict=False):
        assert problem.decisions.schedule(design)["cost"].sum() == pytest.approx(cost)
        assert problem.decisions.bill(design)["cost"].sum() == pytest.approx(cost)


def test_the_bill_sums_each_size_and_the_schedule_names_duplicates(tmp_path):
    bill = problem_of().decisions.bill(CHEAPEST).set_index("diameter")
    assert bill.loc[254, ["pipes", "length", "cost"]].tolist() == [3, 3000, 96_000]
    problem = rehabilitation(tmp_path)
    rows = [problem.decisions.schedule(np.array([k], "u1")).iloc[0] for k in (1, 2)]
    fields = ["action", "duplicate", "diameter", "roughness"]
    assert [row[fields].tolist() for row in rows] == [
        ["duplicate", "P_dup", 100, 140],
        ["clean", "", 200, 120],
    ]
    assert problem.decisions.bill(np.array([0], "u1")).empty


def test_blocks_share_a_size_or_stay_unbuilt():
    blocks = [{"ids": [3, 2], "same_size": True}, {"ids": [8], "action": "optional"}]
    problem = problem_of(pipes=blocks)
    row = problem.confirm(np.array([[9, 0]], "u1")).iloc[0]
    assert row[["cost", "pipe:3", "pipe:8"]].tolist() == [2 * 90_000, 406.4, 0]
    speeds = check_design(problem, np.array([9, 0], "u1")).scenarios[0].velocities
    assert speeds[7] == 0
    assert speeds[5] == pytest.approx(200 / 3600 / (np.pi / 4 * 0.254**2), rel=1e-4)


@pytest.mark.parametrize(
    ("scenario", "flow"),
    [
        ({}, 30),
        ({"at": "0:00"}, 10),
        ({"at": 2, "demand_multiplier": 1.2}, 24),
        ({"extended": True}, 30),
        ({"demands": {"J": "72 m3/h"}, "demand_multiplier": 2}, 20),
        ({"fire_flow": {"J": 5}}, 35),
        ({"fire_flow": {"flow": 7, "at_each": ["J", "IDLE"]}}, 37),
    ],
)
def test_scenarios_load_the_network(tmp_path, scenario, flow):
    problem = problem_of(write_network(tmp_path, ONE_PIPE), scenario=[scenario])
    for case in check_design(problem, None).scenarios:
        expected = 50 - hazen_williams_loss(flow, 1000, 200, 80)
        assert case.pressures[0] == pytest.approx(expected, abs=0.005)


def test_a_scenario_replaces_only_the_limits_that_it_names(tmp_path):
    limits = {"min_pressure": 30, "nodes": "demand", "max_velocity": "5 ft/s"}
    limits["max_headloss_gradient"] = "0.5 %"
    fire = {"fire_flow": {"IDLE": 1}, "limits": {"min_pressure": "1 bar", "max_velocity": np.inf}}
    problem = problem_of(write_network(tmp_path, ONE_PIPE), limits=limits, scenario=[{}, fire])
    assert problem.limits.min_head == pytest.approx(np.array([[40, -np.inf], [20.2, 60.2]]), 1e-3)
    assert problem.limits.max_velocity[:, 0].tolist() == [1.524, np.inf]
    assert problem.limits.max_gradient[:, 0].tolist() == [5, 5]


@pytest.mark.parametrize(
    "limit",
    [
        {"min_pressure": 38},
        {"max_pressure": 57},
        {"max_velocity": 1.4},
        {"max_velocity_at": {"3": 0.9}},
        {"max_headloss_gradient": 4},
    ],
)
def test_the_check_and_the_search_agree_on_each_limit(limit):
    problem = problem_of(limits={"min_pressure": 0} | limit)
    designs = np.random.default_rng(1).integers(8, 14, size=(40, 8)).astype("u1")
    met = [check_design(problem, design).feasible for design in designs]
    assert met == (problem.assess(designs)[0].violation == 0).tolist()
    assert any(met) and not all(met)


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10_000), st.sampled_from(["H-W", "D-W"]))
def test_si_and_us_units_give_the_same_designs(tmp_path, seed, formula):
    rng = np.random.default_rng(seed)
    heights, flows, lengths = rng.uniform(0, 15, 3), rng.uniform(5, 25, 3), rng.uniform(200, 900, 4)
    fronts = []
    for unit, metre, litre in (("LPS", 1, 1), ("GPM", 1 / 0.3048, 448.831 / 28.317)):
        roughness = 120 if formula == "H-W" else 0.1 * metre
        junctions = [
            f"{n} {z * metre} {q * litre}" for n, z, q in zip("ABC", heights, flows, strict=True)
        ]
        ends = zip(["R A", "A B", "A C", "B C"], lengths, strict=True)
        pipes = [
            f"{n} {pair} {length * metre} 9 {roughness}" for n, (pair, length) in enumerate(ends)
        ]
        rows = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", f"R {60 * metre}", "[PIPES]", *pipes]
        rows += ["[OPTIONS]", f"Units {unit}", f"Headloss {formula}"]
        problem = problem_of(
            write_network(tmp_path, "\n".join(rows)),
            objectives=["cost", "surplus_head_variance", "network_resilience"],
            catalog={
                "diameters": ["100 mm", "6 in", "0.2 m", "12 in"],
                "formula": {"b": 900 / metre, "alpha": 1.5, "diameter_unit": "m"},
            },
            limits={"min_pressure": "30 psi", "max_velocity": "2 m/s"},
            scenario=[{}, {"fire_flow": {"C": "200 gpm"}, "limits": {"min_pressure": "14 m"}}],
        )
        designs = np.array(list(itertools.product(range(4), repeat=4)), dtype=np.uint8)
        scores = problem.assess(designs)[0]
        feasible = scores.violation == 0
        fronts.append(designs[feasible][non_dominated(scores.objectives[feasible])].tolist())
    assert fronts[0] and fronts[0] == fronts[1]
