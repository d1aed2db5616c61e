"""Whether the README's steps give sound designs on real models, as EPANET 2.3 judges them.

    python -m tests.benchmarks.soundness [MODEL.inp ...] [--time 10] [--seed 1] [--keep DIR]

Each model goes through `init`, `optimize` and `pick --export`. The cheapest and the knee design
then run three days, or the file's duration if that is longer, and are held against the drawn
network by `tests.judge.faults`. The default models are the third-party ones beside the checkout.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pipeopt
from tests import judge
from tests.support import SHARED, run_pipeopt


def step(*arguments):
    done = run_pipeopt(*arguments)
    if done.returncode:
        raise RuntimeError(f"{arguments[0]} exits {done.returncode}: {done.stderr.strip()[-400:]}")
    return done


def measure(model, folder, seconds, seed):
    """The cells of a row of the table, and the faults found."""
    folder.mkdir(parents=True)
    network, run = Path(shutil.copy(model, folder)), folder / "run"
    step("init", network)
    started = time.perf_counter()
    done = step("optimize", network, "--time", seconds, "--seed", seed, "--out", run)
    waited = time.perf_counter() - started
    (folder / "optimize.txt").write_text(done.stderr + done.stdout, encoding="utf-8")
    drawn, faults = judge.replay(network), []
    for role in ("cheapest", "knee"):
        step("pick", run, f"--{role}", "--export", folder / f"{role}.inp")
        found = judge.faults(judge.replay(folder / f"{role}.inp"), drawn)
        faults += [f"{role}: {fault}" for fault in found]
    opened = pipeopt.open_run(run)
    before = opened.record["as_drawn"]["cost"]
    saving = 1 - opened.front["cost"].min() / before
    cells = [f"{len(opened.front):,}", f"{saving:.0%}", f"{waited:.0f}"]
    return [*cells, "; ".join(faults[:3]) or "sound"], faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder for the runs and exports")
    options = parser.parse_args()
    models = options.models or sorted((SHARED / "networks").glob("*.[iI][nN][pP]"))
    print("| Model | Designs | Saving | Wait (s) | In EPANET 2.3 |\n|---|---|---|---|---|")
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for model in models:
            folder = (options.keep or Path(scratch)) / model.stem
            try:
                cells, faults = measure(model, folder, options.time, options.seed)
            except RuntimeError as error:
                cells, faults = ["", "", "", " ".join(str(error).split())], [error]
            failures += bool(faults)
            print(f"| {model.stem} | {' | '.join(cells)} |", flush=True)
    print(f"{len(models) - failures} of {len(models)} sound")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
