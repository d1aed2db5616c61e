"""One slice of one optimizer's run: a task from state to state, the same wherever it runs."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.runs.state import FROM_FRONT, Track, history_entry, passes_milestone
from pipeopt.search.run import Run
from pipeopt.search.strategy import Strategy
from pipeopt.study import clock
from pipeopt.study.workers.batches import Batches


class Algorithm(NamedTuple):
    """A strategy with the parameters to run it with."""

    strategy: type[Strategy]
    parameters: Any


@dataclass(frozen=True)
class Slice:
    """An order to take `track` a little further."""

    track: Track
    algorithm: Algorithm
    seed: int
    starts: Designs
    neighbours: Ints  # of each decision
    seconds: float  # how long this slice may last
    evaluations: int | None  # the whole run's budget, or None when it is `allowance`
    allowance: float  # the whole run's seconds

    def progress(self, evaluations: int, seconds: float) -> float:
        return evaluations / self.evaluations if self.evaluations else seconds / self.allowance


def advance(
    load: Callable[[], Batches], order: Slice, stopped: Callable[[], bool] = lambda: False
) -> Track:
    """Run the slice. Under a budget of evaluations, where it ends never changes the result."""
    batches, track = load(), order.track
    origin = clock.now() - track.seconds
    run = _resume(batches, order)
    history, n = [track.history], len(batches.problem.objectives)
    seconds = track.seconds
    progress = order.progress(run.evaluations, seconds)
    while True:
        left = order.evaluations - run.evaluations if order.evaluations else batches.size
        run.step(progress, min(left, batches.size))
        seconds = clock.now() - origin
        before, progress = progress, order.progress(run.evaluations, seconds)
        if passes_milestone(before, progress):
            history.append(
                history_entry(run.evaluations, seconds, _feasible_objectives(run)[:, :n])
            )
        if progress >= 1 or seconds - track.seconds >= order.seconds or stopped():
            break
    front = run.front()
    return replace(
        track,
        designs=batches.space.to_choices(front.variables),
        objectives=front.objectives[:, :n],
        violation=float(front.violation.min()),
        history=np.vstack(history),
        evaluations=run.evaluations,
        state=run.state(),
        seconds=clock.now() - origin,
    )


def _resume(batches: Batches, order: Slice) -> Run:
    """The seed takes in the name, so an algorithm's front is the same alone as among others."""
    track = order.track
    starts = track.designs if FROM_FRONT in track.state else order.starts
    batches.neighbours = order.neighbours
    run = Run(
        batches,
        order.algorithm.strategy,
        (order.seed, zlib.crc32(track.name.encode()), track.run),
        order.algorithm.parameters,
        keep_all=True,
        starts=batches.space.from_choices(starts),
    )
    if FROM_FRONT in track.state:
        run.evaluations = track.evaluations
    elif track.state:
        # Copies, so that the state which a checkpoint may yet be written from stays as it is.
        run.restore({key: value.copy() for key, value in track.state.items()})
    return run


def _feasible_objectives(run: Run) -> Floats:
    front = run.front()
    return front.objectives[front.violation == 0]
