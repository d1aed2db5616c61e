"""The calculation sheets, held against EPANET 2.3."""

import shutil

import openpyxl
import pandas as pd
import pytest

import pipeopt
from pipeopt.checks.sheets import elements
from pipeopt.errors import InputError
from tests import judge
from tests.report.runs import AWKWARD_NETWORK, AWKWARD_SPEC, SCRIPT
from tests.support import DATA, NETWORKS, run_pipeopt

ESTATE = NETWORKS / "estate.inp"
FIRE = {"demand_multiplier": 2, "fire_flow": {"flow": 1500, "at_each": ["J-28", "J-13"]}}
FIRE_SPEC = {"scenario": [FIRE], "limits": {"min_pressure": 20}}


def on_the_hour(sheet):
    rows = sheet[sheet["time"].str.fullmatch(r"\d+:00")]
    return rows.assign(seconds=[3600 * int(time[:-3]) for time in rows["time"]])


def assert_agrees(sheet, key, column, expected, tolerance):
    rows = on_the_hour(sheet)
    wanted = [expected[place] for place in zip(rows["seconds"], rows[key], strict=True)]
    assert len(rows) and list(rows[column]) == pytest.approx(wanted, abs=tolerance)


def test_a_picked_design_s_sheets_are_what_epanet_gives_for_its_export(tmp_path):
    run = shutil.copytree(DATA / "run_format_2_equipment", tmp_path / "run")
    export, book = tmp_path / "design.inp", tmp_path / "sheets.xlsx"
    sheets = pipeopt.pick(run, cheapest=True, export=export, results=book).results
    plain = judge.results(export)
    for title, key, column, name, tolerance in (
        ("Junctions", "junction", "demand (LPS)", "demand", 1e-3),
        ("Junctions", "junction", "head (m)", "head", 0.01),
        ("Junctions", "junction", "pressure (m)", "pressure", 0.01),
        ("Pipes", "pipe", "flow (LPS)", "flow", 0.02),
        ("Pipes", "pipe", "velocity (m/s)", "velocity", 0.002),
        ("Pipes", "pipe", "head_loss (m)", "head_loss", 0.01),
        ("Tanks", "tank", "level (m)", "pressure", 0.01),
        ("Tanks", "tank", "inflow (LPS)", "demand", 0.02),
        ("Pumps", "pump", "flow (LPS)", "flow", 0.02),
        ("Pumps", "pump", "power (kW)", "power", 0.02),
    ):
        assert_agrees(sheets[title], key, column, plain[name], tolerance)
    costs = sheets["Energy"].filter(like="cost_a_day")
    assert costs.to_numpy().sum() == pytest.approx(judge.energy_cost(export), rel=1e-3)
    written = pd.read_excel(book, sheet_name=None)
    assert list(written) == list(sheets) and not sheets["Summary"]["breach"].any()
    assert list(written["Pipes"]["flow (LPS)"]) == pytest.approx(
        list(sheets["Pipes"]["flow (LPS)"]), abs=1e-6
    )


def test_a_fire_s_sheets_and_its_available_flow_agree_with_a_bisection_in_epanet():
    sheets = pipeopt.evaluate(ESTATE, FIRE_SPEC, results=True)["results"]
    assert list(sheets["Hydrants"]["hydrant"]) == ["J-28", "J-13"]
    junctions = sheets["Junctions"]["junction"].unique()

    def greatest(hydrant, watched):
        low, high = 0.0, 20_000.0
        while high - low > 1:
            middle = (low + high) / 2
            pressures = judge.results(ESTATE, 2, (hydrant, middle))["pressure"]
            is_met = min(pressures[0, name] for name in watched) >= 20
            low, high = (middle, high) if is_met else (low, middle)
        return low

    for row in sheets["Hydrants"].to_dict("records"):
        hydrant = row["hydrant"]
        plain = judge.results(ESTATE, 2, (hydrant, 1500))
        assert row["residual_pressure (psi)"] == pytest.approx(
            plain["pressure"][0, hydrant], abs=0.01
        )
        assert row["available_flow (GPM)"] == pytest.approx(greatest(hydrant, junctions), rel=2e-3)
        alone = row["available_at_hydrant_alone (GPM)"]
        assert alone == pytest.approx(greatest(hydrant, [hydrant]), rel=2e-3)
        pipes = sheets["Pipes"][sheets["Pipes"]["case"] == row["case"]]
        assert_agrees(pipes, "pipe", "head_loss (ft)", plain["head_loss"], 0.01)


def test_breaches_are_named_and_red_under_frozen_headings(tmp_path):
    flags = "--min-pressure", 40, "--results", "book.xlsx"
    assert run_pipeopt("evaluate", NETWORKS / "two_loop.inp", *flags, cwd=tmp_path).returncode == 0
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    pressures = judge.results(NETWORKS / "two_loop.inp")["pressure"]
    short = {name for (_, name), value in pressures.items() if value < 40 and name != "1"}
    rows = list(book["Junctions"].iter_rows(min_row=2))
    assert short and {row[2].value for row in rows if row[2].fill.patternType} == short
    assert {row[2].value for row in rows if row[-1].value == "minimum pressure"} == short
    summary = [cell.value for cell in book["Summary"][2]]
    assert summary[:5] == ["minimum pressure", "peak", "0:00", "junction", "6"]
    assert summary[-1] == f"not met at {len(short)} of 6"


def test_a_sheet_that_would_be_too_long_keeps_each_element_s_extremes(monkeypatch):
    whole = pipeopt.evaluate(NETWORKS / "pumped.inp", results=True)["results"]
    monkeypatch.setattr(elements, "MOST_ROWS", 10)
    cut = pipeopt.evaluate(NETWORKS / "pumped.inp", results=True)["results"]
    extremes = [
        each["Junctions"].groupby("junction")["pressure (m)"].agg(["min", "max"])
        for each in (whole, cut)
    ]
    pd.testing.assert_frame_equal(*extremes)
    assert len(cut["Junctions"]) < len(whole["Junctions"]) / 5
    assert "Sheet Junctions" in set(cut["Basis"]["topic"]) - set(whole["Basis"]["topic"])


def test_names_that_look_like_formulas_stay_text(tmp_path):
    network = tmp_path / "awkward.inp"
    network.write_text(AWKWARD_NETWORK, encoding="utf-8")
    pipeopt.evaluate(network, AWKWARD_SPEC, results=tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" for cell in cells)
    assert {"=1+1", SCRIPT, "-far"} <= {cell.value for cell in cells}


def test_a_case_without_a_solution_is_a_breach_and_has_no_figures():
    spec = {"scenario": [{"name": "usual"}, {"name": "cut", "duration": 72, "closed": ["P1"]}]}
    sheets = pipeopt.evaluate(NETWORKS / "pumped.inp", spec, results=True)["results"]
    first = sheets["Summary"].iloc[0]
    assert (first["limit"], first["governing_case"]) == ("a solution", "cut") and first["breach"]
    assert set(sheets["Junctions"]["case"]) == {"usual"}


@pytest.mark.parametrize(
    ("name", "words"), [("a.csv", "end its name in .xlsx"), ("b.xlsx", "never overwritten")]
)
def test_a_bad_name_is_refused_before_anything_is_written(name, words, unbroken, tmp_path):
    (tmp_path / "b.xlsx").write_text("mine")
    with pytest.raises(InputError, match=words):
        pipeopt.pick(unbroken, export=tmp_path / "design.inp", results=tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["b.xlsx"]
