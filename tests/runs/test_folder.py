import hashlib
import json
import re

import numpy as np
import pandas as pd
import pytest
import wntr

from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError, NoFeasibleDesignError
from pipeopt.runs.folder import open_run
from pipeopt.search.algorithms.registry import PUBLISHED
from pipeopt.study.stages import confirming, refining
from tests.study.runs import SMALL, TWO_LOOP, Listener, front_bytes, own_two_loop, study
from tests.support import DATA, NETWORKS

QUICK = {"algorithms": ["amopso-da"], "evaluations": 600, "refine": False}


def dominated(points):
    at_most = (points[:, None] <= points[None]).all(axis=2)
    return (at_most & ~np.eye(len(points), dtype=bool)).any()


def test_the_default_run_finds_the_exact_front(tmp_path):
    exact = pd.read_csv(DATA / "two_loop.exact.csv")
    front = study(tmp_path).front
    assert front["cost"].tolist() == exact["cost"].tolist()
    variance = "surplus_head_variance"
    assert front[variance].tolist() == pytest.approx(exact[variance].tolist(), abs=0.003)


def test_front_files_share_their_columns_and_hold_only_sound_rows(unbroken):
    measures = ["surplus_head_variance", "todini_index", "network_resilience", "min_surplus_head"]
    columns = ["design", "cost", *measures, "min_pressure", "max_velocity", "found_by"]
    assert list(unbroken.fronts) == list(PUBLISHED)
    for front in (unbroken.front, *unbroken.fronts.values()):
        assert list(front.columns) == [*columns, *(f"pipe:{pipe}" for pipe in range(1, 9))]
        assert len(front) and front["cost"].is_monotonic_increasing and front["design"].is_unique
        assert (front["min_pressure"] >= 30).all()
        assert not dominated(front[["cost", "surplus_head_variance"]].to_numpy())


def test_rows_agree_with_wntrs_simulator(unbroken, tmp_path):
    for _, row in unbroken.shortlist.iloc[[0, -1]].iterrows():
        model = wntr.network.WaterNetworkModel(str(TWO_LOOP))
        for name, pipe in model.pipes():
            pipe.diameter = row[f"pipe:{name}"] / 1000
        solved = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "check"))
        pressures = solved.node["pressure"].iloc[0][model.junction_name_list]
        assert row["min_pressure"] == pytest.approx(pressures.min(), abs=0.01)
        assert row["surplus_head_variance"] == pytest.approx(pressures.var(ddof=0), abs=0.05)


def test_a_design_has_one_id_everywhere_and_its_finders_are_named(unbroken):
    rows = pd.concat([unbroken.front, *unbroken.fronts.values()])
    pipes = [name for name in rows.columns if name.startswith("pipe:")]
    assert len(rows.drop_duplicates(pipes)) == len(rows.drop_duplicates(["design", *pipes]))
    assert len(rows.drop_duplicates(pipes)) == rows["design"].nunique()
    assert all(re.fullmatch(r"d[^\Waeiou]{8}", design) for design in rows["design"])
    for design, found_by in unbroken.front[["design", "found_by"]].to_numpy():
        holders = [name for name, own in unbroken.fronts.items() if design in set(own["design"])]
        assert found_by == ("+".join(holders) or "refinement")


def test_the_folder_stands_alone(unbroken):
    for name in ("two_loop.inp", "two_loop.toml"):
        data = (NETWORKS / name).read_bytes()
        assert (unbroken.path / "inputs" / name).read_bytes() == data
        assert unbroken.record["inputs"][name] == hashlib.sha256(data).hexdigest()
    assert (unbroken.record["format"], unbroken.record["status"]) == (3, "finished")
    assert unbroken.record["validation"]["ccmopso"] == {"skipped": True}
    assert unbroken.comparison["evaluations"].tolist()[:5] == [1500] * 5
    assert set(unbroken.convergence["algorithm"]) == {*PUBLISHED, "refinement"}
    assert unbroken.shortlist["outage_supply"].between(0, 1).all()


def test_an_algorithm_finds_the_same_front_alone(unbroken, tmp_path):
    alone = study(tmp_path, algorithms="ccmopso", refine=False, **SMALL)
    files = front_bytes(alone.path)
    assert files["front.csv"] == files["ccmopso.csv"] == front_bytes(unbroken.path)["ccmopso.csv"]


def test_designs_that_epanet_rejects_are_left_out(tmp_path, monkeypatch):
    evaluate = DesignProblem.evaluate

    def lenient(problem, variables):
        objectives, violation = evaluate(problem, variables)
        return objectives, np.maximum(violation - 3, 0)

    monkeypatch.setattr(DesignProblem, "evaluate", lenient)
    run = study(tmp_path, **QUICK | {"evaluations": 3000})
    assert len(run.front) < len(np.load(tmp_path / "checkpoint.npz")["0/designs"])
    assert run.front["min_pressure"].min() >= 30


def test_a_long_front_is_thinned_between_its_ends(tmp_path, monkeypatch):
    options = QUICK | {"objectives": ["cost", "network_resilience"], "evaluations": 3000}
    whole = study(tmp_path / "whole", **options).front["design"].tolist()
    monkeypatch.setattr(confirming, "MAX_ROWS", 8)
    thinned = study(tmp_path / "thinned", **options).front["design"].tolist()
    assert len(thinned) == 8 < len(whole)
    assert (thinned[0], thinned[-1]) == (whole[0], whole[-1])


@pytest.mark.parametrize(
    ("value", "written"),
    [(38643523.456, 38643523.46), (0.153512349, 0.15351235), (1.234567891e-9, 1.2345679e-9)],
)
def test_figures_keep_eight_digits_and_the_cents(value, written):
    assert confirming.rounded(value) == written


def test_several_runs_differ_and_are_merged(tmp_path):
    one = study(tmp_path / "one", **QUICK).front
    run = study(tmp_path / "three", runs=3, **QUICK)
    assert run.comparison.loc[0, "runs"] == 3 and run.comparison.loc[0, "hypervolume_iqr"] > 0
    assert run.front["cost"].min() <= one["cost"].min()
    assert set(run.front["design"]) - set(one["design"])


def test_under_time_every_algorithm_and_the_refinement_get_a_turn(tmp_path):
    run = study(tmp_path, time=0.5)
    assert (run.comparison["evaluations"] > 0).all()
    assert run.record["settings"]["evaluations"] is None
    assert study(tmp_path, time=run.record["search"]["seconds"] + 0.5, resume=True).record[
        "search"
    ]["refinement"]


def test_with_no_feasible_design_the_junctions_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(refining, "STARTS_UNTIL", 0)  # they would find one
    # Junction 6 lies 45 m below the reservoir: only a few very large designs give it 42.5 m, and
    # the largest of all gives junction 3 too much.
    network = own_two_loop(tmp_path)
    with network.with_suffix(".toml").open("a") as spec:
        spec.write("max_pressure_at = { 3 = 47 }")
    tmp_path /= "run"
    with pytest.raises(
        NoFeasibleDesignError, match=r"(?s)22 evaluations.*junction 3 is .* over 47"
    ):
        study(
            tmp_path,
            network,
            min_pressure=42.5,
            algorithms="amopso-da",
            evaluations=20,
            refine=False,
        )
    assert open_run(tmp_path).record["status"] == "infeasible"
    resumed = study(tmp_path, network, resume=True, evaluations=5000)
    assert resumed.front["min_pressure"].min() >= 42.5


def test_parameters_come_from_the_spec_and_the_call(tmp_path):
    spec = tmp_path / "spec.toml"
    text = TWO_LOOP.with_suffix(".toml").read_text(encoding="utf-8")
    spec.write_text(f"{text}\n[algorithm.amopso-da]\npopulation = 30\narchive = 40\n")
    run = study(tmp_path / "run", spec=spec, parameters={"amopso-da": {"archive": 7}}, **QUICK)
    used = run.record["settings"]["parameters"]["amopso-da"]
    assert (used["population"], used["archive"]) == (30, 7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluations": 0}, "--evaluations must be a whole number from 1"),
        ({"evaluations": 10, "time": 1}, "not both"),
        ({"time": float("nan")}, "--time must be"),
        ({"seed": -1}, "--seed"),
        ({"workers": 1.5}, "--workers"),
        ({"engine": "epant"}, 'Did you mean "epanet"'),
        ({"algorithms": ["cmopso"]}, 'Did you mean "ccmopso"'),
        ({"parameters": {"cmopso": {}}}, 'Did you mean "ccmopso"'),
        ({"parameters": {"population": 3}}, "by algorithm"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_earlier_results_and_other_files_are_never_overwritten(finished, tmp_path):
    before = front_bytes(finished)
    with pytest.raises(InputError, match="earlier run"):
        study(finished, **QUICK)
    with pytest.raises(InputError, match="not empty"):
        study(finished / "fronts", resume=True, **QUICK)
    with pytest.raises(InputError, match="is a file"):
        study(finished / "front.csv", **QUICK)
    assert front_bytes(finished) == before


def test_two_runs_cannot_write_into_one_folder(tmp_path):
    refusals = []

    def intrude(stage, _):
        if stage.startswith("Checking"):
            with pytest.raises(InputError, match="Another run") as refusal:
                study(tmp_path, resume=True)
            refusals.append(refusal)

    assert len(study(tmp_path, monitor=Listener(intrude), **QUICK).front) and refusals


def test_a_folder_that_is_not_a_run_of_this_format_is_refused(finished):
    with pytest.raises(InputError, match=re.escape(f"Did you mean {finished}?")):
        open_run(finished.parent)
    record = finished / "run.json"
    record.write_text(json.dumps(json.loads(record.read_bytes()) | {"format": 99}))
    with pytest.raises(InputError, match="has format 99"):
        open_run(finished)
    record.write_text('{"format": 1, "sta')
    with pytest.raises(InputError, match="damaged"):
        open_run(finished)
