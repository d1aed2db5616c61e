"""--time as the wait, on a clock that the tests move."""

import pytest

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.study import waiting
from pipeopt.study.stages import confirming
from tests.study.runs import TWO_LOOP, study


@pytest.mark.parametrize(
    ("check", "searched", "search"), [(0.001, 0, 100), (1, 0, 92.5), (10, 0, 40), (0.001, 70, 100)]
)
def test_the_search_leaves_time_for_slow_checks(monkeypatch, check, searched, search):
    """With checks of 1 s: 115 + 4 s in all, less 1 to time one, 24 for more and 1.5 to write."""
    times = [0.0]
    monkeypatch.setattr(waiting.clock, "now", lambda: times[-1])
    monkeypatch.setattr(waiting, "check_design", lambda *_, **__: times.append(check))
    planned = waiting.Wait().plan(DesignProblem(load_brief(TWO_LOOP)), 100, searched)
    assert planned == pytest.approx(search, abs=0.01)


def test_with_no_time_left_both_ends_are_checked_and_the_roles_reviewed(tmp_path, monkeypatch):
    options = {"algorithms": ["amopso-da"], "evaluations": 3000}
    whole = study(tmp_path / "whole", **options)
    monkeypatch.setattr(waiting.Wait, "confirm_by", lambda _: 0.0)
    monkeypatch.setattr(waiting.Wait, "stress_by", lambda *_: 0.0)
    monkeypatch.setattr(confirming, "batch_size", lambda *_: 12)
    short = study(tmp_path / "short", **options)
    assert 6 <= len(short.front) <= 12 < len(whole.front)
    assert short.front[short.objectives].min().equals(whole.front[whole.objectives].min())
    assert all(short.shortlist["role"])
    assert list(short.findings.by_design) == short.shortlist["design"].tolist()
    assert any("time for EPANET to check 12 of" in caution for caution in short.cautions)
