"""The quick validation: every optimizer on the same few problems, against stated thresholds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.search.significance import rank_sum_mark
from pipeopt.validation.problems import Benchmark, benchmark
from pipeopt.validation.store import Store
from pipeopt.validation.trials import Setup, scores_of

BASELINE = "nsga2"
EVALUATIONS = 15_000
#: The fewest runs at which the rank-sum test can find a difference.
RUNS = 4
INDICATOR = "scaled_igd_plus"

#: The largest median IGD+ that passes, with objectives scaled by the true front's ranges.
THRESHOLDS = {
    benchmark("zdt1"): 0.10,
    benchmark("zdt3"): 0.10,
    benchmark("dtlz2", 3): 0.08,
    benchmark("dtlz2", 4): 0.20,
    benchmark("wfg4", 2): 0.08,
    benchmark("wfg5", 3): 0.12,
    benchmark("fenced"): 0.35,
    benchmark("catalog"): 0.05,
}


def quick_setup(algorithm: str, problem: Benchmark) -> Setup:
    """An optimizer with its default parameters, as `optimize` uses it."""
    return Setup(algorithm, problem, EVALUATIONS, (INDICATOR, "igd", "unit_hv", "spacing"))


def quick_table(
    store: Store, algorithms: Sequence[str], problems: Sequence[Benchmark]
) -> pd.DataFrame:
    """One row for each problem and optimizer. The baseline is judged only if it was asked for."""
    rows = []
    for problem in problems:
        baseline = scores_of(store.outcomes(quick_setup(BASELINE, problem)), INDICATOR)
        for algorithm in dict.fromkeys([*algorithms, BASELINE]):
            outcomes = store.outcomes(quick_setup(algorithm, problem))
            values = scores_of(outcomes, INDICATOR)
            row: dict[str, Any] = {
                **outcomes[0].trial.setup.describe(),
                "runs": len(values),
                "igd_plus": np.median(values),
                "worst_igd_plus": max(values),
                "threshold": THRESHOLDS[problem],
                "result": "pass" if np.median(values) <= THRESHOLDS[problem] else "FAIL",
                f"vs_{BASELINE}": "" if algorithm == BASELINE else rank_sum_mark(values, baseline),
                "igd": np.median(scores_of(outcomes, "igd")),
                "hypervolume": np.median(scores_of(outcomes, "unit_hv")),
                "spacing": np.median(scores_of(outcomes, "spacing")),
            }
            rows.append(row if algorithm in algorithms else row | {"result": "baseline"})
    return pd.DataFrame(rows)
