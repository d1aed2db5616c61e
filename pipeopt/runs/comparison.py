"""How good each of several fronts is: indicators, convergence and the cost of equal reliability."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from pipeopt.arrays import Floats
from pipeopt.brief.objectives import MEASURES, price_measure
from pipeopt.errors import InputError
from pipeopt.runs.shortlist import minimised, reliability_measure
from pipeopt.runs.state import STARTS, Track
from pipeopt.search.indicators import hypervolume, igd_plus, spacing
from pipeopt.search.significance import rank_sum_mark

_REFERENCE_POINT = 1.1
_MOST_LEVELS = 20
_COUNTS = ("designs", "on_merged_front", "on_final_front", "evaluations")


class IndicatorScale:
    """Scores fronts of minimised objectives against the best one.

    Each objective is scaled so that all the fronts together span 0 to 1: on the best front's own
    scale, a much dearer front would have no hypervolume at all.
    """

    def __init__(self, best: Floats, others: Iterable[Floats] = ()) -> None:
        everything = np.vstack([best, *others])
        span = np.ptp(everything, axis=0)
        self._low, self._span = everything.min(axis=0), np.where(span > 0, span, 1)
        self._best = self._scaled(best)
        self._best_volume = self._volume(best)

    def hypervolume(self, points: Floats) -> float:
        """The hypervolume of `points` as a share of the best front's."""
        return self._volume(points) / self._best_volume if len(points) else 0.0

    def indicators(self, points: Floats) -> dict[str, float]:
        """Hypervolume, IGD+ and spacing; the last two are NaN without enough points."""
        scaled = self._scaled(points)
        return {
            "hypervolume": self.hypervolume(points),
            "igd_plus": igd_plus(scaled, self._best) if len(points) else math.nan,
            "spacing": spacing(scaled) if len(points) > 1 else math.nan,
        }

    def _scaled(self, points: Floats) -> Floats:
        """A lone objective counts twice, since the indicators need two."""
        scaled = (points - self._low) / self._span
        return scaled.repeat(2, axis=1) if len(self._low) == 1 else scaled

    def _volume(self, points: Floats) -> float:
        return hypervolume(self._scaled(points), _REFERENCE_POINT)


def cost_at_equal_reliability(
    fronts: Mapping[str, pd.DataFrame],
    objectives: Sequence[str],
    levels: int | Sequence[float] | None = None,
) -> pd.DataFrame:
    """What each front's cheapest design costs that is at least as reliable as each level.

    `levels` are values of the first objective that is not the cost, or how many round ones to take.
    The index holds them, least reliable first, and is named after that objective. There is a
    column per front, with NaN where it does not reach a level.
    """
    measure = reliability_measure(objectives)
    risks = {name: minimised(front, [measure])[:, 0] for name, front in fronts.items()}
    sign = -1 if MEASURES[measure].maximise else 1
    if levels is None or isinstance(levels, int):
        steps = _round_levels([risk for risk in risks.values() if len(risk)], levels or 5)
    else:
        steps = np.unique(sign * np.array(levels, dtype=float))[::-1]
    costs = {
        name: [front[price_measure(objectives)][risks[name] <= step].min() for step in steps]
        for name, front in fronts.items()
    }
    index = pd.Index(sign * steps + 0.0, name=measure)
    return pd.DataFrame(costs, index=index, dtype=float)


def read_levels(given: str | Iterable[float | str] | None) -> list[float] | None:
    """The levels of `--levels`, as in "0.6,0.7" or "90%,95%", or of a list."""
    if given is None:
        return None
    words = re.split(r"[,;\s]+", given.strip()) if isinstance(given, str) else given
    words = () if isinstance(words, bytes) else words
    try:
        levels = [float(str(word).rstrip("%")) / 100 ** str(word).endswith("%") for word in words]
    except (TypeError, ValueError):
        levels = []
    if not (0 < len(levels) <= _MOST_LEVELS and np.isfinite(levels).all()):
        raise InputError(
            f"--levels takes up to {_MOST_LEVELS} values of the reliability measure, with commas "
            f"between them, such as 0.6,0.7,0.8; not {given!r}."
        )
    return levels


def _round_levels(risks: list[Floats], count: int) -> Floats:
    """Round values, falling evenly over the range that a typical front covers."""
    if not risks:
        return np.empty(0)
    worst = float(np.median([risk.max() for risk in risks]))
    best = float(np.median([risk.min() for risk in risks]))
    if worst == best:
        return np.array([worst])
    decimals = -math.floor(math.log10((worst - best) / (2 * count)))
    steps = np.ceil(np.linspace(worst, best, count) * 10.0**decimals) / 10.0**decimals
    return np.unique(steps.round(decimals))[::-1]


def comparison_table(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per algorithm, from one row per run: medians, and with several runs their spread.

    `gain` is over the row of the starts. A run that has none leaves it empty.
    """
    by_algorithm = runs.groupby("algorithm", sort=False)
    table = by_algorithm.median().round(dict.fromkeys(_COUNTS, 0))
    table = table.astype(dict.fromkeys(_COUNTS, int))
    if len(runs) > len(table):
        table["runs"] = by_algorithm.size()
        for name in ("hypervolume", "igd_plus"):
            quartiles = by_algorithm[name].quantile([0.25, 0.75]).unstack()
            table[f"{name}_iqr"] = quartiles[0.75] - quartiles[0.25]
        volumes = {name: own["hypervolume"] for name, own in by_algorithm if name != STARTS}
        best = table["hypervolume"][list(volumes)].idxmax()
        marks = {
            name: rank_sum_mark(own, volumes[best], larger_is_better=True)
            for name, own in volumes.items()
        }
        table["rank_sum"] = pd.Series(marks | {best: "best"})
    table["gain"] = table["hypervolume"] - table["hypervolume"].get(STARTS, np.nan)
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
