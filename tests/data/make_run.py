"""Write a small run in the current format, which later versions must still open and resume.

    python -m tests.data.make_run tests/data/run_format_N[_equipment]

The folder of a released format is never written again: a change that makes its test fail needs a
new format number. `run_format_1_tank` is this run as release 2de7d7c wrote it.
"""

import sys
import tempfile
from pathlib import Path

import pipeopt
from tests.design.decisions.plants import scheme, spec

CASES = Path(__file__).parent / "cases"
folder = Path(sys.argv[1])

with tempfile.TemporaryDirectory() as scratch:
    inputs = {"network": CASES / "tank_feed.inp", "catalog": CASES / "small.csv"}
    if folder.name.endswith("equipment"):
        inputs = {"network": scheme(Path(scratch)), "spec": spec(("Assist",))}
    pipeopt.optimize(**inputs, out=folder, evaluations=100 if "spec" in inputs else 200, workers=1)
for name in ("report.html", "fronts.png", "checkpoint.previous.npz"):
    (folder / name).unlink(missing_ok=True)
