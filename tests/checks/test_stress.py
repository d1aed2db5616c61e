"""Outages, taper and demand growth, as stress tests, objectives and limits."""

import math

import numpy as np
import pytest

from pipeopt.checks.compliance import check_design
from pipeopt.checks.drawn import drawn_figures
from pipeopt.checks.stress import stress_test
from pipeopt.checks.summary import explain_shortfall
from tests.brief.briefs import (
    CHEAPEST,
    hazen_williams_loss,
    in_inches,
    problem_of,
    write_network,
)

CHAIN = """[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 20\n[RESERVOIRS]\nR 50
[PIPES]\n1 R A 100 254 130\n2 B A 100 254 130\n3 B C 1000 152.4 130\n[OPTIONS]\nUnits LPS\n"""


def stressed(problem, design):
    return stress_test(problem, design, check_design(problem, design))


@pytest.mark.parametrize(
    ("sizes", "breaks"), [((24, 10, 10), 0), ((8, 10, 6), 1), ((6, 8, 10), 2), ((10, 6, 8), 1)]
)
def test_taper_breaks_follow_the_flow(tmp_path, sizes, breaks):
    problem = problem_of(write_network(tmp_path, CHAIN), objectives=["cost", "taper_breaks"])
    design = in_inches(*sizes)
    assert stressed(problem, design).taper_breaks == breaks
    assert problem.assess(design[None])[0].objectives[0, 1] == breaks
    assert problem.confirm(design[None])["taper_breaks"][0] == breaks


def test_taper_breaks_can_be_limited(tmp_path):
    problem = problem_of(write_network(tmp_path, CHAIN), limits={"max_taper_breaks": 1})
    designs = np.array([in_inches(8, 10, 6), in_inches(6, 8, 10)])
    assert (problem.assess(designs)[0].violation > 0).tolist() == [False, True]
    assert "taper_breaks is 2" in explain_shortfall(problem, designs[1])


def test_demand_growth_is_where_the_head_runs_out(tmp_path):
    stress = stressed(problem_of(write_network(tmp_path, CHAIN)), in_inches(10, 10, 6))
    loss = hazen_williams_loss(20, 200, 254, 130) + hazen_williams_loss(20, 1000, 152.4, 130)
    assert stress.demand_growth == pytest.approx((20 / loss) ** (1 / 1.852) - 1, abs=5e-4)
    assert math.isnan(stress.outage_supply) and stress.cutting_pipes == ("1", "2", "3")


def test_a_token_loop_supplies_little_in_an_outage():
    problem = problem_of()
    thin, large = stressed(problem, CHEAPEST), stressed(problem, problem.largest)
    assert (thin.critical_pipe, thin.cutting_pipes) == ("3", ("1",))
    # Without pipe 3, junctions 4, 6 and 7 (650 of 1,120 m3/h) hang on a 4 in and a 1 in pipe.
    assert 470 / 1120 < thin.outage_supply < 0.5
    assert large.outage_supply == pytest.approx(1)


def test_outage_supply_is_an_objective_and_a_limit():
    limits = {"min_pressure": 30, "min_outage_supply": 0.9}
    problem = problem_of(objectives=["cost", "outage_supply"], limits=limits)
    designs = np.array([CHEAPEST, problem.largest])
    scores, table = problem.assess(designs)[0], problem.confirm(designs)
    assert scores.objectives[1, 1] == pytest.approx(-1)
    assert table["outage_supply"].tolist() == (-scores.objectives[:, 1]).tolist()
    assert (table["violation"] > 0).tolist() == (scores.violation > 0).tolist() == [True, False]
    drawn = problem.confirm(problem.as_drawn[None])["outage_supply"][0]
    assert drawn_figures(problem, check_design(problem, None))["outage_supply"] == pytest.approx(
        drawn
    )
