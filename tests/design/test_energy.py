"""Energy and whole-life cost, against hand calculations and EPANET 2.3's report."""

import shutil
import tomllib

import pytest

import pipeopt
from pipeopt.checks.cautions import Review
from pipeopt.checks.compliance import check_design
from pipeopt.checks.starter import write_starter_spec
from pipeopt.handover.export import export_design
from tests import judge
from tests.design.decisions.plants import RULES, problem_of, scheme, spec
from tests.design.decisions.test_equipment import design_of, exported
from tests.support import NETWORKS, shared

#: 20 L/s are lifted by 50 m at 70%: 1000 * 9.81 * 0.02 * 50 / 0.7 W.
LIFT = """[JUNCTIONS]
J 0 20
[RESERVOIRS]
R 0
[PIPES]
P J K 1 300 130
[JUNCTIONS]
K 0 0
[PUMPS]
U R J HEAD c
[CURVES]
c 20 50
[ENERGY]
Global Efficiency 70
Global Price 0.1
[OPTIONS]
Units LPS
"""
KILOWATTS = 9.81 * 0.02 * 50 / 0.7


@pytest.mark.parametrize("engine", ["epanet", "batch"])
@pytest.mark.parametrize(
    "energy, a_day, annuity",
    [
        ({}, 2.4, 0),
        ({"years": 10}, 2.4, 10),
        ({"years": 25, "discount_rate": 0.04, "price": 0.2}, 4.8, 15.62208),
        ({"years": 1, "demand_charge": 3}, 5.4, 1),
    ],
)
def test_a_steady_state_is_priced_as_if_it_lasted_all_day(engine, energy, a_day, annuity, tmp_path):
    (path := tmp_path / "lift.inp").write_text(LIFT)
    given = {"energy": energy, "catalog": {"diameters": [300], "unit_costs": [500]}}
    problem = problem_of(path, given | {"objectives": ["cost", "energy"]}, engine)
    expected = [500 + 365 * annuity * a_day * KILOWATTS, 24 * KILOWATTS]
    assert problem.assess(problem.largest[None])[0].objectives[0] == pytest.approx(
        expected, rel=2e-3
    )
    measures = pipeopt.evaluate(path, given)["measures"]
    assert [measures["cost"], measures["energy"]] == pytest.approx(expected, rel=2e-3)
    assert measures["energy_cost"] == pytest.approx(a_day * KILOWATTS, rel=2e-3)
    assert (measures["capital_cost"], measures["pump_starts"]) == (500, 0)


@pytest.mark.parametrize("start", ["0:00", "6:00"])
def test_the_files_tariffs_curves_and_demand_charge_are_epanets(start, tmp_path):
    path = scheme(tmp_path, RULES, start=start)
    found = pipeopt.evaluate(path, {"energy": {}})["measures"]["energy_cost"]
    assert found == pytest.approx(judge.energy_cost(path), rel=1e-4)


def test_van_zyls_own_schedule_has_its_published_cost():
    found = pipeopt.evaluate(shared("systems/van_zyl.inp"))
    assert found["measures"]["energy_cost"] == pytest.approx(410.92, abs=0.01)
    assert not found["feasible"] and not any(limit["met"] for limit in found["design_limits"])


def test_the_specs_tariff_runs_from_the_start_and_is_exported(tmp_path):
    energy = {"price": [0, 0, 0, 1], "demand_charge": 0}
    problem = problem_of(
        scheme(tmp_path, "", start="4:00"), spec(("Duty", "Assist"), energy=energy)
    )
    for hours, is_free in (("on 0:00-18:00", True), ("on 0:00-10:00, 18:00-20:00", False)):
        design = design_of(problem, schedule_Duty=hours, schedule_Assist="off", tank_East=1500)
        cost = problem.confirm(design[None])["energy_cost"][0]
        assert (cost == 0) == is_free
    assert judge.energy_cost(exported(problem, design, tmp_path / "out.inp")) == pytest.approx(
        cost, rel=2e-3
    )


def test_the_named_scenario_is_the_one_that_is_priced(tmp_path):
    days = [{"name": "quiet day", "extended": True, "demand_multiplier": 0.3}]
    days.append({"name": "usual day", "extended": True})
    path, given = scheme(tmp_path), {"scenario": days, "energy": {"scenario": "usual day"}}
    found = pipeopt.evaluate(path, given)["measures"]["energy_cost"]
    assert found == pytest.approx(judge.energy_cost(path), rel=1e-4)
    assert pipeopt.evaluate(path, given | {"energy": {}})["measures"]["energy_cost"] < 0.9 * found


def cautions_of(problem, design):
    found = Review(problem).cautions(design, check_design(problem, design))
    return {caution.kind: caution.text for caution in found}


def test_without_energy_the_cost_is_capital_and_dear_pumping_is_a_caution():
    given = {"catalog": {"diameters": [150, 250], "unit_costs": [1, 2]}, "pipes": {"ids": "RM1"}}
    problem = problem_of(NETWORKS / "pumped.inp", given)
    assert "energy" not in problem.figure_names
    assert problem.confirm(problem.largest[None])["cost"][0] == 6000
    assert "add [energy] with years" in cautions_of(problem, 0 * problem.largest)["dear_pumping"]
    assert "dear_pumping" not in cautions_of(problem, problem.largest)
    counted = problem_of(NETWORKS / "pumped.inp", given | {"energy": {"years": 20}})
    assert "dear_pumping" not in cautions_of(counted, 0 * problem.largest)


def test_a_schedule_that_leans_on_full_tanks_is_a_caution_and_can_be_forbidden(tmp_path):
    given = {"pumps": {"ids": "all", "schedule": True}, "limits": {"nodes": "demand"}}
    problem = problem_of(scheme(tmp_path), given)
    assert "altitude valve" in cautions_of(problem, problem.largest)["full_tank"]
    given["limits"]["max_tank_level"] = {"West": 4.9}
    capped = problem_of(scheme(tmp_path), given)
    limits = check_design(capped, capped.largest).scenarios[0].limits
    assert [limit.worst[0][:3] for limit in limits if limit.broken] == [
        ("West", pytest.approx(5), 4.9)
    ]
    assert capped.assess(capped.largest[None])[0].violation[0] == pytest.approx(1)


def test_init_prices_energy_where_there_are_pumps(tmp_path):
    def table(name):
        path = write_starter_spec(shutil.copy(NETWORKS / f"{name}.inp", tmp_path))
        return tomllib.loads(path.read_text(encoding="utf-8")).get("energy")

    assert table("pumped") == {"years": 25, "discount_rate": 0.04}  # the file has a price
    assert table("town") == {"price": 0.15, "years": 25, "discount_rate": 0.04}
    assert table("hanoi") is None


def test_leaving_a_pump_out_is_a_caution_unless_a_scenario_closes_one(tmp_path):
    problem = problem_of(scheme(tmp_path), spec())
    design = design_of(problem, pump_Assist="none")
    assert "leaves out pump Assist" in cautions_of(problem, design)["no_standby"]
    assert "no_standby" not in cautions_of(problem, problem.as_drawn)
    tested = problem_of(scheme(tmp_path), spec(scenario=[{"extended": True}, {"closed": "Duty"}]))
    assert "no_standby" not in cautions_of(tested, design)


def test_little_storage_is_a_caution(tmp_path):
    """The demand averages 28 L/s, or 101 m3 an hour."""
    problem = problem_of(scheme(tmp_path), spec())
    found = cautions_of(problem, design_of(problem, tank_East=400, tank_West=0))
    assert "400 m3, or 4.0 hours of demand, against 1,356" in found["little_storage"]
    found = cautions_of(problem, design_of(problem, tank_West=0))
    assert "little_storage" not in found and "leaves out tank West" in found["tank_given_up"]


def test_an_export_says_when_epanets_own_report_covers_another_run(tmp_path):
    for duration, count in (("24:00", 0), ("48:00", 1)):
        problem = problem_of(scheme(tmp_path), spec(scenario={"duration": duration}))
        notes = export_design(problem, problem.as_drawn, check_design(problem, problem.as_drawn))[1]
        assert sum("Set Duration 48:00" in note for note in notes) == count
