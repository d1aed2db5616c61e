"""The few designs of a front that are worth a close look."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeopt.arrays import Floats
from pipeopt.brief.objectives import MEASURES, price_measure

SHORTLIST_SIZE = 10


def minimised(front: pd.DataFrame, objectives: Sequence[str]) -> Floats:
    """The objective columns, with those that are maximised negated."""
    signs = [-1.0 if MEASURES[name].maximise else 1.0 for name in objectives]
    return front[list(objectives)].to_numpy(float) * signs


def reliability_measure(objectives: Sequence[str]) -> str:
    """The objective that "most reliable" refers to: the first that is not the cost."""
    price = price_measure(objectives)
    return next((name for name in objectives if name != price), "network_resilience")


def role_label(role: str) -> str:
    """A role as it is shown. An index is not reliability, whatever shortlist.csv calls it."""
    return role.replace("most reliable", "best by index")


def knee_index(front: pd.DataFrame, objectives: Sequence[str]) -> int:
    """The position of the row with the least sum of objectives, each scaled from 0 to 1.

    With two objectives, that is the design farthest from the line between the front's two ends.
    """
    return int(_scaled(front, objectives).sum(axis=1).argmin())


def choose_shortlist(front: pd.DataFrame, objectives: Sequence[str]) -> pd.DataFrame:
    """The cheapest, knee and most reliable rows, then those farthest from any already chosen."""
    price = price_measure(objectives)
    roles = {
        "cheapest": int(front[price].to_numpy().argmin()),
        "knee": knee_index(front, objectives),
        "most reliable": int(minimised(front, [reliability_measure(objectives)]).argmin()),
    }
    if len(objectives) == 1:
        roles = {"cheapest" if price in objectives else "most reliable": roles["knee"]}
    points = _scaled(front, objectives)
    chosen = set(roles.values()) | set(points.argmin(axis=0).tolist())
    while len(chosen) < min(SHORTLIST_SIZE, len(front)):
        gaps = np.linalg.norm(points[:, None] - points[sorted(chosen)], axis=2).min(axis=1)
        gaps[sorted(chosen)] = -1
        chosen.add(int(gaps.argmax()))
    rows = sorted(chosen)
    labels = [", ".join(role for role, at in roles.items() if at == row) for row in rows]
    shortlist = front.iloc[rows].reset_index(drop=True)
    return with_columns(shortlist, pd.DataFrame({"role": labels}))


def with_columns(front: pd.DataFrame, extra: pd.DataFrame) -> pd.DataFrame:
    """`front` with those columns of `extra` that it lacks, placed ahead of the pipes."""
    first_pipe = front.columns.get_loc("found_by") + 1
    new = extra[[name for name in extra.columns if name not in front.columns]]
    return pd.concat([front.iloc[:, :first_pipe], new, front.iloc[:, first_pipe:]], axis=1)


def _scaled(front: pd.DataFrame, objectives: Sequence[str]) -> Floats:
    points = minimised(front, objectives)
    span = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.where(span > 0, span, 1)
