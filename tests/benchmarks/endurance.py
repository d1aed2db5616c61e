"""Whether long studies lose nothing and leave nothing behind.

    python tests/benchmarks/endurance.py kills [NETWORK.inp [--evaluations N]] [--kills 20]
    python tests/benchmarks/endurance.py memory modena.inp [--time 600]

`kills` ends a run with SIGKILL at a random moment, resumes it, and compares its front.csv with an
unbroken run's; then again with a new run, twenty times. `memory` prints the resident memory of a
run and its workers as it goes. Both exit 1 on a difference, a stray file or a stray process.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

TWO_LOOP = Path(__file__).parents[2] / "networks" / "two_loop.inp"
MOST_GROWTH = 1.1  # of the memory, from the middle of a run to its end


class Bench:
    """Starts runs with a temporary folder of their own, and remembers all their processes."""

    def __init__(self, folder, network, flags):
        self.folder, self.scratch = folder, folder / "scratch"
        self.scratch.mkdir()
        self.command = [sys.executable, "-m", "pipeopt", "optimize", network.resolve(), *flags]
        self.seen = set()

    def run(self, name, *flags, kill_after=None):
        """The (seconds, megabytes) of a run, sampled until it ends or is killed."""
        command = map(str, [*self.command, "--out", self.folder / name, *flags])
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
        with (self.folder / "log").open("w") as log:
            process = psutil.Popen(
                list(command), cwd=self.scratch, env=os.environ | scratch, stdout=log, stderr=log
            )
        started, samples = time.monotonic(), []
        while process.poll() is None:
            seconds = time.monotonic() - started
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                self.seen.update(family[1:])
                samples.append((seconds, sum(p.memory_info().rss for p in family) / 1e6))
            if kill_after is not None and seconds >= kill_after:
                process.kill()
                process.wait()
                return samples
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.1)
        if process.returncode:
            raise SystemExit((self.folder / "log").read_text())
        return samples

    def is_tidy(self):
        _, alive = psutil.wait_procs(self.seen, timeout=3)
        processes = [p.pid for p in alive if p.status() != psutil.STATUS_ZOMBIE]
        files = [*self.scratch.iterdir(), *self.folder.rglob("*.partial")]
        print(f"Processes left: {processes or 'none'}. Files left: {files or 'none'}.")
        return not (processes or files)


def kills(bench, count, seed):
    bench.run("warm-up")
    seconds = bench.run("unbroken")[-1][0]
    expected = (bench.folder / "unbroken" / "front.csv").read_bytes()
    print(f"An unbroken run takes {seconds:.1f} s.\n{'killed at, s':>12}  {'had written':<16}front")
    rng, matches = random.Random(seed), 0
    for number in range(count):
        moment, folder = rng.uniform(0, seconds), bench.folder / str(number)
        bench.run(folder.name, kill_after=moment)
        stages = ("report.html", "front.csv", "checkpoint.npz", "run.json")
        written = next((name for name in stages if (folder / name).exists()), "nothing")
        bench.run(folder.name, "--resume")
        same = (folder / "front.csv").read_bytes() == expected
        matches += same
        print(f"{moment:>12.1f}  {written:<16}{'same' if same else 'DIFFERENT'}", flush=True)
    print(f"{matches} of {count} resumed runs gave the unbroken run's front.csv.")
    return matches == count


def memory(bench, seconds):
    samples = bench.run("run", "--time", seconds)
    peaks = [
        max(size for at, size in samples if tenth <= 10 * at / seconds < tenth + 1)
        for tenth in range(10)
    ]
    print("Peak memory in each tenth of the search, MB:", *(f"{peak:.0f}" for peak in peaks))
    print(f"Peak of the whole run: {max(size for _, size in samples):.0f} MB")
    growth = peaks[-1] / peaks[4]
    print(f"The last tenth over the fifth: {growth:.3f}")
    return growth <= MOST_GROWTH


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=["kills", "memory"])
    parser.add_argument("network", nargs="?", type=Path, default=TWO_LOOP)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--moments", type=int, default=0, help="the seed of the kills' moments")
    parser.add_argument("--time", type=float, default=600, help="of the memory run")
    arguments, flags = parser.parse_known_args()  # other flags go to `pipeopt optimize`
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.network, flags)
        if arguments.check == "kills":
            passed = kills(bench, arguments.kills, arguments.moments)
        else:
            passed = memory(bench, arguments.time)
        raise SystemExit(not (bench.is_tidy() and passed))


if __name__ == "__main__":
    main()
