import json
import re
import shutil
from contextlib import closing
from hashlib import sha256

import pandas as pd
import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

import pipeopt
from pipeopt.brief.inputs import load_brief
from pipeopt.cli.app import app
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from pipeopt.runs.tables import table_bytes
from tests.network.samples import BASE, plain_heads
from tests.support import DATA, NETWORKS

EXACT = pd.read_csv(DATA / "two_loop.exact.csv")
ODD_IDS = {"1": "=1+1", "2": "<script>", "3": "a[red]b", "4": "管四", "5": "管五"}


def make_run(folder, renamed):
    """A run folder whose front is the exact one of the two-loop network."""
    folder.mkdir()
    text = re.sub(r"(?m)^\d(?= \d \d 1000)", lambda found: renamed.get(found[0], found[0]), BASE)
    (folder / "net.inp").write_bytes(text.encode())
    brief = load_brief(folder / "net.inp", NETWORKS / "two_loop.toml")
    pipes = EXACT.filter(like="pipe:").rename(
        columns={f"pipe:{a}": f"pipe:{b}" for a, b in renamed.items()}
    )
    with closing(DesignProblem(brief)) as problem:
        front = problem.confirm(problem.decisions.designs_of(pipes)).drop(columns="violation")
    front.insert(0, "design", [f"d{row:02}x" for row in range(len(front))])
    (folder / "front.csv").write_bytes(table_bytes(front))
    (folder / "shortlist.csv").write_bytes(
        table_bytes(front[:3].assign(role="", outage_supply=[0.1, 0.9, 0.8]))
    )
    (folder / "inputs").mkdir()
    for name, data in brief.files().items():
        (folder / "inputs" / name).write_bytes(data)
    record = json.loads((DATA / "run_format_1" / "run.json").read_text())
    record |= {"objectives": brief.spec.objectives, "brief": brief.stored().model_dump()}
    record["inputs"] = {name: sha256(data).hexdigest() for name, data in brief.files().items()}
    record["settings"] |= {"engine": "epanet", "algorithms": []}
    (folder / "run.json").write_text(json.dumps(record))
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("picking") / "run", {})


@pytest.fixture(scope="module")
def odd_run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("picking") / "run", ODD_IDS)


@pytest.mark.parametrize("budget", [450_000, "450,000", "$450k", "0.45M", "450 000 USD", "4.5e5"])
def test_a_budget_buys_the_most_reliable_design_within_it(run, budget):
    best = EXACT[EXACT["cost"] <= 450_000].iloc[-1]
    picked = pipeopt.pick(run, budget=budget)
    assert picked.figures["cost"] == best["cost"] == picked.quantities["cost"].sum()
    assert picked.schedule["diameter"].tolist() == best.filter(like="pipe:").tolist()
    assert not any(picked.written)


def test_the_knee_is_the_design_farthest_from_the_line_between_the_ends(run):
    points = EXACT[["cost", "surplus_head_variance"]].to_numpy()
    (dx, dy), (x, y) = points[-1] - points[0], (points - points[0]).T
    expected = EXACT["cost"][abs(dx * y - dy * x).argmax()]
    assert (
        pipeopt.pick(run, knee=True).figures["cost"]
        == pipeopt.pick(run).figures["cost"]
        == expected
    )


def test_ids_conditions_and_their_combinations(run):
    assert pipeopt.pick(run, "D07").design == "d07x"
    assert pipeopt.pick(run, budget=419_000).design == "d00x"
    wide = EXACT[(EXACT["pipe:2"] >= 500) & (EXACT["surplus_head_variance"] < 30)]
    conditions = ["pipe:2 >= 500", "Surplus_Head_Variance<30"]
    assert pipeopt.pick(run, where=conditions).figures["cost"] == wide["cost"].min()
    assert pipeopt.pick(run, where=conditions, budget=1e9).figures["cost"] == wide["cost"].max()
    tested = pipeopt.pick(run, where="outage_supply>=80%")
    assert (tested.design, "shortlist" in tested.reason) == ("d01x", True)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"budget": 400_000}, "cheapest of the front costs 419,000 USD: use --budget 419000"),
        ({"budget": "plenty"}, "not an amount"),
        ({"budget": 5e5, "knee": True}, "Choose in one way"),
        ({"design": "d7x"}, 'no design "d7x". Did you mean'),
        ({"design": "d0"}, '10 design IDs start with "d0"'),
        ({"design": "d00x", "where": "cost>5e5"}, "Design d00x does not meet cost>5e5"),
        ({"where": "min_presure>=30"}, 'Did you mean "min_pressure"'),
        ({"where": "min_pressure"}, "quotation marks"),
        ({"where": "cost>=high"}, '"high" is not a number'),
        ({"where": "cost<1"}, "No design on the front has cost<1: there, cost runs from 419,000"),
        ({"schedule": "pipes.pdf"}, r"\.csv or \.xlsx"),
        ({"export": "design.xlsx"}, r"end its name in \.inp"),
        ({"schedule": "a.csv", "quantities": "a.csv"}, "one table only"),
    ],
)
def test_a_choice_that_cannot_be_made_is_explained(run, choice, message):
    with pytest.raises(InputError, match=message):
        pipeopt.pick(run, **choice)


def test_the_export_has_the_pressures_of_its_row_and_comes_with_its_tables(run, tmp_path):
    written = pipeopt.pick(run, "d00x", export=tmp_path / "new folder" / "设计.inp").written
    assert [path.name for path in written] == [
        "设计.inp",
        "设计.schedule.csv",
        "设计.quantities.csv",
    ]
    heads = plain_heads(written.export.read_bytes())
    assert heads[b"6"][0] - 165 == pytest.approx(30.444, abs=0.005)  # the published optimum
    for table in written[1:]:
        assert pd.read_csv(table)["cost (USD)"].sum() == 419_000


def test_nothing_is_overwritten_and_a_failure_leaves_nothing(run, tmp_path):
    (tmp_path / "a.schedule.csv").write_text("mine")
    assert pipeopt.pick(run, export=tmp_path / "a.inp").written.schedule.name == "a-2.schedule.csv"
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="already exists"):
        pipeopt.pick(run, "d00x", export=tmp_path / "a.inp")
    with pytest.raises(InputError, match="Cannot write"):
        pipeopt.pick(run, schedule=tmp_path / "b.csv", export=tmp_path / "a.inp" / "b.inp")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_odd_ids_stay_text_on_the_terminal_and_in_the_tables(odd_run, tmp_path):
    files = ["--schedule", tmp_path / "s.csv", "--quantities", tmp_path / "q.xlsx"]
    arguments = [
        "pick",
        odd_run,
        "--where",
        "pipe:=1+1>=450",
        "--export",
        tmp_path / "e.inp",
        *files,
    ]
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == 0, done.exception
    assert all(name in done.stdout for name in (*ODD_IDS.values(), "419,000 USD"))
    assert pd.read_csv(tmp_path / "s.csv")["pipe"][:4].tolist() == [
        "'=1+1",
        "<script>",
        "a[red]b",
        "管四",
    ]
    book = load_workbook(tmp_path / "q.xlsx")
    assert book.sheetnames == ["Bill of quantities", "Pipe schedule"]
    assert (book["Pipe schedule"]["A2"].value, book["Pipe schedule"]["A2"].data_type) == (
        "=1+1",
        "s",
    )


def test_a_front_that_excel_sorted_and_saved_in_a_code_page_without_its_letters(odd_run, tmp_path):
    folder = shutil.copytree(odd_run, tmp_path / "run")
    front = pd.read_csv(folder / "front.csv")[::-1]
    text = front.to_csv(sep=";", decimal=",", index=False, float_format="%.6g")
    (folder / "front.csv").write_bytes(text.encode("cp1252", "replace"))
    picked, expected = (pipeopt.pick(where, budget=450_000) for where in (folder, odd_run))
    assert (picked.figures, picked.notes) == (expected.figures, [])


def test_an_edited_row_is_judged_by_its_pipes(run, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    front = pd.read_csv(folder / "front.csv")
    front.loc[[0, 1], "pipe:1"] = 609.6, 25.4
    (folder / "front.csv").write_bytes(table_bytes(front))
    picked = pipeopt.pick(folder, "d00x")
    assert picked.figures["cost"] == 419_000 + 1000 * (550 - 130)
    assert "has been edited" in picked.notes[0]
    with pytest.raises(InputError, match="d01x breaks a limit"):
        pipeopt.pick(folder, "d01x")
