"""The refinement's rounds. Each is a fixed list of seeded tasks, so threads change no result."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints, State
from pipeopt.brief.objectives import price_measure
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Assessment
from pipeopt.refinement.archive import (
    Archive,
    contributions,
    elite,
    joined,
    merged,
    most_useful,
    thinned,
)
from pipeopt.refinement.chains import Chains, unsolved
from pipeopt.refinement.corridors import is_reinforcement
from pipeopt.refinement.equipment.annealing import run_equipment
from pipeopt.refinement.equipment.moves import make_units
from pipeopt.refinement.measured.annealing import run_measured
from pipeopt.refinement.reduction import make_requirements, reduce_to_corridors
from pipeopt.refinement.scalarization import Scalarization
from pipeopt.refinement.sensitivity import Model, make_laplacian
from pipeopt.refinement.starts.opening import OPENING_UNTIL, Opening
from pipeopt.refinement.tasks import Ensemble, Outcome, Round, run_blind, run_guided
from pipeopt.refinement.trees.annealing import run_trees
from pipeopt.refinement.working_set import COLD_EFFORT, WorkingSet
from pipeopt.search.problem import Scores

#: The front that is reported; the archive is cut back to KEPT whenever it passes CROWDED.
REPORTED, KEPT, CROWDED = 5000, 6000, 7000
GUIDED_TASKS, BLIND_TASKS = 4, 2
#: A round takes a tenth of the work so far, within these bounds, in core-seconds.
SHORTEST_ROUND, LONGEST_ROUND = 0.02, 0.5
#: The guided tasks' share of a round follows what they add to the front, within these bounds.
LEAST_GUIDED, MOST_GUIDED = 0.5, 0.85
#: The least in a reinforcement, where a blind move mostly builds a pipe that is of no use.
LEAST_GUIDED_WORKS = 0.75
#: With several cases or a period, measured tasks have these shares of a round, which may be so many
#: times as long: one at the front's first end, and one anywhere.
MEASURED_SHARES, MEASURED_ROUND = (0.35, 0.25), 3
#: Where pipes are decided too, the share of a round for pumps, tanks and schedules.
EQUIPMENT_SHARE = 0.25
#: What a round's gains still count for in the next.
MEMORY = 0.9
#: With one objective, the archive holds this many designs. They must differ in this share of the
#: decisions at first, and in less and less until this share of the budget is spent.
ELITE, ELITE_APART, ELITE_UNTIL = 24, 0.1, 0.9

#: The share of the budget for supply trees: with cost alone; and beside other objectives, from so
#: many decisions.
TREES_ALONE, TREES_BESIDE, FEWEST_FOR_TREES = 0.2, 0.15, 50
#: After this part of that, they go on only if within this factor of the least cost.
TREES_ON_TRIAL, TREES_BEHIND = 0.3, 1.03
#: The core-seconds of work until which they count among the rounds that build the starts.
FIRST_TREES = 0.4

Task = Callable[[], Outcome]


class Refinement:
    """Improves a front, a round at a time."""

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
        price, self._is_lone = price_measure(problem.objectives), len(problem.objectives) == 1
        self._priced = price in problem.objectives and price != "energy_cost"
        self._order = np.argsort([name != price for name in problem.objectives], kind="stable")
        self._units = make_units(problem.sizing.equipment)
        self._corridors, self._choices = reduce_to_corridors(problem)

        self.evaluations = 0
        #: Estimated core-seconds spent: a measure of progress that is the same on every run.
        self.work = 0.0
        self._rounds, self._progress = 0, 0.0
        self._archive = Archive(starts[:0], np.zeros((0, len(self._order))))
        self._closest = Archive(starts[:1], np.zeros((1, len(self._order))))
        self._least_violation = np.inf
        self._opening = Opening(problem, self._corridors, self._choices, starts, self._offer)
        self._working = WorkingSet(problem, self._assess)
        self._ensembles: list[Ensemble] = []
        self._equipping: list[Ensemble] = []
        self._trees: list[Chains] = []
        self._tree_share = TREES_BESIDE * (len(problem.decisions) >= FEWEST_FOR_TREES)
        self._tree_share = TREES_ALONE if self._is_lone else self._tree_share
        # A tree is sized for one loading, and gives every pipe off it its cheapest option.
        is_sized = self._is_lone or not is_reinforcement(self._choices)
        is_whole = problem.has_period or problem.energy is not None
        self._tree_share *= is_sized and not (is_whole or self._working.is_partial)
        self._measures = (is_whole or len(problem.cases) > 1) and not problem.brief.legacy
        self._measured: Chains | None = None
        self._tree_cost = np.inf  # the least of any feasible design that they have found
        self._gains: Floats = np.zeros((2, 2))  # guided and blind, by gain and work

    def open(self, progress: float) -> bool:
        """One of the first rounds, which build designs to start from. False once they are over."""
        if self._rounds:
            self._opening.take_starts()
        if self._opening.step(self._rounds, progress, self._archive.designs, self._rng()):
            self._rounds, self._progress = self._rounds + 1, progress
        elif self.work < FIRST_TREES and progress < OPENING_UNTIL and self._tries_trees(progress):
            self._improve(self._anneal_trees, progress)
        else:
            return False
        return True

    def step(self, progress: float) -> None:
        """One round. `progress` runs from 0 to 1 over the budget, and paces the cooling."""
        if not self.open(progress):
            tries_trees = self._tries_trees(progress)
            self._improve(self._anneal_trees if tries_trees else self._anneal, progress)

    def take_over(self, opened: State) -> None:
        """Go on from the state of one that has only opened, with these starts beside its own."""
        self.restore(opened | {"starts": self._opening.state()["starts"]})
        self.evaluations, self._progress = 0, 0.0

    def front(self, most: int | None = None) -> tuple[Designs, Floats]:
        """The feasible designs that no other dominates, with their objectives to be minimised.

        With one objective, a `most` above 1 adds the next best that differ much from them.
        """
        most = most or (1 if self._is_lone else REPORTED)
        designs, objectives = thinned(self._archive, most, self._priced)
        return designs, objectives[:, np.argsort(self._order)]

    def closest(self) -> Designs:
        """The design that has come nearest to meeting the limits."""
        return self._closest.designs[0]

    def state(self) -> State:
        state = self._opening.state() | {
            "counts": np.array([self.evaluations, self._rounds, len(self._ensembles)]),
            "totals": np.array([self.work, self._progress, self._least_violation]),
            "gains": self._gains,
            "trees": np.array([len(self._trees), self._tree_cost]),
            "needed": self._working.needed,
        }
        parts = {"archive": self._archive._asdict(), "closest": self._closest._asdict()}
        parts |= {f"tree{index}": each._asdict() for index, each in enumerate(self._trees)}
        parts["measured"] = self._measured._asdict() if self._measured else {}
        for index, (chains, schedule) in enumerate(self._ensembles):
            parts[f"team{index}"] = chains._asdict() | {"plan": schedule}
        for index, (chains, schedule) in enumerate(self._equipping):
            parts[f"equipment{index}"] = chains._asdict() | {"plan": schedule}
        return state | {
            f"{part}.{name}": parts[part][name] for part in parts for name in parts[part]
        }

    def restore(self, state: State) -> None:
        def arrays(part: str, names: tuple[str, ...]) -> list[np.ndarray]:
            return [state[f"{part}.{name}"] for name in names]

        self.evaluations, self._rounds, _ = state["counts"].tolist()
        self.work, self._progress, self._least_violation = state["totals"].tolist()
        self._opening.restore(state)
        self._gains = state["gains"]
        self._working.needed = state.get("needed", self._working.needed)
        self._archive = Archive(*arrays("archive", Archive._fields))
        self._closest = Archive(*arrays("closest", Archive._fields))
        if "measured.design" in state:
            self._measured = Chains(*arrays("measured", Chains._fields))
        count, self._tree_cost = state.get("trees", (0, np.inf))
        self._trees = [
            Chains(*arrays(f"tree{index}", Chains._fields)) for index in range(int(count))
        ]
        self._ensembles, self._equipping = (
            [
                Ensemble(Chains(*arrays(part, Chains._fields)), state[f"{part}.plan"])
                for part in (f"{kind}{index}" for index in range(GUIDED_TASKS))
                if f"{part}.plan" in state
            ]
            for kind in ("team", "equipment")
        )

    @cached_property
    def _model(self) -> Model | None:
        problem, corridors, choices = self._problem, self._corridors, self._choices
        laplacian = make_laplacian(corridors, choices, problem.network.n_junctions)
        requirements = make_requirements(
            problem, [problem.objectives[column] for column in self._order]
        )
        return None if laplacian is None else Model(corridors, choices, requirements, laplacian)

    def _assess(
        self,
        designs: Designs,
        warm: Floats | None,
        detail: int,
        spread: bool = False,
        cases: Ints | None = None,
    ) -> tuple[Scores, Assessment]:
        """With cost, where it is an objective, in the first column."""
        (objectives, violation), solved = self._assess_as_given(
            designs, warm, detail, spread, cases
        )
        return Scores(objectives.take(self._order, axis=1), violation), solved

    def _solve(self, designs: Designs, detail: int) -> tuple[Scores, Assessment]:
        """Under every case."""
        scores, solved = self._assess(designs, None, detail, spread=True)
        self._note_closest(designs, *scores)
        self.evaluations += len(designs)
        self.work += len(designs) * self._problem.effort / 1e6
        return scores, solved

    def _improve(
        self, anneal: Callable[[Round, list[np.random.Generator]], None], progress: float
    ) -> None:
        anneal(self._round(progress), self._rng().spawn(GUIDED_TASKS + BLIND_TASKS + 2))
        self._rounds, self._progress = self._rounds + 1, progress

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._rounds])

    def _offer(self, designs: Designs, detail: int) -> tuple[Scores, Assessment]:
        scores, solved = self._solve(designs, detail)
        found = Archive(designs, scores.objectives).part(scores.violation == 0)
        self._archive = self._merged([found])[0]
        return scores, solved

    def _merged(self, finds: list[Archive]) -> tuple[Archive, Ints]:
        if not self._is_lone:
            return merged([self._archive, *finds])
        apart = ELITE_APART * len(self._choices.total) * max(1 - self._progress / ELITE_UNTIL, 0)
        return elite([self._archive, *finds], ELITE, apart)

    def _note_closest(self, designs: Designs, objectives: Floats, violation: Floats) -> None:
        if violation.min(initial=np.inf) < self._least_violation:
            self._closest = Archive(designs, objectives).part(np.array([violation.argmin()]))
            self._least_violation = float(violation.min())

    def _round(self, progress: float) -> Round:
        """What its tasks share. Where the cases may have changed, chains are solved afresh."""
        cases = self._working.cases(self._rounds)
        starts = self._archive if len(self._archive.designs) else self._closest
        like = self._problem.assess(starts.designs[:0], detail=True, cases=cases)[1]
        if self._working.is_partial:
            self._trees = [unsolved(chains, like) for chains in self._trees]
            self._ensembles, self._equipping = (
                [Ensemble(unsolved(chains, like), plan) for chains, plan in ensembles]
                for ensembles in (self._ensembles, self._equipping)
            )
        longest = LONGEST_ROUND * (MEASURED_ROUND if self._measures else 1)
        budget = 1e6 * float(np.clip(self.work / 10, SHORTEST_ROUND, longest))
        return Round(
            assess=partial(self._assess, cases=cases),
            effort=self._working.effort(self._rounds),
            at_once=self._problem.assessor.block_size,
            budget=max(budget, self._working.least_round()),
            scalarization=Scalarization(starts, self._choices, self._priced),
            front=self._archive.objectives[ELITE - 1 if self._is_lone else 0 :],
            like=like,
            progress=progress,
            pace=max(progress - self._progress, 0.0),
            whole=1e6 * self.work / max(progress, 1e-6) / (GUIDED_TASKS + BLIND_TASKS),
        )

    def _tries_trees(self, progress: float) -> bool:
        """They are given up early where they fall behind, as with several loadings they may."""
        if not self._priced or progress >= self._tree_share or self._model is None:
            return False
        best = self._archive.objectives[:, 0].min(initial=np.inf)
        return progress < TREES_ON_TRIAL * self._tree_share or self._tree_cost < min(
            TREES_BEHIND * best, np.inf
        )

    def _anneal_trees(self, shared: Round, rngs: list[np.random.Generator]) -> None:
        assert self._model is not None
        share = self._tree_share
        shared = shared._replace(progress=shared.progress / share, pace=shared.pace / share)
        before: Sequence[Chains | None] = self._trees or [None] * GUIDED_TASKS
        outcomes = self._run(
            partial(run_trees, shared, self._model, chains, shared.budget / GUIDED_TASKS, rng)
            for chains, rng in zip(before, rngs, strict=False)
        )
        finds = self._finds([outcomes], shared.budget)
        self._tree_cost = finds[0].objectives[:, 0].min(initial=self._tree_cost)
        self._archive = self._merged(finds)[0]
        self._trees = [outcome.chains[0] for outcome in outcomes]

    def _anneal(self, shared: Round, rngs: list[np.random.Generator]) -> None:
        by_kind = self._tasks(shared, rngs)
        outcomes = iter(self._run(task for tasks in by_kind for task in tasks))
        measured, guided, blind, equipping = kinds = [
            [next(outcomes) for _ in tasks] for tasks in by_kind
        ]
        archive, origin = self._merged(self._finds(kinds, shared.budget))
        gains = np.zeros((2, 2))
        if origin.any():
            gains[:, 0] = np.bincount(origin, contributions(archive, self._priced), 5)[2:4]
        gains[:, 1] = [sum(outcome.work for outcome in kind) for kind in (guided, blind)]
        crowded = len(archive.designs) > CROWDED
        self._archive = thinned(archive, KEPT, self._priced) if crowded else archive
        self._trees, self._measured = [], measured[0].chains[0] if measured else None
        self._ensembles = [outcome.ensemble for outcome in guided if outcome.ensemble]
        self._equipping = [outcome.ensemble for outcome in equipping if outcome.ensemble]
        self._gains = MEMORY * self._gains + gains

    def _tasks(self, shared: Round, rngs: list[np.random.Generator]) -> list[list[Task]]:
        """The measured, the guided, the blind, and those of pumps, tanks and schedules."""
        budget, choices, rest = shared.budget, self._choices, iter(rngs)
        guided: list[Task] = []
        measured: list[Task] = []
        equipping = self._equipment_tasks(shared, rngs[0])
        if not choices.has_pipes.any():
            return [[], [], [], equipping]
        budget *= 1 - EQUIPMENT_SHARE * bool(equipping)
        if self._measures:
            first, other = (share * budget for share in MEASURED_SHARES)
            measured.append(
                partial(run_measured, shared, choices, self._measured, True, first, rngs[-1])
            )
            measured.append(partial(run_measured, shared, choices, None, False, other, rngs[-2]))
            budget -= first + other
        blinds = GUIDED_TASKS + BLIND_TASKS
        if self._model is not None:
            rates = self._gains[:, 0] / (self._gains[:, 1] + 1) + 1e-300
            least = LEAST_GUIDED_WORKS if is_reinforcement(choices) else LEAST_GUIDED
            share = budget * float(np.clip(rates[0] / rates.sum(), least, MOST_GUIDED))
            ensembles: Sequence[Ensemble | None] = self._ensembles or [None] * GUIDED_TASKS
            run = partial(run_guided, shared, self._model)
            guided = [partial(run, each, share / GUIDED_TASKS, next(rest)) for each in ensembles]
            budget, blinds = budget - share, BLIND_TASKS
        run = partial(run_blind, shared, choices, budget / blinds)
        return [measured, guided, [partial(run, next(rest)) for _ in range(blinds)], equipping]

    def _equipment_tasks(self, shared: Round, rng: np.random.Generator) -> list[Task]:
        if self._problem.sizing.equipment.is_empty:
            return []
        count, share = (1, EQUIPMENT_SHARE) if self._choices.has_pipes.any() else (GUIDED_TASKS, 1)
        before: Sequence[Ensemble | None] = self._equipping or [None] * count
        run = partial(run_equipment, shared, self._choices, self._units)
        budget = share * shared.budget / count
        return [
            partial(run, each, budget, own)
            for each, own in zip(before, rng.spawn(count), strict=True)
        ]

    def _run(self, tasks: Iterable[Task]) -> list[Outcome]:
        with ThreadPoolExecutor(self._threads, "pipeopt-refinement") as pool:
            outcomes = list(pool.map(lambda task: task(), tasks))
        self.evaluations += sum(outcome.evaluations for outcome in outcomes)
        self.work += sum(outcome.work for outcome in outcomes) / 1e6
        return outcomes

    def _finds(self, kinds: list[list[Outcome]], budget: float) -> list[Archive]:
        """What each kind of task has found that meets every case."""
        none = self._archive.part(slice(0))
        finds = [joined([none, *(each for o in kind for each in o.found)]) for kind in kinds]
        chains = [each for kind in kinds for outcome in kind for each in outcome.chains]
        if not self._working.is_partial:
            for each in chains:
                self._note_closest(each.design, each.objectives, each.violation)
            return finds
        for each in chains:
            self._working.keep(each.case, self._rounds)
        archive, origin = self._merged(finds)
        found, origin = archive.part(origin > 0), origin[origin > 0]
        if not len(archive.designs):
            nearest = min(chains, key=lambda each: each.violation.min())
            found, origin = (
                Archive(nearest.design, nearest.objectives),
                np.ones(len(nearest.design), int),
            )
        count = self._working.affordable(budget)
        rows = most_useful(found.objectives, count - count // 4, self._priced)
        rows = np.union1d(rows, np.arange(min(count // 4, len(origin))))
        found, origin = found.part(rows), origin[rows]
        scores, solved = self._solve(found.designs, detail=True)
        work = self._working.learn(found, scores, solved.case, self._rounds)
        self.work += (work + (COLD_EFFORT - 1) * len(rows) * self._problem.effort) / 1e6
        checked, meets = Archive(found.designs, scores.objectives), scores.violation == 0
        return [checked.part(meets & (origin == 1 + kind)) for kind in range(len(kinds))]
