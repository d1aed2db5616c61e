"""Reading a run folder."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeopt.arguments import wrong_type
from pipeopt.brief.inputs import Brief
from pipeopt.errors import InputError
from pipeopt.network.input_files import read_file
from pipeopt.runs import state
from pipeopt.runs.manifest import RECORD, Manifest, digest, read_manifest
from pipeopt.runs.tables import read_front, read_table
from pipeopt.wording import command_line

if TYPE_CHECKING:
    from pipeopt.design.problem import DesignProblem
    from pipeopt.runs.findings import Findings

INPUTS = "inputs"
FRONT = "front.csv"
FRONTS = "fronts"
STARTS = "starts.csv"
SHORTLIST = "shortlist.csv"
COMPARISON = "comparison.csv"
CONVERGENCE = "convergence.csv"
PLOT = "fronts.png"
REPORT = "report.html"

_COUNTS = ("designs", "on_merged_front", "on_final_front", "evaluations", "runs")
_COMPARED = ("igd_plus", "designs", "on_merged_front", "cheapest", "evaluations", "seconds")


@dataclass(frozen=True, eq=False)
class RunFolder:
    """The results of one study. Each table is read when first used."""

    path: Path
    manifest: Manifest
    loaded: "DesignProblem | None" = field(default=None, repr=False)  # by the study that wrote it

    @cached_property
    def record(self) -> dict[str, Any]:
        """run.json as plain data."""
        return self.manifest.as_dict()

    @property
    def objectives(self) -> list[str]:
        return list(self.manifest.objectives)

    @property
    def legacy(self) -> bool:
        """Whether the run began before there were safeguards, and so is read without them."""
        return self.manifest.format == 1

    @cached_property
    def findings(self) -> "Findings":
        """The cautions of the run and of its shortlist, worked out now if it has stored none."""
        from pipeopt.runs.findings import read_findings

        return read_findings(self.manifest, self.problem, lambda: self.shortlist)

    @property
    def cautions(self) -> list[str]:
        """What the limits do not show, a sentence to each kind of finding."""
        return self.findings.sentences()

    @cached_property
    def front(self) -> pd.DataFrame:
        """Every non-dominated feasible design, cheapest first."""
        return read_front(self._existing(FRONT))

    @cached_property
    def shortlist(self) -> pd.DataFrame:
        """About ten well-spread rows of the front, with their roles and stress tests."""
        return self._designs(SHORTLIST, "role").fillna({"role": ""})

    @cached_property
    def fronts(self) -> dict[str, pd.DataFrame]:
        """Each algorithm's own front; it has no rows where the algorithm found nothing feasible."""
        names = self.manifest.settings.algorithms
        return {name: self._designs(f"{FRONTS}/{name}.csv") for name in names}

    @cached_property
    def compared(self) -> dict[str, pd.DataFrame]:
        """The same, and last the starting designs that all were given, if the run has any."""
        has_starts = (self.path / STARTS).is_file()
        return self.fronts | ({state.STARTS: self._designs(STARTS)} if has_starts else {})

    def title_of(self, name: str) -> str:
        """Of one of those."""
        return "Starting designs" if name == state.STARTS else self.manifest.titles.get(name, name)

    def at_levels(self, levels: Any) -> "RunFolder":
        """The run with these levels for the cost at equal reliability; with None, its own."""
        from pipeopt.runs.comparison import read_levels

        if levels is None:
            return self
        return replace(
            self, manifest=self.manifest.model_copy(update={"levels": read_levels(levels)})
        )

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """One row per algorithm: its indicators, evaluations and seconds."""
        return self._standings(COMPARISON, *_COMPARED)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """The hypervolume of each algorithm, and of the refinement, as the search went on."""
        return self._standings(CONVERGENCE, "evaluations", "seconds")

    def problem(self, threads: int = 1) -> "DesignProblem":
        """The design problem, rebuilt from the folder's inputs. Close it after use."""
        from pipeopt.design.problem import DesignProblem

        if self.loaded is not None:
            return self.loaded
        return DesignProblem(self.brief, self.manifest.settings.engine, threads)

    @cached_property
    def brief(self) -> Brief:
        """From the folder's inputs, provided that they are those of the run."""
        for name in self.manifest.inputs:
            if not self.has_input(name):
                raise InputError(
                    f"{self.path / INPUTS / name} is missing, and the designs mean nothing without "
                    f"it. Put it back, or restore it from the unchanged original: {self._resume}"
                )
        return Brief.restored(self.manifest.brief, self.path / INPUTS, self.legacy)

    def has_input(self, name: str) -> bool:
        """Whether the folder has its copy of an input file. One that has changed is refused."""
        copy = self.path / INPUTS / Path(name).name
        if (
            copy.exists()
            and digest(read_file(copy, "run's input file")) != self.manifest.inputs[name]
        ):
            raise InputError(
                f"{copy} has been changed since the run, so its designs were not checked with it. "
                "Move it out of the folder, then put the original back or restore it: "
                f"{self._resume}. To design with the change, start a new run."
            )
        return copy.exists()

    @property
    def _resume(self) -> str:
        return command_line("optimize", self.manifest.network, "--resume", "--out", self.path)

    @property
    def _rewrite(self) -> str:
        return f"Restore it, or write it again: {self._resume}"

    def check_columns(self, name: str, table: pd.DataFrame, *columns: str) -> None:
        """Refuse the table of this file if it lacks one."""
        for column in columns:
            if column not in table:
                raise InputError(
                    f'{self.path / name} has lost its column "{column}". {self._rewrite}'
                )

    def _designs(self, name: str, *columns: str) -> pd.DataFrame:
        table = read_front(self._existing(name))
        self.check_columns(name, table, *self.objectives, *columns)
        return table

    def _standings(self, name: str, *figures: str) -> pd.DataFrame:
        path, fix = self._existing(name), self._rewrite
        try:
            table = read_table(path, "table of the algorithms", "algorithm", "hypervolume")
        except InputError as error:
            raise InputError(f"{error} {fix}") from None
        known = [
            *figures,
            *(n for n in (*_COUNTS, "spacing", "gain", "hypervolume_iqr") if n in table),
        ]
        for column in known:
            if column not in table or table[column].dtype.kind != "f":
                raise InputError(f'{path} needs a column "{column}" of numbers. {fix}')
        counts = [n for n in _COUNTS if n in table and np.isfinite(table[n]).all()]
        return table.astype(dict.fromkeys(counts, int))

    def _existing(self, name: str) -> Path:
        if (self.path / name).is_file():
            return self.path / name
        if self.manifest.status == "infeasible":
            raise InputError(f"The run in {self.path} found no feasible design: it has no {name}.")
        raise InputError(
            f"{self.path} has no {name}. Finish the run: optimize with --resume --out {self.path}"
        )


def open_run(path: "str | os.PathLike[str] | RunFolder | pd.DataFrame") -> RunFolder:
    """Open a run, given its folder, a file in it, or the front that `optimize` returned."""
    if isinstance(path, RunFolder):
        return path
    if isinstance(path, pd.DataFrame):
        if "run" not in path.attrs:
            raise InputError("This table does not come from optimize. Give the run's folder.")
        return open_run(path.attrs["run"])
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("A run", "its folder's path, or the table that optimize returned", path)
    folder = Path(path)
    if folder.is_file() and (folder.parent / RECORD).is_file():
        folder = folder.parent
    if not (folder / RECORD).is_file():
        inside = sorted(folder.glob(f"*/{RECORD}"), key=lambda run: run.stat().st_mtime)
        hint = f" Did you mean {inside[-1].parent}?" if inside else ""
        cause = f"it has no {RECORD}" if folder.exists() else "it does not exist"
        raise InputError(f'{folder} is not a folder that "pipeopt optimize" wrote: {cause}.{hint}')
    return RunFolder(folder, read_manifest(folder / RECORD))
