"""The results of the papers' experiments and of the ablations, from whatever runs a store holds."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.search.algorithms.registry import PUBLISHED, strategy_names
from pipeopt.search.significance import rank_sum_mark
from pipeopt.validation.ablations import ablations
from pipeopt.validation.protocols import Experiment, experiments
from pipeopt.validation.scoring import INDICATORS
from pipeopt.validation.store import Store
from pipeopt.validation.trials import Outcome, scores_of


def paper_table(store: Store) -> pd.DataFrame:
    """One row for each experiment and indicator: ours, the paper's, and each baseline's."""
    baselines = [name for name in strategy_names() if name not in PUBLISHED]
    rows = []
    for experiment in experiments():
        if outcomes := store.outcomes(experiment.setup):
            rivals = {name: store.outcomes(experiment.baseline(name)) for name in baselines}
            rows += [
                _paper_row(experiment, indicator, outcomes, rivals)
                for indicator in experiment.setup.indicators
            ]
    return pd.DataFrame(rows)


def _paper_row(
    experiment: Experiment,
    indicator: str,
    outcomes: Sequence[Outcome],
    rivals: dict[str, list[Outcome]],
) -> dict[str, Any]:
    label, larger_is_better, _ = INDICATORS[indicator]
    values, figure = scores_of(outcomes, indicator), experiment.figure(indicator)
    mean = float(np.mean(values))
    row = {
        **experiment.setup.describe(),
        "runs": len(values),
        "indicator": label,
        "mean": mean,
        "deviation": _deviation(values),
        "published": np.nan,
        "result": "",
        "doubt": "",
        "standing": "",
        "variant": experiment.setup.problem.variant,
    }
    if figure is not None:
        result = (
            "doubted" if figure.doubt else "reached" if figure.is_reached_by(mean) else "missed"
        )
        row |= {"published": figure.mean, "result": result, "doubt": figure.doubt}
        row["standing"] = figure.standing_of(mean)
    for name, found in rivals.items():
        if theirs := scores_of(found, indicator):
            row[name] = np.mean(theirs)
            row[f"vs_{name}"] = rank_sum_mark(values, theirs, larger_is_better=larger_is_better)
    return row


def ablation_table(store: Store) -> pd.DataFrame:
    """One row for each ablation: the median IGD with and without the change."""
    rows = []
    for ablation in ablations():
        whole, changed = (
            scores_of(store.outcomes(setup), "igd") for setup in (ablation.whole, ablation.changed)
        )
        if whole and changed:
            rows.append(
                {
                    **ablation.whole.describe(),
                    "runs": min(len(whole), len(changed)),
                    "change": ablation.change,
                    "igd": np.median(whole),
                    "changed_igd": np.median(changed),
                    "vs_changed": rank_sum_mark(whole, changed),
                }
            )
    return pd.DataFrame(rows)


def run_table(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """One row for each run."""
    return pd.DataFrame(
        {
            **outcome.trial.setup.describe(),
            "parameters": " ".join(f"{k}={v}" for k, v in outcome.trial.setup.overrides.items()),
            "seed": outcome.trial.seed,
            "cpu_seconds": round(outcome.seconds, 3),
            **outcome.scores,
        }
        for outcome in outcomes
    )


def _deviation(values: Sequence[float]) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else np.nan
