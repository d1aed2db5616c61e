import subprocess
import sys

import pytest

from pipeopt.runs.folder import open_run
from tests.support import ROOT

SCRIPTS = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_runs_from_any_folder_and_finds_designs(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    runs = [open_run(record) for record in tmp_path.rglob("run.json")]
    assert runs and all(len(run.front) and (run.path / "report.html").exists() for run in runs)
