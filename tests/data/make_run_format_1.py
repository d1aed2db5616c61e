"""Write the small run that shows that folders and checkpoints of format 1 still open.

Once format 1 is released, this folder must not be written again: a change that makes its test fail
needs a new format number.
"""

import shutil
from pathlib import Path

import pipeopt

FOLDER = Path(__file__).parent / "run_format_1"
NETWORK = Path(__file__).parents[2] / "networks" / "two_loop.inp"

shutil.rmtree(FOLDER, ignore_errors=True)
pipeopt.optimize(NETWORK, out=FOLDER, evaluations=200, workers=1)
for name in ("report.html", "fronts.png", "checkpoint.previous.npz"):
    (FOLDER / name).unlink(missing_ok=True)
