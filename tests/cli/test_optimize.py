import json
import os
import subprocess
import sys

import pytest

import pipeopt
from pipeopt.errors import InputError
from pipeopt.study.bundled import copy_example, example_names
from tests.study.runs import TWO_LOOP
from tests.support import NETWORKS, run_pipeopt

QUICK = ("--algorithm", "amopso-da", "--evaluations", 600, "--no-refine", "--skip-validation")


def test_example_then_optimize_as_a_new_user_would(tmp_path):
    assert run_pipeopt("example", "two_loop", "my [red] 网", cwd=tmp_path).returncode == 0
    narrow = os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"}
    arguments = ("my [red] 网/two_loop.inp", "--evaluations", 1000, "--runs", 2)
    done = run_pipeopt("optimize", *arguments, cwd=tmp_path, env=narrow)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "results").iterdir()
    run = pipeopt.open_run(folder)

    assert "8 pipes to size" in done.stderr and "100%" in done.stderr
    assert "\x1b" not in done.stderr + done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    for expected in ("medians of 2 runs", "at equal reliability", "knee", f"pick results{os.sep}"):
        assert expected in done.stdout
    for design, cost in run.shortlist[["design", "cost"]].to_numpy():
        assert any(design in line and f"{cost:,.0f}" in line for line in done.stdout.splitlines())
    assert (folder / "fronts.png").exists() and (folder / "report.html").exists()
    assert [result["passed"] for result in run.record["validation"].values()] == [True] * 5


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["missing.inp"], 2, "missing.inp"),
        ([TWO_LOOP, "--min-pressure", 44.9, *QUICK], 3, "junction 6"),
    ],
)
def test_a_failure_is_one_message_and_an_exit_status(tmp_path, arguments, status, message):
    done = run_pipeopt("optimize", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr and "Traceback" not in done.stderr


SCRIPT = """
import json, pipeopt
from pipeopt.study.stages import optimizers
optimizers.WORTH_PROCESSES_SECONDS = 0

class Guess(pipeopt.Strategy):
    def ask(self):
        self.guesses = self.first_population(100)
        return self.guesses
    def tell(self, objectives, violation):
        self.latest = pipeopt.Population(self.guesses, objectives, violation)
    def front(self):
        return self.latest

options = dict(algorithms=[Guess], runs=2, evaluations=300, refine=False, workers=2)
front = pipeopt.optimize(NETWORK, out="unchecked", skip_validation=True, **options)
try:
    pipeopt.optimize(NETWORK, out="checked", **options)
except pipeopt.PipeoptError as error:
    print(json.dumps([sorted(set(front["found_by"])), str(error)]))
"""


def test_an_unguarded_script_sends_its_own_strategy_to_workers_and_it_is_validated(tmp_path):
    (tmp_path / "script.py").write_text(f"NETWORK = {str(TWO_LOOP)!r}\n{SCRIPT}", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    finders, refusal = json.loads(done.stdout)
    assert finders == ["guess", "starts"] and "--skip-validation" in refusal
    assert not (tmp_path / "checked").exists()


def test_every_promised_name_exists():
    assert all(getattr(pipeopt, name) is not None for name in pipeopt.__all__)
    assert not hasattr(pipeopt, "run_study")


@pytest.mark.parametrize("name", example_names())
def test_a_copied_example_is_complete(name, tmp_path):
    network = copy_example(name, tmp_path)[0]
    assert pipeopt.evaluate(network) == pipeopt.evaluate(NETWORKS / f"{name}.inp")


def test_an_edited_example_is_not_overwritten(tmp_path):
    network, spec = copy_example("two_loop", tmp_path)
    assert copy_example("two_loop", tmp_path) == [network, spec]
    spec.write_text("mine")
    with pytest.raises(InputError, match="differs"):
        copy_example("two_loop", tmp_path)
    assert spec.read_text() == "mine"
    with pytest.raises(InputError, match='Did you mean "two_loop"'):
        copy_example("twoloop", tmp_path)


def test_validate_and_init_from_python(tmp_path):
    table = pipeopt.validate("amopso-da", problems="zdt1", runs=1, workers=1, out=tmp_path / "v")
    assert "amopso-da" in set(table["algorithm"]) and not table.attrs["failed"]
    spec = pipeopt.init(TWO_LOOP, tmp_path / "spec.toml")
    assert pipeopt.evaluate(TWO_LOOP, spec)["units"]["pressure"] == "m"
