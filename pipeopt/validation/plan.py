"""What a validation is asked for, checked and turned into trials."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from pipeopt.errors import InputError, suggestion
from pipeopt.search.algorithms.registry import PUBLISHED, find_strategy, make_parameters
from pipeopt.search.significance import MOST_RUNS
from pipeopt.validation import ablations, quick
from pipeopt.validation.problems import SUITES, Benchmark, suite_of
from pipeopt.validation.protocols import experiments
from pipeopt.validation.trials import Setup, Trial

Kind = Literal["quick", "paper", "ablations"]

#: From this many objectives on, runs are slow enough to be counted separately.
MANY_OBJECTIVES = 10


@dataclass(frozen=True)
class Plan:
    """A kind of validation and its filters. An empty filter lets everything through."""

    kind: Kind = "quick"
    algorithms: Sequence[str] = ()
    suites: Sequence[str] = ()
    problems: Sequence[str] = ()
    objectives: Sequence[int] = ()
    variables: Sequence[int] = ()
    #: Rivals in place of each paper's own; "none" for no rival.
    baselines: Sequence[str] = ()
    runs: int | None = None
    many_objective_runs: int | None = None
    first_seed: int = 1

    def __post_init__(self) -> None:
        for name in ("algorithms", "suites", "problems", "baselines"):
            folded = (word.strip().casefold() for word in getattr(self, name))
            object.__setattr__(self, name, tuple(dict.fromkeys(folded)))
        self._check_names()
        for runs in (self.runs, self.many_objective_runs):
            if runs is not None and not (isinstance(runs, Integral) and 1 <= runs <= MOST_RUNS):
                raise InputError(
                    f"The number of runs must be 1 or more, up to {MOST_RUNS:,}, not {runs!r}."
                )
        if self.first_seed < 0:
            raise InputError(f"--seed must be 0 or more, not {self.first_seed}.")
        offered = [setup.problem for setup, _ in self._setups()]
        if not any(map(self._covers, offered)):
            raise InputError(self._nothing_matches(offered))

    @property
    def optimizers(self) -> Sequence[str]:
        return self.algorithms or PUBLISHED

    def quick_problems(self) -> list[Benchmark]:
        return [problem for problem in quick.THRESHOLDS if self._covers(problem)]

    def trials(self) -> list[Trial]:
        """Every run, first seeds first, so that a validation cut short still covers everything."""
        trials = [
            Trial(setup, seed)
            for setup, runs in self._setups()
            if self._covers(setup.problem)
            for seed in range(self.first_seed, self.first_seed + self._runs(setup.problem, runs))
        ]
        return sorted(trials, key=lambda trial: trial.seed)

    def _setups(self) -> list[tuple[Setup, int]]:
        """The chosen optimizers' setups on all problems, each with its usual number of runs."""
        if self.kind == "quick":
            names = dict.fromkeys([*self.optimizers, quick.BASELINE])
            return [(quick.quick_setup(n, p), quick.RUNS) for p in quick.THRESHOLDS for n in names]
        if self.kind == "ablations":
            chosen = (a for a in ablations.ablations() if a.whole.algorithm in self.optimizers)
            return [(setup, ablations.RUNS) for a in chosen for setup in (a.whole, a.changed)]
        setups = []
        for experiment in experiments():
            if experiment.setup.algorithm in self.optimizers:
                rivals = (name for name in self.baselines or experiment.baselines if name != "none")
                everyone = experiment.setup, *map(experiment.baseline, rivals)
                setups += [(setup, experiment.runs) for setup in everyone]
        return setups

    def _runs(self, problem: Benchmark, usual: int) -> int:
        many = self.many_objective_runs if problem.objectives >= MANY_OBJECTIVES else None
        return many or self.runs or usual

    def _covers(self, problem: Benchmark) -> bool:
        filters = (
            (problem.suite, self.suites),
            (problem.name, self.problems),
            (problem.objectives, self.objectives),
            (problem.variables, self.variables),
        )
        return all(value in wanted or not wanted for value, wanted in filters)

    def _check_names(self) -> None:
        for suite in self.suites:
            if suite not in SUITES:
                raise InputError(
                    f'There is no suite "{suite}".{suggestion(suite, SUITES)} '
                    f"The suites are {', '.join(SUITES)}."
                )
        for problem in self.problems:
            suite_of(problem)
        for name in self.algorithms:
            find_strategy(name)
            if self.kind != "quick" and name not in PUBLISHED:
                raise InputError(
                    f"--{self.kind} covers only {', '.join(PUBLISHED)}. To compare {name} with "
                    f"them, give --paper --baseline {name}."
                )
        if self.baselines and self.kind != "paper":
            raise InputError("--baseline needs --paper. Here, add rivals with --algorithm.")
        for name in set(self.baselines) - {"none"}:
            make_parameters(find_strategy(name), {"population": 100})

    def _nothing_matches(self, offered: Iterable[Benchmark]) -> str:
        sizes: dict[str, set[int]] = {}
        for problem in offered:
            sizes.setdefault(problem.name, set()).add(problem.objectives)
        listed = ", ".join(f"{name} ({'/'.join(map(str, sorted(m)))})" for name, m in sizes.items())
        more = " --paper has more." if self.kind == "quick" else ""
        return (
            "No problem of this validation passes every filter. Its problems, with their "
            f"objectives, are {listed}.{more}"
        )
