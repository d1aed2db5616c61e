"""Finished trials on disk, one file each, so that a long validation can stop and carry on."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias
from zipfile import BadZipFile

import numpy as np

from pipeopt.validation.trials import Outcome, Setup, Trial, run_trial

#: Like the built-in `map`, but results may come in any order.
MapUnordered: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class Store:
    """The `runs` folder of a validation. Several processes may add to it at once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "runs"

    def complete(
        self,
        trials: Sequence[Trial],
        map_unordered: MapUnordered = map,
        on_progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        """Run those of the trials that are not here yet, saving each as it ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        distinct = {self._path(trial): trial for trial in trials}.values()
        missing = [trial for trial in distinct if self.load(trial) is None]
        done = len(distinct) - len(missing)
        on_progress(done, len(distinct))
        for outcome in map_unordered(run_trial, missing):
            self.save(outcome)
            done += 1
            on_progress(done, len(distinct))

    def outcomes(self, setup: Setup) -> list[Outcome]:
        """Every finished run of a setup, by seed."""
        names = (path.stem.rpartition("_")[2] for path in self.folder.glob(f"{setup.key}_*.npz"))
        seeds = sorted(int(name) for name in names if name.isdecimal())
        return [found for seed in seeds if (found := self.load(Trial(setup, seed))) is not None]

    def load(self, trial: Trial) -> Outcome | None:
        """A trial's outcome, or None where its file is missing, damaged or lacks a score."""
        try:
            with self._path(trial).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                scores = {name: float(saved[name]) for name in trial.setup.indicators}
                seconds, code = float(saved["seconds"]), str(saved["code"])
                return Outcome(trial, saved["front"], scores, seconds, code)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def save(self, outcome: Outcome) -> None:
        path = self._path(outcome.trial)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        arrays: dict[str, Any] = {"front": outcome.front, **outcome.scores}
        with partial.open("wb") as file:
            np.savez(file, seconds=outcome.seconds, code=outcome.code, **arrays)
        partial.replace(path)

    def _path(self, trial: Trial) -> Path:
        return self.folder / f"{trial.setup.key}_{trial.seed}.npz"
