"""The designs that every optimizer starts from, and what each is credited with."""

import moocore
import numpy as np
import pytest

import pipeopt
from pipeopt.errors import InputError
from pipeopt.runs.state import Track
from pipeopt.search.problem import Population
from pipeopt.search.strategy import Strategy
from pipeopt.study.stages.optimizers import mean_gain
from tests.study.runs import SMALL, TWO_LOOP, Listener, front_bytes, study
from tests.support import run_pipeopt


class Idle(Strategy):
    """Asks for its first population again and again."""

    name = "idle"

    def ask(self):
        self.asked = self.first_population(len(self.starts))
        return self.asked

    def tell(self, objectives, violation):
        self.scored = Population(self.asked, objectives, violation)

    def front(self):
        return self.scored


def test_gain_is_the_hypervolume_that_each_adds_to_the_starts(unbroken):
    table = unbroken.comparison.set_index("algorithm")
    points = {n: front[unbroken.objectives].to_numpy() for n, front in unbroken.compared.items()}
    final = unbroken.front[unbroken.objectives].to_numpy()
    everything = np.vstack([final, *points.values()])
    low, span = everything.min(axis=0), np.ptp(everything, axis=0)
    volumes = {n: moocore.hypervolume((own - low) / span, ref=1.1) for n, own in points.items()}
    whole = moocore.hypervolume((final - low) / span, ref=1.1)
    assert list(table.index) == list(points) and table.index[-1] == "starts"
    for name, volume in volumes.items():
        assert table["gain"][name] == pytest.approx((volume - volumes["starts"]) / whole, abs=1e-5)
    assert (table["gain"][:-1] > 0).all()


def test_a_strategy_that_does_nothing_gains_nothing_and_finds_nothing(unbroken, tmp_path):
    run = study(tmp_path, algorithms=Idle, refine=False, **SMALL)
    assert run.comparison["gain"].tolist() == [0, 0]
    assert set(run.front["found_by"]) == {"starts"}
    assert (tmp_path / "starts.csv").read_bytes() == (unbroken.path / "starts.csv").read_bytes()


def test_a_run_stopped_while_building_its_starts_resumes_to_the_same_bytes(unbroken, tmp_path):
    def stop(stage, statuses):
        if stage.startswith("Building") and statuses:
            raise pipeopt.PipeoptError("stop")

    with pytest.raises(pipeopt.PipeoptError, match="--resume"):
        study(tmp_path, monitor=Listener(stop), **SMALL)
    assert front_bytes(study(tmp_path, resume=True).path) == front_bytes(unbroken.path)


def test_the_gain_that_decides_the_optimizers_time_is_a_share_of_all_their_fronts():
    def track(*points):
        return Track("", 0, None, np.array(points, float), None, violation=0.0)

    ends, whole = track((0, 1), (1, 0)), track((0, 1), (0.5, 0.5), (1, 0))
    assert mean_gain([ends, whole], [whole, whole]) == pytest.approx(0.25 / 0.46 / 2)
    assert mean_gain([whole], [whole]) == 0


def test_levels_are_given_as_a_flag_and_kept_with_the_run(finished):
    done = run_pipeopt("report", finished, "--levels", "60,30", cwd=finished)
    front = pipeopt.open_run(finished).front
    costs = [front["cost"][front["surplus_head_variance"] <= level].min() for level in (60, 30)]
    assert ["final", "front", *(f"{cost:,.0f}" for cost in costs)] in map(
        str.split, done.stdout.splitlines()
    )
    assert "≤ 60" in (finished / "report.html").read_text(encoding="utf-8")
    assert study(finished, resume=True, levels=[45]).record["levels"] == [45]
    table = pipeopt.compare([finished], finished / "compared")
    assert list(table.filter(like="cost at")) == ["cost at surplus_head_variance<=45"]


@pytest.mark.parametrize("levels", ["", "high", "1,nan", [[1]], 5])
def test_bad_levels_are_refused_before_the_search(levels, tmp_path):
    with pytest.raises(InputError, match="--levels takes"):
        pipeopt.optimize(TWO_LOOP, out=tmp_path / "run", levels=levels)
    assert not (tmp_path / "run").exists()
