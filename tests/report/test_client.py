"""The client's report of one design."""

import re
import shutil

import pytest

import pipeopt
from tests import judge
from tests.report.runs import IMAGE, SCRIPT, TITLE
from tests.report.test_page import cells, number
from tests.support import DATA, run_pipeopt


@pytest.fixture
def open_page(tab):
    page, faults = tab

    def opened(path, width=900):
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(path.as_uri())
        return page

    faults.clear()
    yield opened
    assert faults == []


def test_it_has_the_design_s_map_compliance_bill_and_alternatives(open_page, two_loop, tmp_path):
    row = two_loop.front.iloc[1]
    done = run_pipeopt("report", two_loop.path, "--design", row["design"][:7], "--client")
    path = two_loop.path / f"design-{row['design']}.html"
    assert done.stdout.strip() == str(path)
    page = open_page(path)
    labels = page.locator(".plan text.work").all_text_contents()
    assert sorted(labels) == [f"{pipe}: Ø{row[f'pipe:{pipe}']:g}" for pipe in range(1, 9)]
    pipeopt.pick(two_loop, row["design"], export=tmp_path / "design.inp")
    pressures = judge.results(tmp_path / "design.inp")["pressure"]
    lowest, junction = min((value, name) for (_, name), value in pressures.items() if name != "1")
    limit = cells(page, "#compliance tbody tr")[0]
    assert limit[:4] == ["Minimum pressure", "peak", f"junction {junction}", "≥ 30.00 m"]
    assert number(limit[4].split()[0]) == pytest.approx(lowest, abs=0.011)
    *lines, total = cells(page, "#bill tbody tr")
    assert sum(number(line[-1]) for line in lines) == number(total[-1]) == row["cost"]
    assert cells(page, "#alternatives .marked")[0][0] == row["design"]
    assert not re.search("ZDT|[Hh]ypervolume|<script", path.read_text(encoding="utf-8"))
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5


def test_a_pumped_design_has_its_plots_its_energy_and_its_cautions(open_page, tmp_path):
    run = shutil.copytree(DATA / "run_format_2_equipment", tmp_path / "run")
    picked = pipeopt.pick(run, where="tank:West=keep")
    page = open_page(pipeopt.write_report(run, design=picked.design, client=True))
    titles = " ".join(page.locator("figure h3").all_inner_texts())
    assert all(words in titles for words in ("Tank levels", "pumps run", "duty points"))
    totals = [number(row[-1]) for row in cells(page, "#bill .marked")]
    assert len(totals) == 2 and sum(totals) == pytest.approx(picked.figures["cost"], abs=1)
    shown = page.locator("#cautions li").all_inner_texts()
    assert shown and not any("[[" in text or "--" in text for text in shown)
    assert all(whole.startswith(text) for whole, text in zip(picked.cautions, shown, strict=True))


def test_names_stay_text_and_nothing_sticks_out_of_a_phone_screen(open_page, awkward):
    page = open_page(pipeopt.write_report(awkward, client=True), width=380)
    text = page.text_content("body")
    assert all(name in text for name in (TITLE, SCRIPT, IMAGE, "<i>fire</i>", "<b>$"))
    assert not page.locator("script, img, i, b").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
