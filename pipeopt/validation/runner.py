"""Carrying out a validation plan in a folder, and writing its tables and pictures."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeopt.errors import InputError
from pipeopt.search.algorithms.registry import find_strategy
from pipeopt.validation import quick
from pipeopt.validation.fingerprint import fingerprint
from pipeopt.validation.plan import Plan
from pipeopt.validation.protocols import experiments
from pipeopt.validation.scoring import INDICATORS
from pipeopt.validation.store import MapUnordered, Store
from pipeopt.validation.summaries import ablation_table, paper_table, run_table
from pipeopt.validation.trials import Outcome, Setup, median_outcome

#: What a file manager leaves in a folder that its user takes to be empty.
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class Findings(NamedTuple):
    """A validation's summary table, and how many of its runs other code made."""

    table: pd.DataFrame
    stale_runs: int

    @property
    def failed(self) -> bool:
        """Whether an optimizer missed a threshold of the quick validation."""
        return "result" in self.table and bool((self.table["result"] == "FAIL").any())


def conduct(
    plan: Plan,
    folder: Path,
    map_unordered: MapUnordered = map,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Run what the folder lacks of the plan, then write its summary.

    The summary of the papers' experiments, or of the ablations, covers all such runs in the
    folder, so that a long validation can be put together piece by piece.
    """
    trials, store = plan.trials(), Store(folder)
    with _writing(folder):
        _require_usable(folder, store, plan)
        store.complete(trials, map_unordered, on_progress)
        setups = {trial.setup.key: trial.setup for trial in trials}.values()
        outcomes = [outcome for setup in setups for outcome in store.outcomes(setup)]
        if plan.kind == "quick":
            table = quick.quick_table(store, plan.optimizers, plan.quick_problems())
            table.to_csv(folder / "summary.csv", index=False)
            run_table(outcomes).to_csv(folder / "runs.csv", index=False)
            for problem in plan.quick_problems():
                names = dict.fromkeys([*plan.optimizers, quick.BASELINE])
                own = [quick.quick_setup(name, problem) for name in names]
                _write_fronts(own, store, folder / "fronts" / problem.label)
        else:
            table = paper_table(store) if plan.kind == "paper" else ablation_table(store)
            table.to_csv(folder / f"{plan.kind}.csv", index=False)
        for experiment in experiments() if plan.kind == "paper" else ():
            if (setup := experiment.setup) in setups:
                rivals = map(experiment.baseline, plan.baselines or experiment.baselines)
                name = f"{setup.algorithm}_{setup.problem.label}"
                _write_fronts([setup, *rivals], store, folder / "fronts" / name)
    return Findings(table, 0 if plan.kind == "quick" else _count_stale(outcomes))


def latest_folder(parent: Path, stem: str) -> Path:
    """The newest folder in `parent` whose name is `stem` and a time."""
    folders = [folder for folder in parent.glob(f"{stem}-*") if Store(folder).folder.is_dir()]
    if not folders:
        raise InputError(f"There is no {parent / stem}-* to resume. Name its folder with --out.")
    return max(folders)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} cannot be written: {error.strerror or error}. Close it "
            "if another program holds it, free some space, or give another --out."
        ) from error


def _require_usable(folder: Path, store: Store, plan: Plan) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. --out needs a folder.")
    if not any(entry.name not in _CLUTTER for entry in folder.glob("*")):
        return
    if plan.kind == "quick" or not store.folder.is_dir():
        raise InputError(
            f"{folder} is not empty, and nothing in it will be overwritten. "
            "Give --out a new or empty folder."
        )


def _write_fronts(setups: list[Setup], store: Store, stem: Path) -> None:
    """The median run of each of these setups on one problem, as a CSV and a picture."""
    from pipeopt.validation.pictures import plot_fronts  # imports matplotlib

    stem.parent.mkdir(exist_ok=True)
    problem, indicator = setups[0].problem, setups[0].indicators[0]
    columns = [f"f{number}" for number in range(1, problem.objectives + 1)]
    panels, frames = {}, {}
    for middle in map(median_outcome, filter(None, map(store.outcomes, setups))):
        name, label = middle.trial.setup.algorithm, INDICATORS[indicator].label.upper()
        panels[f"{name}: {label} {middle.scores[indicator]:.3g}"] = middle.front
        frames[name] = pd.DataFrame(middle.front, columns=columns)
    pd.concat(frames, names=["algorithm", "point"]).to_csv(f"{stem}.csv")
    plot_fronts(problem, panels, Path(f"{stem}.png"))


def _count_stale(outcomes: list[Outcome]) -> int:
    names = {outcome.trial.setup.algorithm for outcome in outcomes}
    codes = {name: fingerprint(find_strategy(name)) or "" for name in names}
    return sum(outcome.code != codes[outcome.trial.setup.algorithm] for outcome in outcomes)
