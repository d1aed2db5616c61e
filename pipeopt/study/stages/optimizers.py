"""A stage of a search: every optimizer's runs, slice by slice and side by side."""

import pickle
from concurrent.futures import Future
from contextlib import suppress

import cloudpickle
import numpy as np

from pipeopt.refinement.reduction import reduce_to_corridors
from pipeopt.runs.comparison import IndicatorScale
from pipeopt.runs.state import Track, coarse_to_fine
from pipeopt.study.budget import OPTIMIZER_SHARE, PARTS, WITH_ONE_OBJECTIVE, WORTHWHILE_GAIN
from pipeopt.study.study import Study
from pipeopt.study.workers.batches import Abandoned
from pipeopt.study.workers.inline import Workers
from pipeopt.study.workers.slices import Slice, advance

SLICE_SECONDS = 1.0
#: A larger state gets a longer slice, so that handing it over stays a small part of the time.
_STATE_BYTES_PER_SLICE = 10e6
#: A stage expected to be shorter than this is over before new processes have paid for themselves.
WORTH_PROCESSES_SECONDS = 6.0
#: Beyond this, copies of the populations in every process cost more memory than they are worth.
_MOST_DECISIONS_FOR_PROCESSES = 3000
#: Roughly what an optimizer itself spends on a candidate, in microseconds: fixed, and per decision.
_OWN_EFFORT = (8.0, 0.08)


def run_optimizers(study: Study) -> None:
    """Advance the trials until their budgets are spent, or Ctrl-C."""
    if study.search.refinement.state:
        return
    with suppress(Abandoned):
        _Stage(study).run()


class _Stage:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.trials = study.search.trials
        self.evaluations: int | None = study.settings.evaluations
        self.began = study.read_clock() - study.search.optimizer_seconds
        self.deadline = self._deadline()
        self.waiting = {index for index, trial in enumerate(self.trials) if not self._spent(trial)}
        self.running: dict[int, tuple[float, float]] = {}  # each slice's start and length
        self.elsewhere = self._pays_to_go_elsewhere()
        self.workers = study.workers if self.elsewhere else Workers()
        built = study.search.starts
        self.starts = np.vstack(
            [built.designs[coarse_to_fine(built.objectives)], study.problem.as_drawn]
        )
        self.neighbours = reduce_to_corridors(study.problem)[1].neighbours
        #: The trials as they were when their gain was last looked at.
        self.reviewed = [trial if trial.state else built for trial in self.trials]
        self.reviewed_at = min(trial.seconds for trial in self.trials)

    def run(self) -> None:
        study = self.study
        study.monitor.stage(self._announcement())
        self._report()
        pending: set[Future] = set()
        while (self.waiting or pending) and not study.stop.is_set():
            while self.waiting and len(pending) < self.workers.count:
                if (task := self._hand_out()) is not None:
                    pending.add(task)
            for track in self.workers.collect(pending):
                self._take_back(track)
            if self.evaluations is None and study.settings.refine:
                self._review()
            study.search.optimizer_seconds = study.read_clock() - self.began
            self._report()
            study.checkpoints.save_if_due(study.search)

    def _hand_out(self) -> Future | None:
        """Start a slice of the trial that has had the least time."""
        study = self.study
        index = min(self.waiting, key=lambda index: (self.trials[index].seconds, index))
        trial, allowance = self.trials[index], self._allowance()
        self.waiting.remove(index)
        size = sum(array.nbytes for array in trial.state.values())
        seconds = SLICE_SECONDS * max(size / _STATE_BYTES_PER_SLICE, 1)
        if self.evaluations is None:
            left = allowance - trial.seconds
            if trial.state and (left < allowance / 50 or study.read_clock() >= self.deadline):
                return None
            seconds = min(seconds, left, allowance / PARTS)
        self.running[index] = study.read_clock(), seconds
        search = study.algorithms[trial.name], study.manifest.seed, self.starts, self.neighbours
        order = Slice(trial, *search, seconds, self.evaluations, allowance)
        if self.elsewhere:
            return self.workers.submit(advance, study.loader, order)
        return self.workers.submit(advance, lambda: study.batches, order, study.stop.is_set)

    def _take_back(self, track: Track) -> None:
        index = [(trial.name, trial.run) for trial in self.trials].index((track.name, track.run))
        self.trials[index] = track
        del self.running[index]
        if not self._spent(track):
            self.waiting.add(index)

    def _review(self) -> None:
        """After each part of their time: once they gain little, they only draw level, and end."""
        seconds = [trial.seconds for trial in self.trials]
        if min(seconds) - self.reviewed_at < 0.9 * self._allowance() / PARTS:
            return
        if mean_gain(self.reviewed, self.trials) < WORTHWHILE_GAIN:
            for index, (_, length) in self.running.items():
                seconds[index] += length
            behind = sum(max(seconds) - trial.seconds for trial in self.trials)
            level_by = self.study.read_clock() + behind / min(self.workers.count, len(seconds))
            self.deadline = min(self.deadline, level_by)
        self.reviewed, self.reviewed_at = list(self.trials), min(seconds)

    def _spent(self, trial: Track) -> bool:
        return self.evaluations is not None and trial.evaluations >= self.evaluations

    def _deadline(self) -> float:
        time = self.study.search_time or 0.0
        share = OPTIMIZER_SHARE * (
            WITH_ONE_OBJECTIVE if len(self.study.problem.objectives) == 1 else 1
        )
        share = share if self.study.settings.refine else 1.0
        return min(self.began + share * time, time)

    def _allowance(self) -> float:
        """Under --time, each trial's equal part of the worker-seconds, used and still to come."""
        now = self.study.read_clock()
        used = sum(trial.seconds for trial in self.trials)
        used += sum(min(now - since, length) for since, length in self.running.values())
        to_come = max(self.deadline - now, 0) * min(self.workers.count, len(self.trials))
        return max((used + to_come) / len(self.trials), 1e-6)

    def _pays_to_go_elsewhere(self) -> bool:
        study, problem = self.study, self.study.problem
        if not _can_travel(study):
            return False
        if study.workers.remote:
            return not (study.spreads_batches and study.workers.count > len(self.waiting))
        if problem.space.n_variables > _MOST_DECISIONS_FOR_PROCESSES:
            return False
        own_effort = _OWN_EFFORT[0] + _OWN_EFFORT[1] * problem.space.n_variables
        if self.evaluations is None:
            seconds = self.deadline - study.read_clock()
        else:
            left = sum(max(self.evaluations - trial.evaluations, 0) for trial in self.trials)
            seconds = left * (own_effort + problem.effort) / 1e6
        # Here, the engine's threads share out the evaluations, but the optimizer has one core.
        here = own_effort + problem.effort / study.cores
        there = (own_effort + problem.effort) / max(min(study.cores, len(self.waiting)), 1)
        return seconds >= WORTH_PROCESSES_SECONDS and there < 0.95 * here

    def _announcement(self) -> str:
        study, runs = self.study, self.study.settings.runs
        bound = "up to " * study.settings.refine
        budget = (
            f"{self.evaluations:,} evaluations each"
            if self.evaluations
            else f"sharing {bound}{self.deadline - self.began:.3g} s equally"
        )
        repeats = f"{runs} runs of " if runs > 1 else ""
        cores = f"{study.cores} core{'s' * (study.cores > 1)}"
        place = "the cluster" if study.workers.remote else cores
        count = len(study.algorithms)
        return f"Searching on {place}: {repeats}{count} optimizer{'s' * (count > 1)}, {budget}"

    def _report(self) -> None:
        allowance = self._allowance()

        def fraction(index: int) -> float:
            if self.evaluations:
                return self.trials[index].evaluations / self.evaluations
            unfinished = index in self.waiting or index in self.running
            return self.trials[index].seconds / allowance if unfinished else 1.0

        statuses = []
        for name in self.study.algorithms:
            own = [index for index, trial in enumerate(self.trials) if trial.name == name]
            done = sum(map(fraction, own)) / len(own)
            statuses.append(self.study.status([self.trials[index] for index in own], done))
        self.study.monitor.progress(statuses)


def mean_gain(before: list[Track], after: list[Track]) -> float:
    """What the tracks have added to their hypervolumes, as a share of that of all together.

    While none is feasible, they are the search's best hope, and count as gaining.
    """
    fronts = [track.objectives[: None if track.feasible else 0] for track in (*before, *after)]
    if not len(together := np.vstack(fronts)):
        return 1.0
    volumes = np.reshape(list(map(IndicatorScale(together).hypervolume, fronts)), (2, -1))
    return float(np.diff(volumes, axis=0).mean())


def _can_travel(study: Study) -> bool:
    """A user's class may hold something that cannot be sent to a worker, such as an open file."""
    try:
        cloudpickle.dumps(study.algorithms)
    except (pickle.PicklingError, TypeError) as error:
        study.monitor.note(f"A strategy cannot be sent to workers ({error}), so all run here.")
        return False
    return True
