"""The report, used in a browser as a reader would use it."""

import csv
import io
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pipeopt import api
from pipeopt.errors import InputError
from pipeopt.report import details
from pipeopt.report.packing import pack_pressures, pack_rows
from pipeopt.report.page import write_report
from pipeopt.runs.tables import read_front, table_bytes
from pipeopt.study.stages.results import STRESS_COLUMNS
from tests.report.runs import IMAGE, SCRIPT, TITLE, altered
from tests.support import NETWORKS, run_pipeopt

#: Alperovits and Shamir's prices per metre, by inches.
PRICES = {1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130}
PRICES |= {20: 170, 22: 300, 24: 550}


def cells(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.locator(selector).evaluate_all(script)


def number(text):
    return float(text.replace(",", "").rstrip("%"))


def select(page, row):
    page.evaluate("row => report.then(({store}) => store.set({selected: row}))", row)


def selected(page):
    return page.inner_text("#design-title").split()[1].rstrip(":")


def point_of(page, row):
    script = "row => report.then(({scatter, data}) => scatter.pixel(data.front, row))"
    return dict(zip("xy", page.evaluate(script, row), strict=True))


def picture(page, selector):
    script = "c => new Promise(done => requestAnimationFrame(() => done(c.toDataURL())))"
    return page.locator(selector).evaluate(script)


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return started.value.path()


def pipes_of(row):
    return {name.removeprefix("pipe:"): row[name] for name in row.index if name.startswith("pipe:")}


def test_a_click_shows_the_designs_map_bill_and_limits_as_epanet_has_them(
    open_report, two_loop, tmp_path
):
    import wntr

    row = len(two_loop.front) - 2
    design = two_loop.front.iloc[row]
    page = open_report(two_loop)
    before = picture(page, "#map")
    page.click("#plot", position=point_of(page, row))
    assert selected(page) == design["design"]
    assert picture(page, "#map") != before
    assert f"Cost: {design['cost']:,.0f} USD" in page.inner_text("#tooltip")

    sizes = pd.Series(pipes_of(design)).value_counts().sort_index()
    bill = [[number(cell) for cell in line[1:]] for line in cells(page, "#bill tbody tr")]
    prices = [PRICES[round(size / 25.4)] for size in sizes.index]
    expected = zip(sizes.index, sizes, 1000 * sizes, prices, 1000 * sizes * prices, strict=True)
    assert bill == [list(line) for line in expected]

    model = wntr.network.WaterNetworkModel(str(NETWORKS / "two_loop.inp"))
    for pipe, size in pipes_of(design).items():
        model.get_link(pipe).diameter = size / 1000
    results = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "check"))
    pressures = results.node["pressure"].iloc[0][model.junction_name_list]
    script = "row => report.then(({data}) => range(6).map(node => data.pressure(row, node)))"
    assert page.evaluate(script, row) == pytest.approx(list(pressures), abs=0.011)
    junction, *figures = cells(page, "#limits tbody tr")[0]
    assert junction == f"junction {pressures.idxmin()}"
    lowest = pressures.min()
    assert list(map(number, figures)) == pytest.approx([lowest, 30, lowest - 30], abs=0.011)


def test_the_shortlist_shows_what_a_burst_does(open_report, two_loop):
    page = open_report(two_loop)
    rows = cells(page, "#shortlist tbody tr")
    shortlist = two_loop.shortlist
    assert [number(row[3]) / 100 for row in rows] == pytest.approx(
        list(shortlist["outage_supply"]), abs=6e-4
    )
    assert [row[4] for row in rows] == list(shortlist["critical_pipe"])
    assert {row[5] for row in rows} == {"pipe 1"}  # the only pipe from the reservoir
    last = shortlist.iloc[-1]
    finding = f"{last['design']}, delivers {rows[-1][3]} of demand when pipe {rows[-1][4]} is out"
    assert finding in page.inner_text("#findings")
    page.click("#shortlist tbody tr >> nth=1")
    assert selected(page) == shortlist["design"][1]


def test_filters_sorting_and_download_agree_with_the_front(open_report, two_loop):
    front = two_loop.front
    page = open_report(two_loop)
    page.fill("#filters [name=cost]", "900,000")
    page.fill("#filters [name=network_resilience]", "0,2")
    kept = front[(front["cost"] <= 900_000) & (front["network_resilience"].round(4) >= 0.2)]
    assert 2 < len(kept) < len(front)
    assert page.inner_text("#filter-status").startswith(f"{len(kept)} of {len(front)} designs")

    page.click("#designs th >> text=Todini")
    page.click("#designs th >> text=Todini")
    kept = kept.sort_values("todini_index", ascending=False, kind="stable", ignore_index=True)
    assert [row[0] for row in cells(page, "#designs tbody tr")] == list(kept["design"][:12])
    pd.testing.assert_frame_equal(read_front(download(page, "#download-designs")), kept)

    page.fill("#filters [name=cost]", "0.1M")
    assert f"cheapest of all costs {front['cost'][0]:,.0f}" in page.inner_text("#filter-status")
    page.fill("#filters [name=cost]", "lots")
    assert page.get_attribute("#filters [name=cost]", "aria-invalid") == "true"
    page.click("#clear-filters")
    assert page.inner_text("#filter-status").startswith(f"{len(front)} designs")


def test_two_designs_are_compared_pipe_by_pipe(open_report, two_loop):
    a, b = two_loop.front.iloc[3], two_loop.front.iloc[-1]
    page = open_report(two_loop)
    select(page, 3)
    page.click("#pin")
    page.select_option("#pair-b", str(b.name))
    changes = [
        (p, size, pipes_of(b)[p]) for p, size in pipes_of(a).items() if size != b[f"pipe:{p}"]
    ]
    rows = cells(page, "#pair-pipes tbody tr")
    assert [(row[0], number(row[2]), number(row[3])) for row in rows] == changes
    assert sum(number(row[4]) for row in rows) == b["cost"] - a["cost"]
    page.check("#pair-all")
    assert len(cells(page, "#pair-pipes tbody tr")) == 8


def test_the_plot_switches_algorithms_and_axes_and_zooms(open_report, two_loop):
    page = open_report(two_loop)
    whole = picture(page, "#plot")
    page.get_by_label("CCMOPSO").uncheck()
    assert picture(page, "#plot") != whole
    page.get_by_label("CCMOPSO").check()
    assert picture(page, "#plot") == whole

    def gap():
        return point_of(page, 5)["x"] - point_of(page, 0)["x"]

    before, box = gap(), page.locator("#plot").bounding_box()
    page.mouse.move(box["x"] + 70, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 70 + (box["width"] - 72) / 4, box["y"] + 300)
    page.mouse.up()
    assert gap() == pytest.approx(4 * before, rel=0.02)
    page.get_by_label("Show everything").first.click()
    assert gap() == pytest.approx(before)

    page.select_option("#y-axis", "network_resilience")
    resilience = two_loop.front["network_resilience"]
    heights = [point_of(page, int(row))["y"] for row in (resilience.argmax(), resilience.argmin())]
    assert heights[0] < heights[1]
    for name in ("outage_supply", "taper_breaks"):
        page.select_option("#x-axis", name)
        picture(page, "#plot")


def test_the_keyboard_steps_along_the_front(open_report, two_loop):
    page = open_report(two_loop)
    page.locator(".card button").first.press("Enter")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.press("#plot", key)
    assert selected(page) == two_loop.front["design"][2]


def test_names_that_look_like_code_stay_text(open_report, awkward):
    page = open_report(awkward)
    page.check("#pair-all")
    assert page.inner_text("h1") == TITLE
    assert SCRIPT in page.inner_text("#pair-pipes")
    assert IMAGE in page.inner_text("#limits")
    assert "<i>fire</i>" in page.inner_text("#map-note")
    assert "<b>$" in page.inner_text("#design-title")
    assert page.locator("img, i, b").count() == 0
    assert page.locator("script").count() == 2

    content = download(page, "#download-schedule").read_bytes()
    assert content.startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))[1:]
    assert [row[0] for row in rows] == ["'=1+1", SCRIPT, "管道,1", "'@x", "spare"]
    assert rows[-1][1:3] == ["__proto__", "'-far"]
    pd.testing.assert_frame_equal(read_front(download(page, "#download-designs")), awkward.front)


def test_every_kind_of_work_is_billed(open_report, awkward):
    front = awkward.front
    assert {"leave", "clean", 250.0} <= set(front["pipe:=1+1"])
    assert {0, 100} <= set(front["pipe:spare"])
    page = open_report(awkward)
    script = """report.then(({data, store}) => range(data.front.size).map((selected) => {
        store.set({selected});
        return document.querySelector("#bill tfoot td:last-child").textContent;
    }))"""
    assert list(map(number, page.evaluate(script))) == list(front["cost"])
    select(page, list(front["pipe:=1+1"]).index("clean"))
    assert cells(page, "#bill tbody tr")[0] == ["Cleaning", "250", "1", "800", "9.00", "7,200"]
    assert "cleaning,default,250,1,800,9,7200" in download(page, "#download-bill").read_text(
        "utf-8"
    )


def test_three_objectives_get_parallel_coordinates(open_report, awkward, two_loop):
    assert open_report(two_loop).locator("#parallel").count() == 0
    page = open_report(awkward)
    select(page, 0)
    box = page.locator("#parallel").bounding_box()
    page.click("#parallel", position={"x": 110, "y": box["height"] - 8})
    assert selected(page) == awkward.front["design"].iloc[-1]  # the dearest is at the bottom
    assert "schematic" in page.inner_text("#map-note")


@pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX shell")
def test_the_pick_command_runs_in_a_shell(open_report, awkward, tmp_path):
    page = open_report(awkward)
    command = f"{shlex.quote(sys.executable)} -m {page.inner_text('#command')}"
    subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / f"{selected(page)}.inp").exists()


def test_nothing_sticks_out_of_a_phone_screen(open_report, awkward):
    page = open_report(awkward, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_thinned_report_says_so_and_keeps_the_shortlist(
    open_report, two_loop, tmp_path, monkeypatch
):
    monkeypatch.setattr(details, "MAX_PRESSURES", 0)
    monkeypatch.setattr(details, "MAX_CHOICES", 0)
    run = altered(two_loop, tmp_path / "run")
    write_report(run)
    page = open_report(run)
    assert "pressures of 10 designs" in page.inner_text("#coverage")
    shortlisted = run.front["design"].isin(run.shortlist["design"])
    select(page, int(shortlisted.argmin()))
    assert "does not hold" in page.inner_text("#map-note")
    page.click("#bill button")
    assert selected(page) in set(run.shortlist["design"])
    assert cells(page, "#limits tbody tr")


def test_a_front_of_one_design(open_report, two_loop, tmp_path):
    run = altered(two_loop, tmp_path / "run", front=two_loop.front[:1])
    api.write_report(run)
    page = open_report(run)
    assert selected(page) == run.front["design"][0]
    assert page.is_disabled("#dearer")


def test_a_run_that_was_stopped_before_its_stress_tests(open_report, two_loop, tmp_path):
    run = altered(two_loop, tmp_path / "run", status="interrupted", as_drawn={}, validation={})
    del run.record["search"]
    untested = dict.fromkeys(STRESS_COLUMNS, np.nan)
    (run.path / "shortlist.csv").write_bytes(table_bytes(two_loop.shortlist.assign(**untested)))
    (run.path / "convergence.csv").write_bytes(table_bytes(two_loop.convergence[:0]))
    api.write_report(run)
    summary = open_report(run).inner_text("#summary")
    assert "stopped before its shortlist was stress-tested" in summary
    assert "nan" not in summary.lower()


def test_an_edited_front_is_reported_as_it_stands_or_refused(open_report, two_loop, tmp_path):
    front = two_loop.front
    rest = front[~front["design"].isin(two_loop.shortlist["design"])]
    run = altered(two_loop, tmp_path / "sorted", front=rest[::-1])
    api.write_report(run)
    page = open_report(run)
    select(page, 0)
    assert selected(page) == rest["design"].iloc[0]
    with pytest.raises(InputError, match="has no designs"):
        api.write_report(altered(two_loop, tmp_path / "empty", front=front[:0]))
    fewer = front.drop(columns="surplus_head_variance")
    with pytest.raises(InputError, match='no column "surplus_head_variance"'):
        api.write_report(altered(two_loop, tmp_path / "cut", front=fewer))


def test_packed_numbers_come_back_whole(open_report, two_loop):
    rng = np.random.default_rng(1)
    page = open_report(two_loop)
    unpack = "p => unpackRows(p, range(9)).then(rows => [...rows.values()].map(row => [...row]))"
    for dtype in (np.uint8, np.uint16):
        rows = rng.integers(np.iinfo(dtype).max, size=(9, 40), dtype=dtype, endpoint=True)
        assert page.evaluate(unpack, pack_rows(rows)) == rows.tolist()
    pressures = np.tile([-3e7, -12.34, 0.0, 987.65], (9, 1))
    packed = pack_pressures(pressures)
    cut_off, *steps = page.evaluate(unpack, packed)[-1]
    assert cut_off == 0
    restored = packed["base"] + np.array(steps) / 10 ** packed["decimals"]
    assert restored == pytest.approx(pressures[0, 1:], abs=0.051)


def test_the_fixed_parts_read_without_scripts(browser, two_loop):
    page = browser.new_page(java_script_enabled=False)
    page.goto((two_loop.path / "report.html").as_uri())
    text = page.inner_text("body")
    page.close()
    for expected in ("need JavaScript", "AMOPSO-DA", "at least 30 m", "550.00"):
        assert expected in text


def test_the_command_writes_the_report_again_from_a_moved_folder(two_loop, tmp_path):
    run = altered(two_loop, tmp_path / "moved")
    for name in ("report.html", "fronts.png"):
        (run.path / name).unlink()
    done = run_pipeopt("report", "moved", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / done.stdout.strip()).read_text("utf-8").startswith("<!doctype html>")
    assert (run.path / "fronts.png").read_bytes() == (two_loop.path / "fronts.png").read_bytes()
