"""Small networks on which a search would exploit a gap in the check, judged by EPANET 2.3."""

import re
import shutil

import numpy as np
import pytest

import pipeopt
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.folder import open_run
from pipeopt.search.problem import Scores
from pipeopt.study.stages import refining
from tests import judge
from tests.study.runs import study
from tests.support import CASES, DATA

HOUR = 3600


def optimized(network, folder, **options):
    """A short search; with a price list where there is no spec."""
    network = CASES / f"{network}.inp" if isinstance(network, str) else network
    if "spec" not in options and not network.with_suffix(".toml").exists():
        options["catalog"] = CASES / "small.csv"
    return study(folder / "run", network, **{"evaluations": 300, **options})


def exported(run, folder, role="cheapest"):
    picked = pipeopt.pick(run, export=folder / f"{role}.inp", **{role: True})
    return picked, picked.written.export


@pytest.mark.parametrize(
    ("name", "junction", "least"),
    [
        ("tank_feed", "V1", 20),
        ("pump_timer", "V2", 20),
        ("rotation", "B2", 20),
        ("empty_tank", "V1", 20),
        ("ridge", "RIDGE", 0),
        ("leak_backflow", "HILL", 0),
        ("power_main", "V2", 20),
        ("psv_deadend", "A", 50),
        ("sprinklers", "S3", 20),
    ],
)
def test_the_cheapest_design_is_sound(tmp_path, name, junction, least):
    run = optimized(name, tmp_path)
    design = judge.replay(exported(run, tmp_path)[1])
    assert not judge.faults(design, judge.replay(CASES / f"{name}.inp"))
    assert design.pressures[junction].min() > least - 0.02


def test_a_day_does_not_spend_the_stored_water(tmp_path):
    design = judge.replay(exported(optimized("tank_day", tmp_path), tmp_path)[1], days=1)
    drawn = judge.replay(CASES / "tank_day.inp", days=1)
    assert design.reserves["TK"][-1] > drawn.reserves["TK"][-1] - 0.08


def test_taps_that_cannot_have_the_minimum_keep_what_they_have(tmp_path):
    spec = pipeopt.init(CASES / "low_head.inp", tmp_path / "spec.toml")
    export = exported(optimized("low_head", tmp_path, spec=spec), tmp_path)[1]
    assert judge.replay(export).lowest > 8.13 - 0.11


def test_a_fire_flow_is_delivered_in_full(tmp_path):
    export = exported(optimized("pda_fire", tmp_path), tmp_path)[1]
    export.write_text(export.read_text().replace("7 160 200", "7 160 430"))
    assert judge.replay(export).pressures["7"].min() > 30 - 0.02  # the file's required pressure


def test_unmet_demand_is_a_figure_and_a_caution(tmp_path):
    run = optimized("pda", tmp_path, catalog=None, spec={"limits": {"min_pressure": 20}})
    picked, export = exported(run, tmp_path)
    demands = {"2": 100, "3": 100, "4": 120, "5": 270, "6": 330, "7": 200}
    pressures = judge.replay(export).pressures
    delivered = sum(q * min(pressures[n][-1] / 30, 1) ** 0.5 for n, q in demands.items())
    assert delivered < 1100
    assert picked.figures["unmet_demand"] == pytest.approx(1120 - delivered, abs=0.2)
    assert run.front["unmet_demand"][0] == pytest.approx(1120 - delivered, abs=0.2)
    for cautions in (picked.cautions, run.cautions):
        assert any("of 1,120.00 CMH" in text and "min_pressure = 30" in text for text in cautions)


def test_low_flows_lose_no_design(tmp_path):
    run = optimized("low_flow_valves", tmp_path)
    assert run.front["cost"].min() == 4 * (600 + 450 + 450 + 20)  # 25 mm throughout
    assert not any("dropped" in text for text in run.cautions)


def test_a_static_head_over_the_limit_is_a_caution_or_with_its_scenario_a_refusal(tmp_path):
    cautions = optimized("static_peak", tmp_path / "peak").cautions
    assert any("130.00 m" in text and "demand_multiplier = 0" in text for text in cautions)
    with pytest.raises(pipeopt.NoFeasibleDesignError, match=r"30\.00 m over 100"):
        optimized("static", tmp_path / "shut")


def test_a_spec_is_kept_as_written_and_the_cautions_say_what_it_lets_through(tmp_path):
    spec = {"catalog": {"file": str(CASES / "small.csv")}, "scenario": [{"at": "peak"}]}
    spec["limits"] = {"min_pressure": 20, "nodes": "demand", "pressure_floor": -np.inf}
    front = pipeopt.optimize(
        CASES / "tank_feed.inp", spec, out=tmp_path / "run", evaluations=300, skip_validation=True
    )
    picked, export = exported(front, tmp_path)
    days = judge.replay(export)
    dry_at = days.times[np.argmax(days.reserves["TK"] < 0.01)]
    assert dry_at == pytest.approx(7.4 * HOUR, abs=0.1 * HOUR)
    said = f"Tank TK runs dry at 7:{dry_at // 60 % 60}"
    for cautions in (picked.cautions, front.attrs["cautions"], open_run(front).cautions):
        assert any(said in text and "min_tank_level" in text for text in cautions)
    assert said in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_search_too_short_to_find_anything_returns_the_drawn_network(tmp_path, monkeypatch):
    monkeypatch.setattr(refining, "STARTS_UNTIL", 0)
    run = study(tmp_path, CASES / "tank_feed.inp", evaluations=1, refine=False)
    assert run.front.filter(like="pipe:").values.tolist() == [[100, 100, 150, 100, 80]]
    assert any("still improving" in text for text in run.cautions)


def pumped_town(seed):
    """A well, a pump, a tank and a few streets, with controls of one of four kinds."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 9))
    demands = rng.uniform(1, 6, count)
    rows = [
        f"J{k} {rng.uniform(10, 30):.1f} {q:.2f} {rng.choice(['day', 'night'], p=[0.8, 0.2])}"
        for k, q in enumerate(demands)
    ]
    ends = [(f"J{rng.integers(k)}", f"J{k}") for k in range(1, count)]
    ends += [tuple(f"J{k}" for k in rng.choice(count, 2, replace=False)) for _ in range(2)]
    ends += [("W", "S"), ("D", "J0"), (f"J{count - 1}", "F")]
    pipes = [
        f"P{k} {a} {b} {rng.uniform(100, 900):.0f} {rng.choice([200, 250])} 130"
        for k, (a, b) in enumerate(ends)
    ]
    riser = "1 600" if rng.random() < 0.5 else "60 200"
    controls = [
        "[CONTROLS]\nLINK PU OPEN IF NODE T BELOW 2\nLINK PU CLOSED IF NODE T ABOVE 4.5",
        "[CONTROLS]\nLINK PU CLOSED AT CLOCKTIME 5 PM\nLINK PU OPEN AT CLOCKTIME 10 PM",
        "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 2.5\nTHEN PUMP PU STATUS IS OPEN\n"
        "RULE 2\nIF TANK T LEVEL ABOVE 4.5\nTHEN PUMP PU STATUS IS CLOSED",
        "",
    ][seed % 4]
    sections = {
        "JUNCTIONS": [*rows, "S 8 0", "D 8 0", "F 50 0"],
        "RESERVOIRS": ["W 12"],
        "TANKS": [f"T 62 {rng.uniform(2.5, 4.4):.1f} 0.3 5 {4.5 * demands.sum() ** 0.5:.1f} 0"],
        "PIPES": [*pipes, f"riser F T {riser} 130"],
        "PUMPS": ["PU S D HEAD C"],
        "CURVES": [f"C {demands.sum() * rng.uniform(1.4, 2):.1f} 58"],
        "PATTERNS": ["day 0.4 0.7 1.6 1.1 1.5 0.7", "night 2 1 0.2 0.2 0.6 2"],
        "TIMES": [f"Duration {rng.choice([0, 24])}", "Pattern Timestep 4:00"],
        "OPTIONS": ["Units LPS"],
    }
    text = "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())
    return text + controls + "\n"


@pytest.mark.parametrize("seed", range(8))
def test_generated_towns_get_sound_and_cheaper_designs(tmp_path, seed):
    network = tmp_path / "town.inp"
    network.write_text(pumped_town(seed))
    drawn = judge.replay(network)
    assert not drawn.dry_tanks and drawn.lowest > -5  # the suction may be below zero
    if seed < 4:
        pipeopt.init(network)
    run = study(tmp_path / "run", network, evaluations=150, seed=seed)
    assert run.front["cost"].min() < 0.8 * run.record["as_drawn"]["cost"]
    for role in ("cheapest", "knee"):
        design = judge.replay(exported(run, tmp_path, role)[1])
        assert not judge.faults(design, drawn)
        assert min(p.min() for name, p in design.pressures.items() if name[0] == "J") > 19.8


def test_designs_that_the_final_check_drops_are_counted_and_explained(tmp_path, monkeypatch):
    def lenient(self, *arguments, **options):
        (objectives, violation), solved = assess(self, *arguments, **options)
        return Scores(objectives, violation * (violation > 3)), solved

    assess = DesignProblem.assess
    monkeypatch.setattr(DesignProblem, "assess", lenient)
    run = study(tmp_path, evaluations=500)
    assert run.front["min_pressure"].min() >= 30
    assert any(re.search(r"dropped \d+ of .* m short of 30", text) for text in run.cautions)


def test_the_batch_engine_may_still_be_asked_for_on_a_network_with_a_tank(tmp_path):
    assert optimized("tank_feed", tmp_path, engine="batch").record["engine"]["name"] == "batch"


def test_a_run_of_format_1_stays_the_problem_it_was_and_gets_cautions(tmp_path):
    folder = shutil.copytree(DATA / "run_format_1_tank", tmp_path / "run")
    before = open_run(folder).front
    picked, _ = exported(folder, tmp_path)
    assert picked.figures["cost"] == before["cost"][0]
    assert picked.schedule.set_index("pipe")["diameter"]["FEED1"] == 25
    assert any("Tank TK runs dry" in text for text in picked.cautions)
    assert "Tank TK runs dry" in pipeopt.write_report(folder).read_text(encoding="utf-8")
    same = study(folder, folder / "inputs" / "tank_feed.inp", resume=True)
    assert same.front.equals(before)
    longer = study(folder, folder / "inputs" / "tank_feed.inp", resume=True, evaluations=400)
    assert longer.record["format"] == 1 and longer.front["cost"][0] <= before["cost"][0]
    assert any("Tank TK runs dry" in text for text in longer.cautions)


def test_a_run_of_format_2_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "run_format_2", tmp_path / "run")
    before = open_run(folder).front
    assert exported(folder, tmp_path)[0].figures["cost"] == before["cost"][0]
    resumed = study(folder, folder / "inputs" / "tank_feed.inp", resume=True, evaluations=400)
    assert resumed.comparison["evaluations"].tolist() == [400] * 5
    assert resumed.front["cost"][0] <= before["cost"][0]
    assert resumed.record["format"] == 2 and resumed.comparison["gain"].isna().all()
    assert pipeopt.write_report(folder).stat().st_size


def test_a_run_of_format_3_opens_and_resumes_with_its_starts(tmp_path):
    folder = shutil.copytree(DATA / "run_format_3", tmp_path / "run")
    before, starts = open_run(folder).front, (folder / "starts.csv").read_bytes()
    assert exported(folder, tmp_path)[0].figures["cost"] == before["cost"][0]
    resumed = study(folder, folder / "inputs" / "tank_feed.inp", resume=True, evaluations=400)
    assert resumed.comparison["evaluations"].tolist()[:5] == [400] * 5
    assert resumed.front["cost"][0] <= before["cost"][0]
    assert (folder / "starts.csv").read_bytes() == starts
