"""Everything that a search has done so far: what a checkpoint holds."""

from dataclasses import dataclass, field

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints, State

STARTS, REFINEMENT = "starts", "refinement"
#: The one key in the state of an optimizer of which only the front was kept.
FROM_FRONT = "from_front"

#: The shares of a budget at which a front is noted for the convergence curves; denser early on.
_MILESTONES = np.linspace(0, 1, 25)[1:] ** 2
_NOTED_POINTS = 200


@dataclass(frozen=True)
class Track:
    """The progress of one run of an optimizer, of the building of starts, or of the refinement."""

    name: str
    run: int
    designs: Designs  # the feasible front; where `violation` is above 0, the nearest misses
    objectives: Floats
    #: The front at each milestone, a row per point: evaluations, seconds, then the objectives.
    history: Floats
    violation: float = np.inf
    evaluations: int = 0
    seconds: float = 0.0
    state: State = field(default_factory=dict)  # empty before the first step

    @classmethod
    def unstarted(cls, name: str, run: int, n_decisions: int, n_objectives: int) -> "Track":
        designs = np.empty((0, n_decisions), np.uint8)
        return cls(name, run, designs, np.empty((0, n_objectives)), np.empty((0, 2 + n_objectives)))

    @property
    def feasible(self) -> bool:
        return self.violation == 0


@dataclass
class SearchState:
    """The tracks of a study, and the clock and budget under which they ran."""

    starts: Track  # never begun in a run of format 1 or 2
    trials: list[Track]
    refinement: Track
    budget: str  # names the budget, so that an extension is noticed
    seconds: float = 0.0
    optimizer_seconds: float = 0.0
    refinement_from: float = 0.0  # the value of `seconds` when this refinement began

    @property
    def tracks(self) -> list[Track]:
        return [self.starts, *self.trials, self.refinement]


def passes_milestone(before: float, after: float) -> bool:
    """Whether progress from `before` to `after` calls for an entry in the history."""
    return bool(
        _MILESTONES.searchsorted(before, "right") < _MILESTONES.searchsorted(after, "right")
    )


def history_entry(evaluations: int, seconds: float, objectives: Floats) -> Floats:
    """Rows for `Track.history`. With no feasible design, one row whose objectives are NaN."""
    points = objectives[spread_evenly(objectives, _NOTED_POINTS)]
    if not len(points):
        points = np.full((1, objectives.shape[1]), np.nan)
    return np.hstack([np.tile([evaluations, seconds], (len(points), 1)), points])


def spread_evenly(objectives: Floats, limit: int) -> Ints:
    """At most `limit` rows, in order: the best in each objective, and others at equal steps."""
    if len(objectives) <= limit:
        return np.arange(len(objectives))
    order = np.lexsort(objectives.T[::-1])
    ends = np.union1d(objectives.argmin(axis=0), order[[0, -1]])
    others = order[~np.isin(order, ends)]
    steps = np.linspace(-1, len(others), limit - len(ends) + 2)[1:-1]
    return np.union1d(ends, others[np.floor(steps + 0.5).astype(int)])


def coarse_to_fine(objectives: Floats) -> Ints:
    """A front's rows, in an order of which every beginning is spread along the whole of it."""
    positions = np.arange(len(objectives))
    coarseness = positions & -positions  # the largest power of two that divides each
    coarseness[:1] = coarseness[-1:] = len(objectives)
    return np.lexsort(objectives.T[::-1])[np.argsort(-coarseness, kind="stable")]
