"""A study in progress: what its stages share."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeopt.brief.objectives import price_measure
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.checkpoint import Checkpoints
from pipeopt.runs.manifest import Manifest, Settings
from pipeopt.runs.state import SearchState, Track
from pipeopt.study import clock
from pipeopt.study.monitor import Monitor, Status, StopSignal
from pipeopt.study.waiting import Wait
from pipeopt.study.workers.batches import Batches, ProblemLoader, SpreadBatches
from pipeopt.study.workers.inline import Workers
from pipeopt.study.workers.slices import Algorithm

#: The effort, in microseconds a design, from which a generation is worth sending over a network.
SPREAD_EFFORT = 2000.0


@dataclass
class Study:
    """The problem, the means to search it, and the state of the search."""

    problem: DesignProblem
    algorithms: dict[str, Algorithm]
    folder: Path
    manifest: Manifest
    search: SearchState
    checkpoints: Checkpoints
    workers: Workers
    cores: int
    monitor: Monitor
    wait: Wait
    #: The part of `--time` that goes to the search.
    search_time: float | None = None
    stop: StopSignal = field(default_factory=StopSignal)
    _origin: float = 0.0

    @property
    def settings(self) -> Settings:
        return self.manifest.settings

    @cached_property
    def loader(self) -> Any:
        """The argument by which a task loads the problem on a worker."""
        return self.workers.share(ProblemLoader(self.problem.brief, self.settings.engine))

    @property
    def spreads_batches(self) -> bool:
        return self.workers.remote and self.problem.effort >= SPREAD_EFFORT

    @cached_property
    def batches(self) -> Batches:
        """The problem, for a search that runs in this process."""
        if self.spreads_batches:
            return SpreadBatches(self.problem, self.workers, self.loader, self.stop)
        return Batches(self.problem, self.cores, self.stop)

    def start_clock(self) -> None:
        if self.settings.time is not None:
            self.search_time = self.wait.plan(self.problem, self.settings.time, self.search.seconds)
        self._origin = clock.now() - self.search.seconds

    def read_clock(self) -> float:
        """The seconds searched so far, before and since resuming. The state takes note of them."""
        self.search.seconds = clock.now() - self._origin
        return self.search.seconds

    def status(self, tracks: list[Track], fraction: float) -> Status:
        """The progress of one algorithm's runs together, or of the refinement."""
        fronts = [track.objectives for track in tracks if track.feasible]
        cheapest = None
        if fronts and (price := price_measure(self.problem.objectives)) in self.problem.objectives:
            column = self.problem.objectives.index(price)
            cheapest = float(min(front[:, column].min() for front in fronts))
        evaluations = sum(track.evaluations for track in tracks)
        designs = max(map(len, fronts), default=0)
        return Status(tracks[0].name, min(fraction, 1.0), evaluations, designs, cheapest)
