"""The fronts of a run with their colours and markers, the same in every picture."""

from itertools import cycle
from typing import Any, NamedTuple

import pandas as pd

from pipeopt.runs.folder import RunFolder

INK = "#16202a"
DANGER = "#b3261e"

#: Okabe and Ito's colours, then Tol's, which colour-blind readers tell apart. Markers differ too.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")
_MARKERS = ("o", "s", "^", "D", "v", ">", "<")


class Series(NamedTuple):
    """A front, and how to draw it."""

    name: str
    title: str
    colour: str
    marker: str
    front: pd.DataFrame


def styled(fronts: dict[str, pd.DataFrame], titles: dict[str, str]) -> list[Series]:
    return [
        Series(name, titles.get(name, name), colour, marker, fronts[name])
        for name, colour, marker in zip(fronts, cycle(COLOURS), cycle(_MARKERS))
    ]


def algorithm_series(run: RunFolder) -> list[Series]:
    """Each algorithm's own front, and the starting designs."""
    return styled(run.compared, {name: run.title_of(name) for name in run.compared})


def front_title(run: RunFolder) -> str:
    if len(run.objectives) == 1:
        return (
            "Proved optimum"
            if run.manifest.search and run.manifest.search.proved
            else "Best design"
        )
    refined = run.manifest.search and run.manifest.search.refinement
    return "Merged and refined front" if refined else "Merged front"


def drawn_figures(run: RunFolder) -> dict[str, Any]:
    """The figures of the network as drawn, less those that it lacks."""
    return {name: value for name, value in run.manifest.as_drawn.items() if value is not None}


def drawn_title(run: RunFolder) -> str:
    return "As drawn" if run.manifest.as_drawn.get("feasible") else "As drawn (breaks a limit)"


def run_title(run: RunFolder) -> str:
    """The first line of the network's title, or else its file's name."""
    lines = [" ".join(line.split()) for line in run.manifest.title.splitlines()]
    return next((line for line in lines if any(map(str.isalnum, line))), run.manifest.network)
