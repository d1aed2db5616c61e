"""fronts.png: a run's trade-off as one picture."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeopt.brief.objectives import price_measure
from pipeopt.report.annotations import add_note
from pipeopt.report.chart import chart, set_axes
from pipeopt.report.quantities import Quantity, plot_axes, quantities_of
from pipeopt.report.series import (
    DANGER,
    INK,
    Series,
    algorithm_series,
    drawn_figures,
    drawn_title,
    front_title,
    run_title,
)
from pipeopt.runs.folder import PLOT, RunFolder
from pipeopt.runs.shortlist import knee_index
from pipeopt.wording import counted

#: How many widths of the plot the network as drawn may lie outside it, and still set the scale.
_REACH = 1.5
_CROWDED = 200


def write_fronts_plot(run: RunFolder) -> Path:
    """Write fronts.png, with a panel for each objective after the first."""
    quantities = quantities_of(run)
    (across, ups), price = plot_axes(run.objectives), price_measure(run.objectives)
    subtitle = (
        f"{run.manifest.network}: {counted(len(run.front), 'design')} within every limit, "
        f"checked with EPANET; seed {run.manifest.seed}"
    )
    path = run.path / PLOT
    words = [run.manifest.currency, *run.manifest.titles.values()]
    with chart(path, run_title(run), subtitle, len(ups), words) as panels:
        for panel, up in zip(panels, ups, strict=True):
            _draw_fronts(panel, run, quantities[across], quantities[up], quantities[price])
    return path


def _draw_fronts(panel: Axes, run: RunFolder, x: Quantity, y: Quantity, cost: Quantity) -> None:
    """One panel: each algorithm's front, the merged one, and the designs worth pointing out."""
    front = run.front.sort_values(x.name)
    set_axes(panel, x, y, [front, *run.fronts.values()])
    crowded = max(map(len, run.fronts.values())) > _CROWDED
    for series in algorithm_series(run):
        _draw_algorithm(panel, series, x, y, crowded)
    panel.plot(
        front[x.name],
        front[y.name],
        gid=front_title(run),
        color=INK,
        marker="o",
        markersize=1.4 if len(front) > _CROWDED else 2.8,
        linestyle="-" if len(run.objectives) == 2 else "",
        linewidth=0.8,
        drawstyle="steps-pre" if x.maximise else "steps-post",
    )
    panel.margins(0.06, 0.09)
    _mark_drawn(panel, run, x, y)
    _mark_choices(panel, run, x, y, cost)


def _draw_algorithm(panel: Axes, series: Series, x: Quantity, y: Quantity, crowded: bool) -> None:
    panel.plot(
        series.front[x.name],
        series.front[y.name],
        gid=series.title + ("" if len(series.front) else " (none feasible)"),
        color=series.colour,
        marker=series.marker,
        markersize=3.5 if crowded else 6.5,
        markeredgewidth=0.6 if crowded else 0.9,
        markerfacecolor="none",
        linestyle="",
        alpha=0.85,
    )


def _mark_choices(panel: Axes, run: RunFolder, x: Quantity, y: Quantity, cost: Quantity) -> None:
    front = run.front
    cheapest, knee = int(front[cost.name].argmin()), knee_index(front, run.objectives)
    marks = {cheapest: ("Cheapest", "o", 10), knee: ("Knee", "*", 16)}
    if cheapest == knee:
        marks = {knee: ("Cheapest and knee" if len(run.objectives) > 1 else "Best", "*", 16)}
    for position, (name, marker, size) in marks.items():
        row: pd.Series = front.iloc[position]
        point = (row[x.name], row[y.name])
        panel.plot(*point, marker, gid=name, markersize=size, mfc="#f0e442", mec=INK, zorder=5)
        figures = "; ".join(quantity.text(row[quantity.name]) for quantity in (cost, y))
        add_note(panel, f"{name}: {row['design']}\n{figures}", point, INK)


def _mark_drawn(panel: Axes, run: RunFolder, x: Quantity, y: Quantity) -> None:
    """Mark the network as drawn; at the edge, if showing it to scale would crush the fronts."""
    drawn = drawn_figures(run)
    if x.name not in drawn or y.name not in drawn:
        return
    point = (drawn[x.name], drawn[y.name])
    shares = _shares(panel, point)
    label = f"As drawn\n{x.text(point[0])}; {y.text(point[1])}"
    if len(run.front) > 1 and (np.abs(shares - 0.5) > 0.5 + _REACH).any():
        panel.autoscale(False)
        edge = panel.transAxes.transform(shares.clip(0.02, 0.98))
        point = tuple(panel.transData.inverted().transform(edge))
        label = label.replace("\n", ", off the scale\n")
    fill = DANGER if drawn["feasible"] else "white"
    panel.plot(*point, "X", gid=drawn_title(run), markersize=11, mfc=fill, mec=DANGER, zorder=4)
    add_note(panel, label, point, DANGER)


def _shares(panel: Axes, point: tuple[float, float]) -> np.ndarray:
    """Where a point lies, from 0 to 1 across the panel and up it."""
    panel.get_xlim(), panel.get_ylim()  # settles the limits
    return panel.transAxes.inverted().transform(panel.transData.transform(point))
