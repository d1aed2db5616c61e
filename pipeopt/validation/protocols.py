"""Each paper's experiment: its problems, sizes, budgets, indicators and rivals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from pipeopt.search.weights import usual_population
from pipeopt.validation.problems import SUITES, Benchmark, benchmark
from pipeopt.validation.published import PublishedFigure, published_figures
from pipeopt.validation.scoring import INDICATORS
from pipeopt.validation.trials import Setup

#: MaOEA-ITS's generations by objectives. R2-MOPSO-II's paper states no budget, and takes these.
_GENERATIONS = {3: 1000, 5: 1000, 8: 1200, 10: 1500, 15: 1800}


@dataclass(frozen=True)
class Experiment:
    """A paper's optimizer on one problem, and those of the paper's rivals that pymoo has."""

    setup: Setup
    runs: int
    baselines: tuple[str, ...]

    def baseline(self, name: str) -> Setup:
        """The same problem, budget and population for another optimizer."""
        population = {"population": self.setup.overrides["population"]}
        return replace(self.setup, algorithm=name, overrides=population)

    def figure(self, indicator: str) -> PublishedFigure | None:
        """What the paper reports here for one of the setup's indicators, if anything."""
        problem = self.setup.problem
        wanted = self.setup.algorithm, problem.name, problem.objectives, INDICATORS[indicator].label
        for row in published_figures():
            same = (row.algorithm, row.problem, row.objectives, row.indicator) == wanted
            if same and row.variables in (None, problem.variables):
                return row
        return None


@cache
def experiments() -> tuple[Experiment, ...]:
    """The experiments of all five papers."""
    return (*_amopso_da(), *_r2_mopso_ii(), *_ccmopso(), *_maoea_its(), *_moead_guaw())


def experiment(
    algorithm: str, problem: str, objectives: int | None = None, variables: int | None = None
) -> Experiment:
    """The first of a paper's experiments on a problem that has the given size."""
    for candidate in experiments():
        size = candidate.setup.problem
        if (
            (candidate.setup.algorithm, size.name) == (algorithm, problem)
            and objectives in (None, size.objectives)
            and variables in (None, size.variables)
        ):
            return candidate
    raise LookupError(f"The paper on {algorithm} has no such experiment on {problem}.")


def _setup(
    algorithm: str, problem: Benchmark, population: int, generations: int, *indicators: str
) -> Setup:
    """Budgets are in evaluations: the population times the generations."""
    return Setup(
        algorithm, problem, population * generations, indicators, {"population": population}
    )


def _amopso_da() -> Iterator[Experiment]:
    for name in ("zdt1", "zdt2", "zdt3", "zdt4", "dtlz2", "dtlz7"):
        setup = _setup("amopso-da", benchmark(name), 100, 200, "igd", "spacing")
        yield Experiment(setup, 30, ("nsga2",))


def _r2_mopso_ii() -> Iterator[Experiment]:
    by_igd = product(SUITES["dtlz"][:4], _GENERATIONS, ["igd"])
    by_hypervolume = product(SUITES["wfg"], (3, 15), ["wfg_hv"])
    for name, objectives, indicator in (*by_igd, *by_hypervolume):
        size = usual_population(objectives), _GENERATIONS[objectives]
        setup = _setup("r2-mopso-ii", benchmark(name, objectives), *size, indicator)
        yield Experiment(setup, 30, ("moead",))


def _ccmopso() -> Iterator[Experiment]:
    curves = product(("zdt1", "zdt2", "zdt3"), (100, 300, 500, 1000), [200])
    surfaces = product(("dtlz1", "dtlz2"), (200, 500), [500])
    for name, variables, population in (*curves, *surfaces):
        problem = benchmark(name, variables=variables)
        setup = _setup("ccmopso", problem, population, 500, "epsilon", "unit_hv")
        yield Experiment(setup, 20, ("nsga2", "moead"))


def _maoea_its() -> Iterator[Experiment]:
    for name, objectives in product(SUITES["dtlz"] + SUITES["wfg"], _GENERATIONS):
        indicators = ("igd", "unit_hv") if name in SUITES["dtlz"] else ("unit_hv",)
        if objectives == 3 and name in ("dtlz2", "dtlz4"):  # these two figures are of raw volumes
            indicators = ("igd", "hv_at_1_1")
        size = usual_population(objectives), _GENERATIONS[objectives]
        problems = [benchmark(name, objectives)]
        if name == "wfg1":
            problems.append(replace(problems[0], variant="rounded"))
        if name == "wfg2":
            problems.append(replace(problems[0], variables=objectives + 19, variant="k=M-1"))
        for problem in problems:
            yield Experiment(_setup("maoea-its", problem, *size, *indicators), 30, ("rvea",))


def _moead_guaw() -> Iterator[Experiment]:
    """The paper gives no sizes: WFG has 4 position and 6 distance variables here."""
    for name in (*SUITES["zdt"], *SUITES["other"]):
        setup = _setup("moead-guaw", benchmark(name), 150, 150, "igd", "hv_at_2")
        yield Experiment(setup, 30, ("moead", "nsga3", "rvea"))
    for name in ("dtlz1", "dtlz2", "dtlz3", "dtlz5", "wfg1", "wfg2", "wfg3"):
        problem = benchmark(name, variables=10 if name in SUITES["wfg"] else None)
        setup = _setup("moead-guaw", problem, 190, 200, "igd", "hv_at_2")
        yield Experiment(setup, 30, ("moead", "nsga3", "rvea"))
