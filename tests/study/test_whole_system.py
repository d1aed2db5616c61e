"""Studies that decide pumps, tanks and schedules, from the spec to the export."""

import shutil

import pandas as pd
import pytest

import pipeopt
from tests import judge
from tests.design.decisions.plants import scheme, spec
from tests.support import DATA, NETWORKS, run_pipeopt

QUICK = {"skip_validation": True, "seed": 3}


def test_the_pumped_example_reaches_the_optimum_that_enumeration_gives(tmp_path):
    """All 10,000 designs were run in EPANET 2.3."""
    front = pipeopt.optimize(
        NETWORKS / "pumped.inp", evaluations=1000, out=tmp_path / "run", **QUICK
    )
    row = front.iloc[0]
    assert (round(row["cost"]), row["pump:P1"], row["tank:SR"]) == (4_429_705, "A", 300)
    picked = pipeopt.pick(front, export=tmp_path / "design.inp")
    assert judge.energy_cost(tmp_path / "design.inp") == pytest.approx(294.29, abs=0.01)
    accounts = picked.quantities.groupby("account")["cost"].sum().round().to_dict()
    assert accounts == {"capital": 1_946_800, "energy": 2_482_905}
    assert {"pump P1", "tank SR"} <= set(picked.quantities["item"])
    assert picked.schedule["cost"].sum() == 1_946_800
    shown = run_pipeopt("pick", tmp_path / "run").stdout
    assert "replace  A" in shown and "energy, pump P1" in shown and "nan" not in shown


def test_a_schedule_alone_moves_pumping_to_the_cheap_hours(tmp_path):
    given = {
        "objectives": ["energy_cost"],
        "pumps": {"ids": "all", "schedule": True, "max_starts": 2},
        "limits": {"min_pressure": 20, "nodes": "demand", "min_tank_level": 1},
    }
    path = scheme(tmp_path)
    front = pipeopt.optimize(path, given, evaluations=500, out=tmp_path / "run", **QUICK)
    assert front["energy_cost"][0] < 0.9 * judge.energy_cost(path)
    assert "0:00-" in front["schedule:Duty"][0] and "18:00" not in front["schedule:Duty"][0][:9]
    pipeopt.pick(front, cheapest=True, export=tmp_path / "design.inp")
    assert judge.energy_cost(tmp_path / "design.inp") == pytest.approx(
        front["energy_cost"][0], rel=2e-3
    )
    reserves = judge.replay(tmp_path / "design.inp", days=1).reserves.values()
    assert all(each[-1] > each[0] - 0.001 and each.min() >= 0.499 for each in reserves)
    assert pipeopt.open_run(tmp_path / "run").shortlist["role"][0] == "cheapest"
    compared = pipeopt.compare([tmp_path / "run"], out=tmp_path / "compared")
    assert compared["cheapest"][0] == front["energy_cost"][0]


def test_every_decision_together_gives_one_front_on_any_workers(tmp_path):
    path, given = scheme(tmp_path), spec(("Assist",))
    for workers in (1, 2):
        out = tmp_path / f"run{workers}"
        front = pipeopt.optimize(path, given, evaluations=300, workers=workers, out=out, **QUICK)
    assert (tmp_path / "run1/front.csv").read_bytes() == (out / "front.csv").read_bytes()
    assert all(len(own) for own in pipeopt.open_run(out).fronts.values())
    assert (front["schedule:Assist"][front["pump:Assist"] == "none"] == "off").all()
    for row in (0, len(front) - 1):
        pipeopt.pick(out, front["design"][row], export=tmp_path / f"{row}.inp")
        cost = judge.energy_cost(tmp_path / f"{row}.inp")
        assert cost == pytest.approx(front["energy_cost"][row], rel=2e-3)


def test_the_epanet_engine_searches_them_too(tmp_path):
    search = {"evaluations": 60, "engine": "epanet", "objectives": ["capital_cost", "energy_cost"]}
    front = pipeopt.optimize(
        scheme(tmp_path), spec(("Assist",)), out=tmp_path / "run", **search, **QUICK
    )
    assert len(front) > 1 and front["energy_cost"].is_monotonic_decreasing
    picked = pipeopt.pick(front, budget=front["capital_cost"][1])
    assert picked.design == front["design"][1]


def test_a_stored_run_with_every_kind_of_column_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "run_format_2_equipment", tmp_path / "run")
    before = pipeopt.open_run(folder).front
    assert {"pump:Duty", "tank:East", "schedule:Assist", "energy_cost"} <= set(before.columns)
    picked = pipeopt.pick(folder, cheapest=True, export=tmp_path / "design.inp")
    assert picked.figures["cost"] == pytest.approx(before["cost"][0])
    files = (folder / "inputs/scheme.inp", spec(("Assist",)))
    after = pipeopt.optimize(*files, out=folder, resume=True, evaluations=150)
    assert after["cost"].min() <= before["cost"].min()
    both = pd.merge(before, after, on=[name for name in before.columns if ":" in name])
    assert (both["design_x"] == both["design_y"]).all()


def test_a_front_that_excel_saved_again_gives_the_same_design(tmp_path):
    folder = shutil.copytree(DATA / "run_format_2_equipment", tmp_path / "run")
    front = pipeopt.open_run(folder).front
    expected = [pipeopt.pick(folder, design).figures for design in front["design"][:3]]
    front[::-1].to_csv(folder / "front.csv", sep=";", decimal=",", index=False, float_format="%.6g")
    assert [pipeopt.pick(folder, design).figures for design in front["design"][:3]] == expected
    cell = front["pump:Duty"].iloc[-1]
    chosen = pipeopt.pick(folder, where=f"pump:Duty={cell.lower()}").design
    assert chosen == front["design"][front["pump:Duty"] == cell].iloc[0]
