"""`pipeopt validate` as a user meets it, and the protocols behind `--paper`."""

import os

import pandas as pd
import pytest
from typer.testing import CliRunner

from pipeopt.cli.app import app
from pipeopt.errors import InputError
from pipeopt.search.algorithms.registry import PUBLISHED, find_strategy, make_parameters
from pipeopt.validation.ablations import ablations
from pipeopt.validation.columns import standing_columns, tally
from pipeopt.validation.plan import Plan
from pipeopt.validation.protocols import experiments
from pipeopt.validation.published import PublishedFigure, published_figures
from tests.support import ROOT, run_pipeopt

ONE_ROW = ("--paper", "--algorithm", "amopso-da", "--problem", "zdt1", "--baseline", "none")


def validate(*arguments):
    words = ["validate", "--workers", "1", *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def test_quick_validation_writes_tables_and_pictures(tmp_path):
    result = validate("--algorithm", "CCMOPSO", "--suite", "dtlz", "--runs", 1, "--out", tmp_path)
    assert result.exit_code == 0
    assert "All 2 checks passed" in result.stdout
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary["algorithm"]) == ["ccmopso", "nsga2"] * 2
    assert list(summary["result"]) == ["pass", "baseline"] * 2
    assert summary["evaluations"].nunique() == 1
    points = pd.read_csv(tmp_path / "fronts" / "dtlz2-m4-n13.csv")
    assert ((points[["f1", "f2", "f3", "f4"]] ** 2).sum(axis=1) >= 1 - 1e-9).all()
    pictures = [path.read_bytes()[:4] for path in tmp_path.glob("fronts/*.png")]
    assert pictures == [b"\x89PNG"] * 2


def test_random_search_and_a_crippled_optimizer_fail_as_plug_ins(tmp_path):
    package = tmp_path / "broken-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(
        "[pipeopt.strategies]\n"
        "lawless = tests.validation.strategies:Lawless\n"
        "random-search = tests.validation.strategies:RandomSearch\n"
        "no-selection = tests.validation.strategies:NoSelection\n"
    )
    result = run_pipeopt(
        *("validate", "--algorithm", "random-search", "--algorithm", "no-selection"),
        *("--problem", "zdt1", "--problem", "wfg5", "--runs", 1, "--workers", 1),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
    )
    assert result.returncode == 1, result.stderr
    assert "4 of 4 checks failed: random-search, no-selection" in result.stdout
    assert len(list(tmp_path.glob("results/validation-quick-*/summary.csv"))) == 1
    result = run_pipeopt(
        *("validate", "--algorithm", "lawless", "--problem", "zdt1", "--problem", "fenced"),
        *("--runs", 1, "--workers", 1, "--out", "lawless"),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
    )
    assert "1 of 2 checks failed: lawless" in result.stdout


def test_paper_validation_resumes_and_repeats_a_damaged_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    validate(*ONE_ROW, "--runs", 2)
    first, second = sorted(tmp_path.glob("results/*/runs/*.npz"))
    written = first.stat().st_mtime_ns
    second.write_bytes(second.read_bytes()[:100])
    result = validate(*ONE_ROW, "--runs", 3, "--resume")
    assert "1 of 3 runs done" in result.stderr
    assert first.stat().st_mtime_ns == written
    row = pd.read_csv(first.parent.parent / "paper.csv").iloc[0]
    assert (row["runs"], row["evaluations"], row["published"]) == (3, 20_000, 0.003991)
    assert 0.0036 < row["mean"] < 0.01 and row["deviation"] > 0
    assert row["result"] == "reached" and row["standing"] in ("beaten", "within tolerance")
    picture = first.parent.parent / "fronts" / "amopso-da_zdt1-m2-n30.png"
    assert picture.read_bytes()[:4] == b"\x89PNG"


def test_paper_validation_marks_a_baseline(tmp_path):
    validate(*ONE_ROW[:-1], "moead", "--runs", 4, "--out", tmp_path)
    row = pd.read_csv(tmp_path / "paper.csv").iloc[0]
    assert row["moead"] > row["mean"] and row["vs_moead"] == "+"


def test_an_ablation_shows_its_effect(tmp_path):
    filters = "--algorithm", "moead-guaw", "--problem", "dtlz5"
    validate("--ablations", *filters, "--runs", 1, "--out", tmp_path)
    row = pd.read_csv(tmp_path / "ablations.csv").iloc[0]
    assert row["change"] == "fixed weights" and row["changed_igd"] > 1.5 * row["igd"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--suite", "dltz"], 'Did you mean "dtlz"'),
        (["--problem", "zdt5"], "no test problem"),
        (["--algorithm", "nsga"], "Did you mean"),
        (["--runs", 0], "1 or more"),
        (["--runs", 10**9], "up to 1,000"),
        (["--problem", "wfg9"], "--paper has more"),
        (["--paper", "--algorithm", "nsga2"], "--baseline nsga2"),
        (["--paper", "--algorithm", "ccmopso", "--suite", "wfg"], "passes every filter"),
        (["--baseline", "rvea"], "needs --paper"),
        (["--paper", "--ablations"], "not both"),
        (["--paper", "--resume"], "to resume"),
    ],
)
def test_a_wrong_request_is_refused_before_anything_is_written(
    arguments, words, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        validate(*arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mode", [(), ONE_ROW])
def test_other_files_are_never_overwritten(tmp_path, mode):
    mine = tmp_path / "summary.csv"
    mine.write_text("mine")
    for out, words in ((tmp_path, "not empty"), (mine, "is a file"), (mine / "a", "be written")):
        with pytest.raises(InputError, match=words):
            validate(*mode, "--out", out)
    assert mine.read_text() == "mine"


def test_every_published_figure_has_exactly_one_experiment():
    stated = [e for e in experiments() if not e.setup.problem.variant]
    found = [e.figure(indicator) for e in stated for indicator in e.setup.indicators]
    found = [figure for figure in found if figure]
    assert len(found) == 195 and set(found) == set(published_figures())
    assert sum(not figure.doubt for figure in found) == 177


def test_runs_are_the_paper_s_unless_given():
    its = {"kind": "paper", "algorithms": ["maoea-its"], "problems": ["wfg4"]}
    assert len(Plan(**its).trials()) == 5 * 30 * 2
    assert len(Plan(**its, baselines=["none"], runs=5, many_objective_runs=3).trials()) == 21


def test_every_optimizer_has_ablations_with_valid_parameters():
    assert {ablation.whole.algorithm for ablation in ablations()} == set(PUBLISHED)
    for ablation in ablations():
        strategy = find_strategy(ablation.whole.algorithm)
        assert make_parameters(strategy, ablation.changed.overrides) != strategy.Parameters()


def test_tolerances_are_ten_percent_of_igd_and_three_of_hypervolume():
    igd, hv = (PublishedFigure("", "", 2, None, name, 1.0, "") for name in ("igd", "hv"))
    assert [igd.is_reached_by(value) for value in (0.5, 1.09, 1.11)] == [True, True, False]
    assert [hv.is_reached_by(value) for value in (1.5, 0.98, 0.96)] == [True, True, False]
    assert [igd.standing_of(value) for value in (0.99, 1, 1.11)] == [
        "beaten", "within tolerance", "missed",
    ]  # fmt: skip


def test_the_tally_keeps_four_counts_apart_and_names_a_doubted_figure_that_is_far_off():
    rows = [
        ("zdt1", 0.0041, "within tolerance", "", ""),
        ("zdt2", 0.003, "beaten", "", ""),
        ("zdt4", 0.32, "missed", "too good", ""),
        ("wfg1", 0.003, "beaten", "", "rounded"),
    ]
    table = pd.DataFrame(rows, columns=["problem", "mean", "standing", "doubt", "variant"])
    table = table.assign(algorithm="amopso-da", indicator="igd", published=0.004)
    assert [cells[-1] for cells in standing_columns(table).values()] == ["All", *"11011"]
    text = tally(table)
    assert "Of 2 undoubted figures: 1 beaten, 1 within tolerance, 0 missed" in text
    assert "zdt4, with igd 0.32 against 0.004" in text and "100%" not in text


def test_other_seeds_give_other_trials():
    assert {trial.seed for trial in Plan(runs=2, first_seed=21).trials()} == {21, 22}
