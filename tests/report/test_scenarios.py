"""The report's scenarios, hours, colours and plots, in a browser and against EPANET 2.3."""

import shutil

import pytest

import pipeopt
from pipeopt.report import scenarios
from tests import judge
from tests.report.runs import IMAGE, QUICK
from tests.report.test_page import cells, number, picture, select
from tests.support import DATA, NETWORKS

STATE = "(({data, store}) => new NetworkState(data, store.state))(await report)"


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    """A day of pumps and tanks, and EPANET's own results for its knee."""
    run = shutil.copytree(DATA / "run_format_2_equipment", tmp_path_factory.mktemp("r") / "run")
    pipeopt.write_report(run)
    pipeopt.pick(run, export=run / "knee.inp")
    return pipeopt.open_run(run), judge.results(run / "knee.inp")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    out = tmp_path_factory.mktemp("town") / "run"
    options = {"algorithms": "ccmopso", "evaluations": 200, **QUICK}
    return pipeopt.open_run(pipeopt.optimize(NETWORKS / "town.inp", out=out, **options))


def evaluate(page, body):
    return page.evaluate(f"async () => {{ const state = {STATE}; {body} }}")


def place_of(page, kind, name):
    """Where a node, or the middle of a link, is on the map."""
    where = "map.points[data.nodeIndex" if kind == "node" else "middle(map.paths[data.linkIndex"
    script = f"name => report.then(({{data, map}}) => {where}.get(name)]{')' * (kind == 'link')})"
    return dict(zip("xy", page.evaluate(script, name), strict=True))


def chart_of(page, name):
    return page.evaluate("name => report.then(({charts}) => charts[name].content)", name)


def test_the_hour_changes_the_map_and_a_pipe_s_results_are_epanet_s(open_report, scheme):
    run, plain = scheme
    page = open_report(run)
    before = picture(page, "#map")
    step = evaluate(page, "return state.scenario.times.indexOf(3 * 3600)")
    page.fill("#hour", str(step))
    assert page.inner_text("#hour-text") == "3:00" and "at 3:00" in page.inner_text("#map-note")
    assert picture(page, "#map") != before
    network = page.evaluate("report.then(({data}) => data.network)")
    for node, name in enumerate(network["nodes"]["id"]):
        if network["nodes"]["kind"][node] == "junction":
            shown = evaluate(page, f"return state.pressure({node})")
            assert shown == pytest.approx(plain["pressure"][3 * 3600, name], abs=0.02)
    pipes = [
        n for n, k in zip(*map(network["links"].get, ("id", "kind")), strict=True) if k == "pipe"
    ]
    pipe = max(pipes, key=lambda name: plain["head_loss"].get((3 * 3600, name), 0))
    page.hover("#map", position=place_of(page, "link", pipe))
    lines = {line.split()[0]: line.split() for line in page.inner_text("#tooltip").splitlines()}
    for word, at, name in (
        ("Flow", 1, "flow"),
        ("Velocity", 1, "velocity"),
        ("Head", 2, "head_loss"),
    ):
        assert number(lines[word][at]) == pytest.approx(abs(plain[name][3 * 3600, pipe]), rel=0.012)


def test_tank_levels_pump_runs_and_duty_points_are_epanet_s(open_report, scheme, tmp_path):
    run, with_tanks = scheme[0], tmp_path / "tanks.inp"
    design = pipeopt.pick(run, where="tank:West=keep", cheapest=True, export=with_tanks).design
    page, plain = open_report(run), judge.results(with_tanks)
    select(page, list(run.front["design"]).index(design))
    tank = next(each for each in chart_of(page, "tanks")["series"] if not each.get("keyless"))
    levels = dict(map(tuple, tank["points"]))
    for hour in (0, 6, 18):
        expected = plain["pressure"][3600 * hour, tank["title"].split()[1]]
        assert levels[hour] == pytest.approx(expected, abs=0.01)
    schedules = chart_of(page, "schedules")
    assert schedules["bands"] and schedules["series"][0]["title"] == "Tariff"
    for band in schedules["bands"]:
        runs = [any(start <= hour < end for start, end in band["spans"]) for hour in range(24)]
        assert runs == [plain["flow"][3600 * hour, band["title"]] > 0 for hour in range(24)]
    duty = next(
        each for each in chart_of(page, "duties")["series"] if each.get("marker") and each["points"]
    )
    pump = duty["title"].split()[1].rstrip(",")
    flows = [flow for (time, name), flow in plain["flow"].items() if name == pump and flow > 0]
    assert max(flow for flow, _ in duty["points"]) == pytest.approx(max(flows), abs=0.05)


def test_the_grade_line_runs_from_the_source_to_the_junction_typed_or_clicked(
    open_report, two_loop, tmp_path
):
    pipeopt.pick(two_loop, export=tmp_path / "knee.inp")
    heads = judge.results(tmp_path / "knee.inp")["head"]
    page = open_report(two_loop)
    page.fill("#grade-junction", "7")
    page.press("#grade-junction", "Enter")
    line = chart_of(page, "grade")["series"][1]
    assert (line["names"][0], line["names"][-1]) == ("1", "7")
    assert [x for x, _ in line["points"]] == [1000 * step for step in range(len(line["names"]))]
    expected = [heads[0, name] for name in line["names"]]
    assert [y for _, y in line["points"]] == pytest.approx(expected, abs=0.02)
    assert expected == sorted(expected, reverse=True)
    page.click("#map", position=place_of(page, "node", "2"))
    assert chart_of(page, "grade")["series"][1]["names"] == ["1", "2"]
    page.fill("#grade-junction", "nowhere")
    page.press("#grade-junction", "Enter")
    assert page.get_attribute("#grade-junction", "aria-invalid") == "true"
    assert not any(map(page.is_visible, ("#tank-levels", "#duty-points", "#hour", "#scenario")))


def test_fires_are_one_scenario_shown_at_their_worst(open_report, town):
    page = open_report(town)
    options = page.locator("#scenario option").all_inner_texts()
    assert options == ["peak hour", "fire: worst of 3", "power cut"]
    fires = [c for c in pipeopt.pick(town).check.scenarios if c.case.name.startswith("fire")]
    worst = min(fires, key=lambda case: case.limits[0].worst[0].margin).case.name
    assert cells(page, "#scenario-table tbody tr")[1][:2] == ["fire", f"{worst}, the worst of 3"]
    shown = set()
    for index, name in enumerate(("peak hour", worst, "power cut")):
        page.select_option("#scenario", str(index))
        assert f"“{name}”" in page.inner_text("#map-note")
        assert f"“{name}”" in page.inner_text("#limits")
        shown.add(picture(page, "#map"))
    assert len(shown) == 3


def test_pipes_take_four_colourings_and_unbuilt_duplicates_are_hidden(open_report, town):
    page = open_report(town)
    assert page.input_value("#colour") == "work"
    shown = set()
    for mode, key in {
        "size": "Diameter",
        "velocity": "m/s",
        "loss": "m/km",
        "work": "New pipe",
    }.items():
        page.select_option("#colour", mode)
        assert key in page.inner_text("#map-legend")
        shown.add(picture(page, "#map"))
    assert len(shown) == 4
    drawn = page.evaluate(
        "report.then(({data, map}) => map.drawn.map(k => data.network.links.id[k]))"
    )
    built = set(pipeopt.pick(town).schedule["duplicate"]) - {""}
    offered = page.evaluate("report.then(({data}) => data.network.links.id)")
    assert {name for name in drawn if name.endswith("_dup")} == built
    assert sum(name.endswith("_dup") for name in offered) > len(built)


def test_the_opening_view_frames_the_final_front_alone(open_report, two_loop, tmp_path):
    run = shutil.copytree(two_loop.path, tmp_path / "run")
    far = two_loop.fronts["ccmopso"].assign(cost=lambda front: 10 * front["cost"])
    far.to_csv(run / "fronts" / "ccmopso.csv", index=False)
    pipeopt.write_report(run)
    page = open_report(pipeopt.open_run(run))
    right = "report.then(({scatter}) => scatter.x.scale.value(1))"
    assert page.evaluate(right) < 1.2 * two_loop.front["cost"].max()
    page.check("#frame-all")
    assert page.evaluate(right) > far["cost"].max()
    assert not page.is_visible("text=ZDT1")


def test_a_design_without_its_scenarios_says_so_and_leads_to_one(
    open_report, two_loop, tmp_path, monkeypatch
):
    monkeypatch.setattr(scenarios, "MAX_DESIGNS", 0)
    run = shutil.copytree(two_loop.path, tmp_path / "run")
    pipeopt.write_report(run)
    page = open_report(pipeopt.open_run(run))
    page.select_option("#colour", "velocity")
    select(page, 1)
    assert not page.is_visible("#grade-line") and "Pressure" in page.inner_text("#map-legend")
    page.click("#scenario-note button")
    assert page.is_visible("#grade-line") and "m/s" in page.inner_text("#map-legend")


def test_names_in_the_new_controls_stay_text(open_report, awkward):
    page = open_report(awkward)
    page.click("#scenario-table >> text=<i>fire</i>")
    page.fill("#grade-junction", IMAGE)
    page.press("#grade-junction", "Enter")
    assert chart_of(page, "grade")["series"][1]["names"] == ["R", IMAGE]
    assert "<i>fire</i>" in page.inner_text("#map-note") and not page.locator("img, i").count()
