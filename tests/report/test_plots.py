import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

from pipeopt.report.plots import write_fronts_plot
from tests.report.runs import TITLE, altered


@pytest.fixture
def figure_of(monkeypatch, tmp_path):
    """Writes fronts.png for an altered copy of a run, and gives the figure that was saved."""
    saved = []
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (saved.append(f), save(f, *a, **k)))

    def drawn(run, **changes):
        path = write_fronts_plot(altered(run, tmp_path / "run", **changes))
        assert imread(io.BytesIO(path.read_bytes())).std() > 0.05
        return saved[0]

    return drawn


def points(panel):
    return {line.get_gid(): line.get_xydata() for line in panel.get_lines()}


def test_the_picture_has_units_every_front_and_the_marked_designs(figure_of, two_loop):
    figure = figure_of(two_loop)
    (panel,) = figure.axes
    assert panel.get_xlabel() == "Cost (USD)"
    assert panel.get_ylabel() == "Surplus-head variance (m²)\nlower is better"
    drawn = points(panel)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == list(drawn)
    assert {"AMOPSO-DA", "R2-MOPSO-II", "CCMOPSO", "MaOEA-ITS", "MOEA/D-GUAW"} < set(legend)
    assert any(entry.startswith("As drawn") for entry in legend)
    columns = ["cost", "surplus_head_variance"]
    knee = two_loop.shortlist[two_loop.shortlist["role"] == "knee"]
    assert np.array_equal(drawn["Merged front"], two_loop.front[columns])
    assert np.array_equal(drawn["CCMOPSO"], two_loop.fronts["ccmopso"][columns])
    assert np.array_equal(drawn["Cheapest"], two_loop.front[columns][:1])
    assert np.array_equal(drawn["Knee"], knee[columns])


@pytest.mark.filterwarnings("error")
def test_three_objectives_get_two_panels_under_the_title_as_written(figure_of, awkward):
    figure = figure_of(awkward)
    assert [panel.get_xlabel() for panel in figure.axes] == ["Cost (<b>$)"] * 2
    assert TITLE.startswith(figure.texts[0].get_text().rstrip("…"))


def test_no_label_hides_another_in_a_narrow_panel(figure_of, awkward):
    for panel in figure_of(awkward).axes:
        notes = [Text.get_window_extent(note) for note in panel.texts]
        assert all(panel.bbox.count_contains(box.corners()) == 4 for box in notes)
        ticks = [label.get_window_extent() for label in panel.get_xticklabels()]
        for boxes in (notes, ticks):
            assert len(boxes) > 2
            assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_objectives_without_cost(figure_of, two_loop):
    (panel,) = figure_of(two_loop, objectives=["todini_index", "min_surplus_head"]).axes
    assert panel.get_xlabel() == "Todini index\nhigher is better"
    assert points(panel)["Cheapest"][0, 0] == two_loop.front["todini_index"][0]


def test_one_design_is_both_cheapest_and_knee(figure_of, two_loop):
    (panel,) = figure_of(two_loop, front=two_loop.front[:1]).axes
    assert "Cheapest and knee" in points(panel)


def test_costs_that_span_decades_get_a_logarithmic_axis(figure_of, two_loop):
    front = two_loop.front.assign(cost=np.geomspace(1e4, 1e8, len(two_loop.front)))
    (panel,) = figure_of(two_loop, front=front).axes
    assert panel.get_xscale() == "log"
    assert {"10k", "1M", "100M"} < {label.get_text() for label in panel.get_xticklabels()}


def test_a_drawn_network_far_from_the_front_does_not_crush_it(figure_of, two_loop):
    drawn = {"cost": 16_000, "surplus_head_variance": 1e12, "feasible": False}
    (panel,) = figure_of(two_loop, as_drawn=drawn).axes
    assert panel.get_ylim()[1] < 1000
    assert any("off the scale" in note.get_text() for note in panel.texts)
