"""One optimizer on one test problem: what to run, and what came of it."""

import hashlib
import json
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pipeopt.arrays import Floats
from pipeopt.search.algorithms.registry import find_strategy, make_parameters
from pipeopt.search.run import Run
from pipeopt.search.strategy import Strategy
from pipeopt.validation.fingerprint import fingerprint
from pipeopt.validation.problems import Benchmark
from pipeopt.validation.scoring import INDICATORS


@dataclass(frozen=True)
class Setup:
    """An optimizer with its parameters and budget on a problem, and the indicators to score."""

    algorithm: str
    problem: Benchmark
    evaluations: int
    indicators: tuple[str, ...]
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """A name, safe for a file, that differs wherever the search would."""
        facts = json.dumps([self.algorithm, self.evaluations, dict(self.overrides)], sort_keys=True)
        name = "".join(letter if letter.isalnum() else "-" for letter in self.algorithm)
        return f"{name}_{self.problem.label}_{hashlib.sha256(facts.encode()).hexdigest()[:8]}"

    def describe(self) -> dict[str, Any]:
        """The leading columns of a table row about this setup."""
        return {
            "algorithm": self.algorithm,
            "problem": self.problem.name,
            "objectives": self.problem.objectives,
            "variables": self.problem.variables,
            "evaluations": self.evaluations,
        }


class Trial(NamedTuple):
    """One run of a setup."""

    setup: Setup
    seed: int


class Outcome(NamedTuple):
    """A trial's final front, its scores by indicator, and the CPU time of the search."""

    trial: Trial
    front: Floats
    scores: dict[str, float]
    seconds: float
    code: str


def scores_of(outcomes: Iterable[Outcome], indicator: str) -> list[float]:
    return [outcome.scores[indicator] for outcome in outcomes]


def median_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """The run in the middle by its setup's first indicator; of two, the one with the larger."""
    indicator = outcomes[0].trial.setup.indicators[0]
    return sorted(outcomes, key=lambda outcome: outcome.scores[indicator])[len(outcomes) // 2]


def final_front(
    strategy_class: type[Strategy], parameters: Any, problem: Benchmark, budget: int, seed: int
) -> Floats:
    """The feasible objectives of the strategy's own front after exactly `budget` evaluations.

    The front is evaluated afresh, so a strategy gets no credit for scores that it only claims.
    """
    run = Run(problem, strategy_class, seed, parameters)
    run.advance(budget)
    front = run.front()
    if not len(front.variables):
        return front.objectives
    objectives, violation = problem.evaluate(front.variables)
    return objectives[violation == 0]


def run_trial(trial: Trial) -> Outcome:
    """Search and score."""
    setup = trial.setup
    strategy_class = find_strategy(setup.algorithm)
    parameters = make_parameters(strategy_class, setup.overrides)
    started = time.thread_time()
    front = final_front(strategy_class, parameters, setup.problem, setup.evaluations, trial.seed)
    seconds = time.thread_time() - started
    scores = {name: INDICATORS[name].score(front, setup.problem) for name in setup.indicators}
    return Outcome(trial, front, scores, seconds, fingerprint(strategy_class) or "")
