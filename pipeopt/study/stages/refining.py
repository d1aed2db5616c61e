"""The second stage of a search: refining the optimizers' merged front."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.refinement.rounds import Refinement
from pipeopt.runs.state import Track, history_entry, passes_milestone
from pipeopt.search.dominance import non_dominated
from pipeopt.study.stages.proving import is_proved
from pipeopt.study.study import Study
from pipeopt.study.workers.batches import Abandoned, Assessed

#: How often the refinement's state is taken; Ctrl-C or a failure loses no more than this.
SNAPSHOT_SECONDS = 0.5
_LARGEST_SHARE_OF_CLOCK = 0.02


def run_refinement(study: Study) -> None:
    """Refine until the budget is spent, or Ctrl-C."""
    if study.settings.refine and not (study.stop.is_set() or is_proved(study)):
        study.monitor.stage("Refining the merged front")
        with suppress(Abandoned):
            _Stage(study).run()


def merged_front(tracks: list[Track]) -> tuple[Designs, Floats]:
    """The feasible designs of these tracks that no other dominates; there may be none."""
    designs = np.vstack([track.designs for track in tracks])
    objectives = np.vstack([track.objectives for track in tracks])
    feasible = np.concatenate([np.full(len(track.designs), track.feasible) for track in tracks])
    keep = np.flatnonzero(feasible)[non_dominated(objectives[feasible])]
    return designs[keep], objectives[keep]


class _Overtime(Exception):
    pass


class _Stage:
    def __init__(self, study: Study) -> None:
        self.study = study
        track = study.search.refinement
        if not track.state:
            study.search.refinement_from = study.read_clock()
        self.origin = study.read_clock() - track.seconds
        self.refinement = Refinement(
            study.problem, study.manifest.seed, self._starts(), study.cores, self._assess
        )
        if track.state:
            self.refinement.restore({key: value.copy() for key, value in track.state.items()})
        #: The evaluations of the refinements that came before the run was extended.
        self.earlier = track.evaluations - (self.refinement.evaluations if track.state else 0)
        self.history = [track.history]

    def run(self) -> None:
        study = self.study
        due, progress, unsaved = 0.0, self._progress(), False
        while progress < 1 and not study.stop.is_set():
            with suppress(_Overtime):
                self.refinement.step(progress)
            before, progress = progress, self._progress()
            if study.settings.time and 1 - progress < (progress - before) / 2:
                progress = 1.0  # another round would end further from the deadline than this one
            if passes_milestone(before, progress):
                self.history.append(history_entry(*self._spent(), self.refinement.front()[1]))
            now = study.read_clock()
            unsaved = now < due
            if not unsaved:
                self._snapshot(progress)
                spent = study.read_clock() - now
                due = now + max(SNAPSHOT_SECONDS, spent / _LARGEST_SHARE_OF_CLOCK)
                study.checkpoints.save_if_due(study.search)
        if unsaved:
            self._snapshot(progress)

    def _assess(self, *arguments: Any) -> Assessed:
        """A round that runs far past the end of the search is given up, but for the first."""
        time = self.study.search_time
        if time and self.refinement.evaluations and self.study.read_clock() > 1.02 * time + 0.3:
            raise _Overtime
        return self.study.batches.assess(*arguments)

    def _starts(self) -> Designs:
        """The merged front or, with none, the nearest misses; and the network as drawn."""
        search = self.study.search
        designs, _ = merged_front(search.tracks)
        if not len(designs):
            designs = np.vstack([track.designs[:1] for track in search.tracks])
        return np.vstack([designs, self.study.problem.as_drawn])

    def _progress(self) -> float:
        settings, began = self.study.settings, self.study.search.refinement_from
        if (time := self.study.search_time) is None:
            return self.refinement.work / (settings.refinement_work or 1.0)
        span = time - began
        return (self.study.read_clock() - began) / span if span > 0 else 1.0

    def _spent(self) -> tuple[int, float]:
        return self.earlier + self.refinement.evaluations, self.study.read_clock() - self.origin

    def _snapshot(self, progress: float) -> None:
        designs, objectives = self.refinement.front()
        violation = 0.0
        if not len(designs):
            designs = self.refinement.closest()[None]
            (objectives, violations), _ = self.study.problem.assess(designs)
            violation = float(violations[0])
        evaluations, seconds = self._spent()
        track = self.study.search.refinement = replace(
            self.study.search.refinement,
            designs=designs.copy(),
            objectives=objectives.copy(),
            violation=violation,
            history=np.vstack(self.history),
            evaluations=evaluations,
            seconds=seconds,
            state={key: np.array(value) for key, value in self.refinement.state().items()},
        )
        self.study.monitor.progress([self.study.status([track], progress)])
