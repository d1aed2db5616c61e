"""Write a small run in the current format, which later versions must still open and resume.

The folder of a released format is never written again: a change that makes its test fail needs a
new format number. `run_format_1_tank` is this run as release 2de7d7c wrote it.
"""

import sys
from pathlib import Path

import pipeopt

CASES = Path(__file__).parent / "cases"
folder = Path(sys.argv[1])

pipeopt.optimize(
    CASES / "tank_feed.inp", catalog=CASES / "small.csv", out=folder, evaluations=200, workers=1
)
for name in ("report.html", "fronts.png", "checkpoint.previous.npz"):
    (folder / name).unlink(missing_ok=True)
