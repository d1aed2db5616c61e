"""Each optimizer with one mechanism taken out, where that should matter; and as printed."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pipeopt.validation.problems import Benchmark, benchmark
from pipeopt.validation.trials import Setup

RUNS = 5


@dataclass(frozen=True)
class Ablation:
    """A setup with the default parameters, and the same with one of them changed."""

    change: str
    whole: Setup
    changed: Setup


def _ablation(
    algorithm: str, change: str, problem: Benchmark, evaluations: int, **overrides: Any
) -> Ablation:
    whole = Setup(algorithm, problem, evaluations, ("igd",))
    return Ablation(change, whole, replace(whole, overrides=overrides))


@cache
def ablations() -> tuple[Ablation, ...]:
    """The ablations of all five optimizers."""
    zdt1, zdt4, large = benchmark("zdt1"), benchmark("zdt4"), benchmark("zdt1", variables=300)
    dtlz1, dtlz2, dtlz5 = benchmark("dtlz1"), benchmark("dtlz2"), benchmark("dtlz5")
    amopso, r2, cc, its, guaw = "amopso-da", "r2-mopso-ii", "ccmopso", "maoea-its", "moead-guaw"
    wide, zdt3 = benchmark("dtlz2", variables=200), benchmark("zdt3")
    printed = [
        *[(amopso, problem, 20_000) for problem in (zdt1, zdt4, dtlz2)],
        *[(r2, problem, 30_000) for problem in (dtlz1, dtlz2, benchmark("wfg4"))],
        *[(cc, problem, 60_000) for problem in (large, wide)],
        *[(its, problem, 30_000) for problem in (dtlz1, dtlz2, benchmark("dtlz5", 5))],
        *[(guaw, problem, 10_000) for problem in (zdt3, dtlz2)],
    ]
    return (
        _ablation(amopso, "no decomposed archive", zdt1, 20_000, decomposed_archive=False),
        _ablation(amopso, "fixed flight factors", zdt1, 20_000, adaptive_flight=False),
        _ablation(amopso, "fixed flight factors", dtlz2, 20_000, adaptive_flight=False),
        _ablation(amopso, "no flights, only mutation", zdt1, 20_000, leader_mutation=1.0),
        _ablation(amopso, "no mutated leaders", zdt4, 20_000, leader_mutation=0.0),
        _ablation(amopso, "flights in all variables", zdt4, 20_000, partial_flight=False),
        _ablation(r2, "no velocities", zdt1, 10_000, flight=False),
        _ablation(r2, "no velocities", benchmark("dtlz2", variables=40), 15_000, flight=False),
        _ablation(r2, "no second archive layer", benchmark("dtlz2", 8), 30_000, second_layer=False),
        _ablation(r2, "no subspace leader", dtlz5, 5000, subspace_leader=False),
        _ablation(r2, "no Gaussian learning", dtlz1, 30_000, gaussian_learning=False),
        _ablation(r2, "no elitist learning", dtlz1, 30_000, elitist_learning=False),
        _ablation(cc, "no cooperation", large, 60_000, cooperation=False),
        _ablation(cc, "no regrouping", wide, 60_000, regrouping=False),
        _ablation(cc, "no settling particles", wide, 60_000, settling_inertia=0.729),
        _ablation(its, "no first stage", benchmark("dtlz5", 5), 30_000, first_stage=False),
        _ablation(its, "no second stage", dtlz5, 30_000, second_stage=False),
        _ablation(its, "fixed reference points", dtlz5, 30_000, adaptation_interval=0.0),
        _ablation(guaw, "no global replacement", dtlz2, 3000, global_replacement=False),
        _ablation(guaw, "fixed weights", dtlz5, 20_000, most_adjustments=0),
        _ablation(guaw, "one child at a time, as in the paper", zdt1, 10_000, batch=1),
        _ablation(guaw, "a generation at a time", zdt1, 10_000, batch=150),
        *(_ablation(name, "as printed", on, spent, as_printed=True) for name, on, spent in printed),
    )
