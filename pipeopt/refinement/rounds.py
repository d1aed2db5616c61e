"""The refinement's rounds. Each is a fixed list of seeded tasks, so threads change no result."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints, State
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Assessment
from pipeopt.refinement.archive import Archive, contributions, elite, merged, thinned
from pipeopt.refinement.chains import Chains
from pipeopt.refinement.reduction import make_requirements, reduce_to_corridors
from pipeopt.refinement.scalarization import Scalarization
from pipeopt.refinement.sensitivity import Model, make_laplacian
from pipeopt.refinement.tapering import Tapering
from pipeopt.refinement.tasks import Ensemble, Outcome, Round, batch_size, run_blind, run_guided
from pipeopt.refinement.trees import annealing as trees
from pipeopt.refinement.trimming import rank_steps, trimmed
from pipeopt.search.problem import Scores

#: The front that is reported; the archive is cut back to KEPT whenever it passes CROWDED.
REPORTED, KEPT, CROWDED = 5000, 6000, 7000
GUIDED_TASKS, BLIND_TASKS = 4, 2
#: A round takes a tenth of the work so far, within these bounds, in core-seconds.
SHORTEST_ROUND, LONGEST_ROUND = 0.02, 0.5
#: The guided tasks' share of a round follows what they add to the front, within these bounds.
LEAST_GUIDED, MOST_GUIDED = 0.5, 0.85
#: What a round's gains still count for in the next.
MEMORY = 0.9
#: With one objective, the archive holds this many designs. They must differ in this share of the
#: decisions at first, and in less and less until this share of the budget is spent.
ELITE, ELITE_APART, ELITE_UNTIL = 24, 0.1, 0.9

#: The share of the budget for supply trees: with cost alone, and beside other objectives.
TREES_ALONE, TREES_BESIDE = 0.2, 0.15
#: After this part of that, they go on only if within this factor of the least cost.
TREES_ON_TRIAL, TREES_BEHIND = 0.4, 1.03

#: The first rounds each size the tapering designs once, for the flows of the round before.
TAPERING_ROUNDS = 5
#: With an extended period, so many passes of trimming come before them, of so many rounds each.
TRIMMING_PASSES, TRIMMING_ROUNDS = 2, 3

_TRIMMING = ("design", "places", "bracket")


class Refinement:
    """Improves a front, a round at a time. A round that is interrupted changes nothing."""

    def __init__(
        self,
        problem: DesignProblem,
        seed: int,
        starts: Designs,
        threads: int = 1,
        assess: Callable[..., tuple[Scores, Assessment]] | None = None,
    ) -> None:
        self._problem, self._seed, self._threads = problem, seed, threads
        self._assess_as_given = assess or problem.assess
        self._priced, self._is_lone = "cost" in problem.objectives, len(problem.objectives) == 1
        self._order = np.argsort([name != "cost" for name in problem.objectives], kind="stable")
        self._corridors, self._choices = reduce_to_corridors(problem)

        self.evaluations = 0
        #: Estimated core-seconds spent: a measure of progress that is the same on every run.
        self.work = 0.0
        self._rounds, self._progress = 0, 0.0
        self._archive = Archive(starts[:0], np.zeros((0, len(self._order))))
        self._closest = Archive(starts[:1], np.zeros((1, len(self._order))))
        self._least_violation = np.inf
        self._starts = starts
        self._flows: Floats = np.zeros((0, 0))  # of the largest design, then of the tapering ones
        has_period = any(case.extended and not case.legacy for case in problem.cases)
        self._trimming_rounds = TRIMMING_PASSES * TRIMMING_ROUNDS * has_period
        self._trimming: State = {}  # a pass's design, its ranked steps and the shares in doubt
        self._ensembles: list[Ensemble] = []
        self._trees: list[Chains] = []
        self._tree_share = TREES_ALONE if self._is_lone else TREES_BESIDE
        self._tree_cost = np.inf  # the least of any feasible design that they have found
        self._gains: Floats = np.zeros((2, 2))  # guided and blind, by gain and work

    def step(self, progress: float) -> None:
        """One round. `progress` runs from 0 to 1 over the budget, and paces the cooling."""
        if self._rounds == 0:
            self._take_starts()
        elif self._rounds <= self._trimming_rounds:
            self._trim()
        elif self._rounds <= self._trimming_rounds + TAPERING_ROUNDS:
            self._taper()
        elif self._tries_trees(progress):
            self._anneal_trees(progress)
        else:
            self._anneal(progress)
        self._rounds, self._progress = self._rounds + 1, progress

    def front(self) -> tuple[Designs, Floats]:
        """The feasible designs that no other dominates, with their objectives to be minimised."""
        if self._is_lone:
            return self._archive.designs[:1], self._archive.objectives[:1]
        designs, objectives = thinned(self._archive, REPORTED, self._priced)
        return designs, objectives[:, np.argsort(self._order)]

    def closest(self) -> Designs:
        """The design that has come nearest to meeting the limits."""
        return self._closest.designs[0]

    def state(self) -> State:
        counts = [self.evaluations, self._rounds, len(self._ensembles)]
        state = {
            "counts": np.array(counts),
            "totals": np.array([self.work, self._progress, self._least_violation]),
            "starts": self._starts,
            "flows": self._flows,
            "gains": self._gains,
        }
        parts = {"archive": self._archive._asdict(), "closest": self._closest._asdict()}
        parts["trimming"] = self._trimming
        state["trees"] = np.array([len(self._trees), self._tree_cost])
        parts |= {f"tree{index}": each._asdict() for index, each in enumerate(self._trees)}
        for index, (chains, schedule) in enumerate(self._ensembles):
            parts[f"team{index}"] = chains._asdict() | {"plan": schedule}
        return state | {
            f"{part}.{name}": parts[part][name] for part in parts for name in parts[part]
        }

    def restore(self, state: State) -> None:
        def arrays(part: str, names: tuple[str, ...]) -> list[np.ndarray]:
            return [state[f"{part}.{name}"] for name in names]

        self.evaluations, self._rounds, ensembles = state["counts"].tolist()
        self.work, self._progress, self._least_violation = state["totals"].tolist()
        self._starts, self._flows, self._gains = state["starts"], state["flows"], state["gains"]
        self._archive = Archive(*arrays("archive", Archive._fields))
        self._closest = Archive(*arrays("closest", Archive._fields))
        if "trimming.design" in state:
            self._trimming = dict(zip(_TRIMMING, arrays("trimming", _TRIMMING), strict=True))
        count, self._tree_cost = state.get("trees", (0, np.inf))
        self._trees = [
            Chains(*arrays(f"tree{index}", Chains._fields)) for index in range(int(count))
        ]
        self._ensembles = [
            Ensemble(Chains(*arrays(f"team{index}", Chains._fields)), state[f"team{index}.plan"])
            for index in range(ensembles)
        ]

    @cached_property
    def _model(self) -> Model | None:
        problem, corridors, choices = self._problem, self._corridors, self._choices
        laplacian = make_laplacian(corridors, choices, problem.network.n_junctions)
        requirements = make_requirements(
            problem, [problem.objectives[column] for column in self._order]
        )
        return None if laplacian is None else Model(corridors, choices, requirements, laplacian)

    @cached_property
    def _like(self) -> Assessment:
        return self._problem.assess(self._starts[:0], detail=True)[1]

    def _assess(
        self, designs: Designs, warm: Floats | None, detail: bool, spread: bool = False
    ) -> tuple[Scores, Assessment]:
        """With cost, where it is an objective, in the first column."""
        (objectives, violation), solved = self._assess_as_given(designs, warm, detail, spread)
        return Scores(objectives.take(self._order, axis=1), violation), solved

    def _take_starts(self) -> None:
        """Solve as many of the given designs as two core-seconds allow, and the largest.

        Where there is a design to trim, the largest waits for the tapering, which needs its flows.
        """
        count = int(np.clip(2e6 / self._problem.effort, 1, len(self._starts)))
        rows = np.linspace(len(self._starts) - 1, 0, count).astype(int)
        largest, starts = self._problem.largest[None], self._starts[rows]
        self._offer(starts, detail=False)
        if not (self._trimming_rounds and len(self._archive.designs)):
            self._flows = self._offer(largest, detail=True).flows
        self._starts = self._starts[:0]

    def _trim(self) -> None:
        """Try two shares of the steps, which divide in three those that are still in doubt."""
        if not len(self._archive.designs):
            return
        state = self._trimming
        if (self._rounds - 1) % TRIMMING_ROUNDS == 0 or not state:
            design = self._archive.designs[0]
            places = rank_steps(self._problem, self._corridors, self._choices, design)
            state = {"design": design, "places": places, "bracket": np.array([0.0, 1.0])}
        shares = np.linspace(state["bracket"][0], state["bracket"][1], 4)
        tried = trimmed(state["design"], state["places"], shares[1:3])
        feasible = self._offer(tried, detail=False).violation == 0
        most = 2 if feasible[1] else int(feasible[0])
        is_last = self._rounds == self._trimming_rounds
        self._trimming = {} if is_last else state | {"bracket": shares[most : most + 2]}

    def _taper(self) -> None:
        tapering = Tapering(self._corridors, self._choices)
        count = 2 + 4 * batch_size(self._problem.effort)
        if not len(self._flows):
            self._flows = self._offer(self._problem.largest[None], detail=True).flows
        largest, before = self._flows[:1], self._flows[1:]
        flows = before if len(before) else largest.repeat(count, axis=0)
        designs = tapering.designs(flows, *tapering.prices_and_floors(largest[0], count))
        flows = self._offer(designs, detail=True).flows
        is_last = self._rounds == self._trimming_rounds + TAPERING_ROUNDS
        self._flows = largest[:0] if is_last else np.vstack([largest, flows])

    def _offer(self, designs: Designs, detail: bool) -> Assessment:
        (objectives, violation), solved = self._assess(designs, None, detail, spread=True)
        feasible = violation == 0
        self._archive = self._merged([Archive(designs[feasible], objectives[feasible])])[0]
        self._note_closest(designs, objectives, violation)
        self.evaluations += len(designs)
        self.work += len(designs) * self._problem.effort / 1e6
        return solved

    def _merged(self, finds: list[Archive]) -> tuple[Archive, Ints]:
        if not self._is_lone:
            return merged([self._archive, *finds])
        apart = ELITE_APART * len(self._choices.total) * max(1 - self._progress / ELITE_UNTIL, 0)
        return elite([self._archive, *finds], ELITE, apart)

    def _note_closest(self, designs: Designs, objectives: Floats, violation: Floats) -> None:
        row = violation.argmin()
        if violation[row] < self._least_violation:
            self._closest = Archive(designs[[row]], objectives[[row]])
            self._least_violation = float(violation[row])

    def _tries_trees(self, progress: float) -> bool:
        """They are given up early where they fall behind, as with several loadings they may."""
        if not self._priced or progress >= self._tree_share or self._model is None:
            return False
        best = self._archive.objectives[:, 0].min(initial=np.inf)
        return progress < TREES_ON_TRIAL * self._tree_share or self._tree_cost < min(TREES_BEHIND * best, np.inf)

    def _anneal_trees(self, progress: float) -> None:
        assert self._model is not None
        shared, rngs, budget = self._round(progress)
        share = self._tree_share
        shared = shared._replace(progress=progress / share, pace=shared.pace / share)
        before: Sequence[Chains | None] = self._trees or [None] * GUIDED_TASKS
        outcomes = self._run(
            partial(trees.run_trees, shared, self._model, chains, budget / GUIDED_TASKS, rng)
            for chains, rng in zip(before, rngs, strict=False)
        )
        finds = [found for outcome in outcomes for found in outcome.found]
        self._tree_cost = min([self._tree_cost, *(found.objectives[:, 0].min() for found in finds)])
        self._archive = self._merged(finds)[0]
        self._trees = [outcome.chains[0] for outcome in outcomes]

    def _run(self, tasks: Iterable[Callable[[], Outcome]]) -> list[Outcome]:
        with ThreadPoolExecutor(self._threads, "pipeopt-refinement") as pool:
            outcomes = list(pool.map(lambda task: task(), tasks))
        for outcome in outcomes:
            self.evaluations += outcome.evaluations
            self.work += outcome.work / 1e6
            for chains in outcome.chains:
                self._note_closest(chains.design, chains.objectives, chains.violation)
        return outcomes

    def _anneal(self, progress: float) -> None:
        outcomes = self._run(self._tasks(progress))
        finds = [found for outcome in outcomes for found in outcome.found]
        kinds = [int(outcome.ensemble is None) for outcome in outcomes for _ in outcome.found]
        archive, origin = self._merged(finds)
        gains = np.zeros((2, 2))
        if origin.any():
            kind = np.array([2, *kinds])[origin]
            gains[:, 0] = np.bincount(kind, contributions(archive, self._priced), 3)[:2]
        for outcome in outcomes:
            gains[int(outcome.ensemble is None), 1] += outcome.work
        self._trees = []
        crowded = len(archive.designs) > CROWDED
        self._archive = thinned(archive, KEPT, self._priced) if crowded else archive
        self._ensembles = [outcome.ensemble for outcome in outcomes if outcome.ensemble]
        self._gains = MEMORY * self._gains + gains

    def _round(self, progress: float) -> tuple[Round, list[np.random.Generator], float]:
        """What its tasks share, a generator for each, and its microseconds."""
        starts = self._archive if len(self._archive.designs) else self._closest
        shared = Round(
            assess=self._assess,
            effort=self._problem.effort,
            scalarization=Scalarization(starts, self._choices, self._priced),
            front=self._archive.objectives[ELITE - 1 if self._is_lone else 0 :],
            like=self._like,
            progress=progress,
            pace=max(progress - self._progress, 0.0),
            whole=1e6 * self.work / max(progress, 1e-6) / (GUIDED_TASKS + BLIND_TASKS),
        )
        rngs = np.random.default_rng([self._seed, self._rounds]).spawn(GUIDED_TASKS + BLIND_TASKS)
        return shared, rngs, 1e6 * float(np.clip(self.work / 10, SHORTEST_ROUND, LONGEST_ROUND))

    def _tasks(self, progress: float) -> Sequence[Callable[[], Outcome]]:
        shared, rngs, budget = self._round(progress)
        if self._model is None:
            return [partial(run_blind, shared, self._choices, budget / len(rngs), r) for r in rngs]
        rates = self._gains[:, 0] / (self._gains[:, 1] + 1) + 1e-300
        guided = budget * float(np.clip(rates[0] / rates.sum(), LEAST_GUIDED, MOST_GUIDED))
        ensembles: Sequence[Ensemble | None] = self._ensembles or [None] * GUIDED_TASKS
        return [
            partial(run_guided, shared, self._model, ensemble, guided / GUIDED_TASKS, rng)
            for ensemble, rng in zip(ensembles, rngs, strict=False)
        ] + [
            partial(run_blind, shared, self._choices, (budget - guided) / BLIND_TASKS, rng)
            for rng in rngs[GUIDED_TASKS:]
        ]
