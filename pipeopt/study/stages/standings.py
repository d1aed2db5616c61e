"""The tables that compare a study's algorithms: comparison.csv and convergence.csv."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeopt.runs.comparison import IndicatorScale
from pipeopt.runs.state import Track
from pipeopt.search.significance import rank_sum_mark

_COUNTS = ("designs", "on_merged_front", "on_final_front", "evaluations")


def comparison_table(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per algorithm, from one row per run: medians, and with several runs their spread."""
    by_algorithm = runs.groupby("algorithm", sort=False)
    table = by_algorithm.median().round(dict.fromkeys(_COUNTS, 0))
    table = table.astype(dict.fromkeys(_COUNTS, int))
    if len(runs) > len(table):
        table["runs"] = by_algorithm.size()
        for name in ("hypervolume", "igd_plus"):
            quartiles = by_algorithm[name].quantile([0.25, 0.75]).unstack()
            table[f"{name}_iqr"] = quartiles[0.75] - quartiles[0.25]
        volumes = {name: own["hypervolume"] for name, own in by_algorithm}
        best = table["hypervolume"].idxmax()
        table["rank_sum"] = [
            "best" if name == best else rank_sum_mark(own, volumes[best], larger_is_better=True)
            for name, own in volumes.items()
        ]
    return table.round(6).round({"seconds": 2, "cheapest": 2}).reset_index()


def convergence_table(tracks: Sequence[Track], scale: IndicatorScale) -> pd.DataFrame:
    """The hypervolume at each milestone of each algorithm's first run, and of the refinement."""
    rows = []
    for track in tracks:
        if track.run > 0:
            continue
        best_yet = 0.0  # a front never gets worse, though the sample that was noted of it can
        for evaluations in np.unique(track.history[:, 0]):
            entry = track.history[track.history[:, 0] == evaluations]
            points = entry[np.isfinite(entry[:, 2]), 2:]
            best_yet = max(best_yet, scale.hypervolume(points))
            rows.append((track.name, int(evaluations), round(entry[0, 1], 3), round(best_yet, 6)))
    return pd.DataFrame(rows, columns=["algorithm", "evaluations", "seconds", "hypervolume"])
