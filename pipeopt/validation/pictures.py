"""Pictures of found fronts over the true one: a scatter, or parallel coordinates past three."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeopt.arrays import Floats
from pipeopt.validation.fronts import true_front
from pipeopt.validation.problems import Benchmark

_TRUE, _FOUND = "#b8b8b8", "#0b62a4"
_MOST_TRUE_POINTS = 1500


def plot_fronts(problem: Benchmark, fronts: Mapping[str, Floats], path: Path) -> None:
    """One panel for each titled front, all on the same axes."""
    truth = true_front(problem)
    truth = truth[np.random.default_rng(0).permutation(len(truth))[:_MOST_TRUE_POINTS]]
    everything = np.vstack([truth, *fronts.values()])
    margin = 0.04 * np.ptp(everything, axis=0)
    limits = np.column_stack([everything.min(axis=0) - margin, everything.max(axis=0) + margin])

    columns = min(len(fronts), 3)
    rows = math.ceil(len(fronts) / columns)
    figure = Figure(figsize=(max(4 * columns, 7), 3.5 * rows + 0.8), layout="constrained")
    draw = _scatter if problem.objectives <= 3 else _parallel
    for place, (title, front) in enumerate(fronts.items(), start=1):
        axes = figure.add_subplot(
            rows, columns, place, projection="3d" if problem.objectives == 3 else None
        )
        axes.set_title(title, fontsize=10, parse_math=False)
        draw(axes, truth, front, limits)
    figure.suptitle(
        f"{problem.name.upper()} {problem.variant}".strip()
        + f", {problem.objectives} objectives, {problem.variables} variables"
    )
    keys = [Line2D([], [], color=colour, linewidth=4) for colour in (_TRUE, _FOUND)]
    labels = ["true front", "front of the median run"]
    figure.legend(keys, labels, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


def _scatter(axes: Any, truth: Floats, front: Floats, limits: Floats) -> None:
    axes.plot(*truth.T, ".", color=_TRUE, markersize=2)
    axes.plot(*front.T, ".", color=_FOUND, markersize=4)
    for number, (axis, limit) in enumerate(zip("xyz", limits, strict=False), start=1):
        axes.set(**{f"{axis}label": f"f{number}", f"{axis}lim": limit})
    axes.tick_params(labelsize=8)
    if len(limits) == 3:
        axes.locator_params(nbins=4)
        axes.view_init(25, 45)
        axes.set_box_aspect(None, zoom=0.88)


def _parallel(axes: Any, truth: Floats, front: Floats, limits: Floats) -> None:
    numbers = np.arange(1, len(limits) + 1)
    for points, colour, opacity in ((truth, _TRUE, 0.3), (front, _FOUND, 0.45)):
        lines = [np.column_stack([numbers, point]) for point in points]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=opacity))
    axes.set(xlim=(1, len(limits)), ylim=(limits.min(), limits.max()), ylabel="value")
    axes.set_xticks(numbers, [f"f{number}" for number in numbers])
