"""The client report's charts, as the shapes of SVG pictures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pipeopt.arrays import Floats
from pipeopt.report.client.labels import Labels
from pipeopt.report.client.plan import WIDTH, points_text
from pipeopt.report.series import COLOURS, INK

_LEFT, _RIGHT, _TOP, _BELOW, _PLOT, _BAND = 76, 40, 8, 38, 150, 16


class Series(NamedTuple):
    """`style` is "line", "dashed", "dots" or "chosen". One with a title is in the legend."""

    title: str
    points: ArrayLike
    colour: str
    style: str = "line"
    names: Sequence[str] = ()


def chart(
    title: str,
    axes: tuple[str, str],
    series: Sequence[Series],
    hours: float = 0,
    bands: Sequence[tuple[str, ArrayLike, str]] = (),
) -> dict[str, Any]:
    """With `hours`, time goes across. The `bands` above are each a name, spans and a colour."""
    values = np.vstack([np.reshape(each.points, (-1, 2)) for each in series] or [np.zeros((1, 2))])
    across = _ticks(0, hours, _hourly(hours)) if hours else _ticks(*_ends(values[:, 0]))
    up = _ticks(*_ends(np.append(values[:, 1], [0] * bool(hours))))
    top = _TOP + _BAND * len(bands)
    bottom = top + (_PLOT if series else 4)
    x_ends = (0, hours) if hours else across[[0, -1]]

    def x_of(x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, float), x_ends, [_LEFT, WIDTH - _RIGHT]).round(1)

    def y_of(y: ArrayLike) -> Floats:
        return np.interp(np.asarray(y, float), up[[0, -1]], [bottom, top + 6]).round(1)

    labels, drawn = Labels(WIDTH, bottom), []
    for each in series:
        x, y = np.reshape(each.points, (-1, 2)).T
        points = np.column_stack([x_of(x), y_of(y)])
        drawn.append((each, points_text(points), points.tolist()))
        for name, at in zip(each.names, points, strict=False):
            labels.place(name, "node", at, gap=9)
    return {
        "title": title,
        "axes": axes if series else (axes[0], ""),
        "box": {"left": _LEFT, "right": WIDTH - _RIGHT, "top": top, "bottom": bottom},
        "size": (WIDTH, bottom + _BELOW),
        "across": [(x_of(x), f"{x:,.10g}") for x in across if x <= x_ends[1]],
        "up": [(y_of(y), f"{y:,.10g}") for y in up if series],
        "series": drawn,
        "bands": [
            (name[:11], _TOP + _BAND * row, x_of(spans).tolist(), colour)
            for row, (name, spans, colour) in enumerate(bands)
        ],
        "labels": labels.placed,
    }


def operation_charts(
    operation: dict[str, Any], scenario: str, units: dict[str, str], currency: str
) -> list[dict[str, Any]]:
    """Those of the three for which `Operation.of` has anything."""
    hours, tanks, pumps = operation["hours"], operation["tanks"], operation["pumps"]
    time, charts = "Hours from the start", []
    if tanks:
        series = [Series(f"Tank {t['id']}", t["levels"], _colour(at)) for at, t in enumerate(tanks)]
        series += [
            Series("", [[0, tank[end]], [hours, tank[end]]], _colour(at), "dashed")
            for at, tank in enumerate(tanks if len(tanks) <= 3 else ())
            for end in ("empty", "full")
        ]
        title = f"Tank levels in “{scenario}”" + " (dashed: empty and full)" * (len(tanks) <= 3)
        charts.append(chart(title, (time, f"Level ({units['length']})"), series, hours))
    if pumps and hours:
        bands = [(pump["id"], pump["runs"], _colour(at)) for at, pump in enumerate(pumps)]
        prices = [Series("Tariff", points, INK) for points in operation["tariffs"]]
        price = f"Price per kWh ({currency})".removesuffix(" ()")
        charts.append(chart("When the pumps run", (time, price), prices, hours, bands))
    if pumps:
        series = [Series(f"Pump {p['id']}", p["curve"], _colour(at)) for at, p in enumerate(pumps)]
        series += [Series("", p["duty"], _colour(at), "dots") for at, p in enumerate(pumps)]
        axes = f"Flow at full speed ({units['flow']})", f"Lift ({units['length']})"
        charts.append(chart("Pump curves and duty points", axes, series))
    return charts


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _ends(values: Floats) -> tuple[float, float]:
    low, high = values.min(), values.max()
    pad = 0 if high > low else abs(low) / 10 or 1
    return low - pad, high + pad


def _hourly(hours: float) -> float:
    return next((step for step in (1, 2, 3, 6, 12) if hours / step <= 12), 24 * -(-hours // 288))


def _ticks(low: float, high: float, step: float = 0) -> Floats:
    if step:
        return np.arange(low, high + step, step)
    return np.round(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high), 10) + 0.0
