"""Evaluating designs in batches short enough to stop between, here or on a cluster."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.brief.inputs import Brief
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Assessment
from pipeopt.search.problem import Scores, Space
from pipeopt.study import clock
from pipeopt.study.monitor import StopSignal
from pipeopt.study.workers.inline import Workers

#: About the longest that one call into an engine should take.
BATCH_SECONDS = 0.25
_POOR_DESIGN_EFFORT = 8  # times the estimate
#: A batch with less work than this is done sooner than it is sent to a cluster and back.
_LEAST_SPREAD_SECONDS = 0.1

Assessed = tuple[Scores, Assessment]


def batch_size(effort: float, cores: int, block: int = 1) -> int:
    """How many designs take about `BATCH_SECONDS`, at `effort` microseconds each on one core."""
    return cores * block * max(int(BATCH_SECONDS * 1e6 / effort / block), 1)


class Abandoned(Exception):
    """Ctrl-C came in the middle of an evaluation, so the step that asked for it is lost."""


class Batches:
    """A design problem, with the number of candidates that it can evaluate in a moment.

    That number follows the clock, since a poor design can take many times the estimated effort.
    It only divides the work, and changes no result.
    """

    def __init__(self, problem: DesignProblem, cores: int, stop: StopSignal | None = None) -> None:
        self.problem = problem
        self._block = problem.assessor.block_size
        self.size = batch_size(_POOR_DESIGN_EFFORT * problem.effort, cores, self._block)
        self._cores = cores
        #: Each decision's nearest others, for the optimizers.
        self.neighbours: Ints | None = None
        self._stop = stop or StopSignal()

    @property
    def space(self) -> Space:
        """The optimizers need two objectives, so they are given a lone one twice."""
        count = max(len(self.problem.objectives), 2)
        return replace(self.problem.space, n_objectives=count, neighbours=self.neighbours)

    def evaluate(self, variables: Floats) -> Scores:
        started = clock.now()
        scores = self.problem.evaluate(variables)
        fitting = int(len(variables) * BATCH_SECONDS / max(clock.now() - started, 1e-9))
        if fitting < len(variables) or len(variables) == self.size:
            self.size = max(min(fitting, 2 * self.size), self._cores * self._block)
        return _for_optimizers(scores)

    def assess(
        self,
        designs: Designs,
        warm: Floats | None,
        detail: int,
        spread: bool,
        cases: Ints | None = None,
    ) -> Assessed:
        """`DesignProblem.assess`, which raises `Abandoned` soon after Ctrl-C."""
        self._check_stop()
        size = batch_size(self._effort(cases), self._cores if spread else 1, self._block)
        if len(designs) <= size:
            return self.problem.assess(designs, warm, detail, spread, cases)
        parts = []
        for piece in _pieces(designs, warm, size):
            self._check_stop()
            parts.append(self.problem.assess(*piece, detail, spread, cases))
        return _joined(parts)

    def _effort(self, cases: Ints | None) -> float:
        return self.problem.effort if cases is None else self.problem.assessor.efforts[cases].sum()

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise Abandoned


class SpreadBatches(Batches):
    """Divides each batch among a cluster's workers."""

    def __init__(
        self, problem: DesignProblem, workers: Workers, loader: Any, stop: StopSignal
    ) -> None:
        super().__init__(problem, 1, stop)
        self.size = np.iinfo(np.int32).max  # waiting for workers can be given up at any moment
        self._workers, self._loader = workers, loader

    def evaluate(self, variables: Floats) -> Scores:
        return _for_optimizers(self.assess(self.space.to_choices(variables), None, False, True)[0])

    def assess(
        self,
        designs: Designs,
        warm: Floats | None,
        detail: int,
        spread: bool,
        cases: Ints | None = None,
    ) -> Assessed:
        if len(designs) * self._effort(cases) < _LEAST_SPREAD_SECONDS * 1e6:
            return self.problem.assess(designs, warm, detail, spread, cases)
        return self.send(designs, warm, detail, cases)

    def send(
        self,
        designs: Designs,
        warm: Floats | None = None,
        detail: int = False,
        cases: Ints | None = None,
    ) -> Assessed:
        pieces = _pieces(designs, warm, -(-len(designs) // self._workers.count))
        tasks = [
            self._workers.submit(_assess, self._loader, *piece, detail, True, cases)
            for piece in pieces
        ]
        pending: set[Future] = set(tasks)
        while pending:
            self._check_stop()
            self._workers.collect(pending)
        return _joined([task.result() for task in tasks])


@dataclass(frozen=True)
class ProblemLoader:
    """What a worker needs to load the problem. Calling it loads it once per thread."""

    brief: Brief
    engine: str
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self) -> Batches:
        if getattr(_loaded, "key", None) != self.key:
            batches = Batches(DesignProblem(self.brief, self.engine, threads=1), cores=1)
            if hasattr(_loaded, "batches"):
                _loaded.batches.problem.close()
            _loaded.key, _loaded.batches = self.key, batches
        return _loaded.batches


_loaded = threading.local()


def _for_optimizers(scores: Scores) -> Scores:
    objectives, violation = scores
    return Scores(objectives.repeat(2 if objectives.shape[1] == 1 else 1, axis=1), violation)


def _assess(load: Callable[[], Batches], *arguments: Any) -> Assessed:
    return load().problem.assess(*arguments)


def _pieces(
    designs: Designs, warm: Floats | None, size: int
) -> list[tuple[Designs, Floats | None]]:
    rows = [slice(start, start + size) for start in range(0, len(designs), size)]
    return [(designs[part], None if warm is None else warm[part]) for part in rows]


def _joined(parts: list[Assessed]) -> Assessed:
    scores, assessments = zip(*parts, strict=True)
    return (
        Scores(*map(np.concatenate, zip(*scores, strict=True))),
        Assessment(*map(np.concatenate, zip(*assessments, strict=True))),
    )
