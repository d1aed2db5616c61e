"""The water-aware stages of a search: building the optimizers' starts, and refining after them."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pipeopt.arrays import Designs, Floats, State
from pipeopt.refinement.rounds import Refinement
from pipeopt.runs.state import REFINEMENT, STARTS, Track, history_entry, passes_milestone
from pipeopt.search.dominance import non_dominated
from pipeopt.study.stages.proving import is_proved
from pipeopt.study.study import Study
from pipeopt.study.workers.batches import Abandoned, Assessed

#: How often the refinement's state is taken; Ctrl-C or a failure loses no more than this.
SNAPSHOT_SECONDS = 0.5
_LARGEST_SHARE_OF_CLOCK = 0.02
#: The most starting designs, and the share of the budget after which the rest of their building is
#: left to the refinement.
MOST_STARTS, STARTS_UNTIL = 48, 0.5


def build_starts(study: Study) -> None:
    """The refinement's first rounds, taken ahead so that the optimizers begin with their finds."""
    if study.manifest.format >= 3 and not any(each.evaluations for each in study.search.tracks[1:]):
        study.monitor.stage("Building starting designs")
        with suppress(Abandoned):
            _Starting(study, study.problem.as_drawn[None]).run()


def run_refinement(study: Study) -> None:
    """Refine until the budget is spent, or Ctrl-C."""
    if study.settings.refine and not (study.stop.is_set() or is_proved(study)):
        study.monitor.stage("Refining the merged front")
        with suppress(Abandoned):
            _Refining(study).run()


def merged_front(tracks: list[Track]) -> tuple[Designs, Floats]:
    """The feasible designs of these tracks that no other dominates; there may be none."""
    designs = np.vstack([track.designs for track in tracks])
    objectives = np.vstack([track.objectives for track in tracks])
    feasible = np.concatenate([np.full(len(track.designs), track.feasible) for track in tracks])
    keep = np.flatnonzero(feasible)[non_dominated(objectives[feasible])]
    return designs[keep], objectives[keep]


class _Overtime(Exception):
    pass


class _Stage(ABC):
    """Rounds of a `Refinement`, kept in the track that `SearchState` has under this name."""

    name: str
    most_designs: int | None = None

    def __init__(self, study: Study, starts: Designs) -> None:
        self.study = study
        track = self.track
        self.origin = study.read_clock() - track.seconds
        self.refinement = Refinement(
            study.problem, study.manifest.seed, starts, study.cores, self._assess
        )
        if track.state:
            self.refinement.restore(_copied(track.state))
        #: The evaluations of the refinements that came before the run was extended.
        self.earlier = track.evaluations - (self.refinement.evaluations if track.state else 0)
        self.history = [track.history]

    @property
    def track(self) -> Track:
        return getattr(self.study.search, self.name)

    @abstractmethod
    def _step(self, progress: float) -> float:
        """Take a round, and give the progress after it: 1 where the stage is over."""

    def run(self) -> None:
        study = self.study
        due, progress, unsaved = 0.0, self._progress(), False
        while progress < 1 and not study.stop.is_set():
            progress = self._step(progress)
            now = study.read_clock()
            unsaved = now < due
            if not unsaved:
                self._snapshot(progress)
                spent = study.read_clock() - now
                due = now + max(SNAPSHOT_SECONDS, spent / _LARGEST_SHARE_OF_CLOCK)
                study.checkpoints.save_if_due(study.search)
        if unsaved:
            self._snapshot(progress)

    def _has_begun(self) -> bool:
        return self.refinement.work > 0

    def _assess(self, *arguments: Any) -> Assessed:
        """A round that runs far past the end of the search is given up, but for the first."""
        time = self.study.search_time
        if time and self._has_begun() and self.study.read_clock() > 1.02 * time + 0.3:
            raise _Overtime
        return self.study.batches.assess(*arguments)

    def _progress(self) -> float:
        settings, began = self.study.settings, self.study.search.refinement_from
        if (time := self.study.search_time) is None:
            return self.refinement.work / (settings.refinement_work or 1.0)
        span = time - began
        return (self.study.read_clock() - began) / span if span > 0 else 1.0

    def _spent(self) -> tuple[int, float]:
        return self.earlier + self.refinement.evaluations, self.study.read_clock() - self.origin

    def _snapshot(self, progress: float) -> None:
        designs, objectives = self.refinement.front(self.most_designs)
        violation = 0.0
        if not len(designs):
            designs = self.refinement.closest()[None]
            (objectives, violations), _ = self.study.problem.assess(designs)
            violation = float(violations[0])
        evaluations, seconds = self._spent()
        track = replace(
            self.track,
            designs=designs.copy(),
            objectives=objectives.copy(),
            violation=violation,
            history=np.vstack(self.history),
            evaluations=evaluations,
            seconds=seconds,
            state=_copied(self.refinement.state()),
        )
        setattr(self.study.search, self.name, track)
        self.study.monitor.progress([self.study.status([track], progress)])


class _Starting(_Stage):
    name, most_designs = STARTS, MOST_STARTS

    def _step(self, progress: float) -> float:
        with suppress(_Overtime):
            if (progress < STARTS_UNTIL or not self._has_begun()) and self.refinement.open(
                progress
            ):
                return self._progress()
        return 1.0


class _Refining(_Stage):
    name = REFINEMENT

    def __init__(self, study: Study) -> None:
        search = study.search
        designs, _ = merged_front(search.tracks)
        if not len(designs):  # the nearest misses
            designs = np.vstack([track.designs[:1] for track in search.tracks])
        super().__init__(study, np.vstack([designs, study.problem.as_drawn]))
        if not self.track.state:
            search.refinement_from = study.read_clock()
            if search.starts.feasible:  # otherwise, it builds again on what the optimizers found
                self.refinement.take_over(_copied(search.starts.state))

    def _step(self, before: float) -> float:
        with suppress(_Overtime):
            self.refinement.step(before)
        progress = self._progress()
        if self.study.settings.time and 1 - progress < (progress - before) / 2:
            progress = 1.0  # another round would end further from the deadline than this one
        if passes_milestone(before, progress):
            self.history.append(history_entry(*self._spent(), self.refinement.front()[1]))
        return progress


def _copied(state: State) -> State:
    return {key: np.array(value) for key, value in state.items()}
