"""The short check that a strategy must pass before it is first trusted with a design."""

import hashlib
import json
import math
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from pipeopt.errors import PipeoptError
from pipeopt.search.strategy import Strategy
from pipeopt.validation.fingerprint import fingerprint
from pipeopt.validation.problems import Benchmark, benchmark
from pipeopt.validation.scoring import INDICATORS
from pipeopt.validation.trials import final_front
from pipeopt.wording import IGD_PLUS

#: One problem from each suite, one with a limit and one of catalog choices; and the largest scaled
#: IGD+ that passes. Random search fails each of them, even at the second attempt's budget.
THRESHOLDS = {
    benchmark("zdt1"): 0.35,
    benchmark("dtlz2", variables=22): 0.30,
    benchmark("wfg4", objectives=2): 0.10,
    benchmark("fenced"): 0.50,
    benchmark("catalog"): 0.08,
}
_INDICATOR = INDICATORS["scaled_igd_plus"]
_FIRST_BUDGET = 6000
#: A miss is tried again with another seed and a larger budget, so that neither bad luck nor a
#: large population fails a sound optimizer.
_SECOND_BUDGET = 30_000
_SECOND_GENERATIONS = 100


def ensure_validated(strategy_class: type[Strategy], parameters: Any = None) -> dict[str, Any]:
    """Check the strategy, unless this code has passed with these parameters before.

    Returns `passed`, `cached` and `checks`, ready for JSON. Raises PipeoptError on a failure,
    which is never remembered.
    """
    parameters = strategy_class.Parameters() if parameters is None else parameters
    path = _cache_file(strategy_class, parameters)
    if path is not None and (checks := _remembered(path)):
        return {"passed": True, "cached": True, "checks": checks}
    checks = [_check(strategy_class, parameters, problem) for problem in THRESHOLDS]
    if failures := [check for check in checks if not check["passed"]]:
        raise PipeoptError(_explain(strategy_class, failures))
    if path is not None:
        _remember(path, checks)
    return {"passed": True, "cached": False, "checks": checks}


def _check(strategy_class: type[Strategy], parameters: Any, problem: Benchmark) -> dict[str, Any]:
    population = getattr(parameters, "population", None)
    generations = _SECOND_GENERATIONS * population if isinstance(population, int) else 0
    for seed, budget in enumerate((_FIRST_BUDGET, max(_SECOND_BUDGET, generations)), start=1):
        front = final_front(strategy_class, parameters, problem, budget, seed)
        value = _INDICATOR.score(front, problem)
        if value <= THRESHOLDS[problem]:
            break
    return {
        "problem": problem.name,
        "evaluations": budget,
        "indicator": _INDICATOR.label,
        "value": value,
        "threshold": THRESHOLDS[problem],
        "passed": value <= THRESHOLDS[problem],
    }


def _explain(strategy_class: type[Strategy], failures: list[dict[str, Any]]) -> str:
    misses = "; ".join(
        f"{check['problem']} {check['value']:.3g} (at most {check['threshold']:g} passes)"
        if math.isfinite(check["value"])
        else f"{check['problem']} infinite (no candidate on its front meets the limits)"
        for check in failures
    )
    return (
        f'Algorithm "{strategy_class.name}" failed validation: its fronts on standard test '
        f"problems are too far from the true ones. IGD+ was {misses}. {IGD_PLUS} Check its "
        "parameters and its code, or use it anyway with --skip-validation."
    )


def _cache_file(strategy_class: type[Strategy], parameters: Any) -> Path | None:
    """Where a pass is remembered. None where the code cannot be told from other code."""
    code = fingerprint(strategy_class)
    if code is None:
        return None
    facts = code, parameters, THRESHOLDS, _FIRST_BUDGET, [version(p) for p in ("numpy", "pymoo")]
    folder = os.environ.get("PIPEOPT_CACHE_DIR") or user_cache_path("pipeopt", appauthor=False)
    return Path(
        folder, "validation", hashlib.sha256(repr(facts).encode()).hexdigest()[:32] + ".json"
    )


def _remembered(path: Path) -> list[dict[str, Any]] | None:
    """The checks of an earlier pass. A missing or damaged file only means checking again."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        checks = json.loads(path.read_bytes())
        if len(checks) == len(THRESHOLDS) and all(check["passed"] is True for check in checks):
            return checks
    return None


def _remember(path: Path, checks: list[dict[str, Any]]) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(checks), encoding="utf-8")
