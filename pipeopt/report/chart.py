"""What the PNG pictures share: the figure, its panels, axes and fonts."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullFormatter

from pipeopt.brief.objectives import PRICES
from pipeopt.report.annotations import place_notes
from pipeopt.report.quantities import Quantity, fixed, spans_decades
from pipeopt.report.series import INK
from pipeopt.runs.writing import write_atomically

_WIDTH = 9.0  # inches
_STYLE = {
    "text.parse_math": False,  # a title may hold dollar signs
    "font.size": 10,
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a949e",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
}


@contextmanager
def chart(
    path: Path, title: str, subtitle: str, panels: int, words: Iterable[str] = ()
) -> Iterator[list[Axes]]:
    """Panels to draw on, which then get one legend and are saved as a PNG.

    `words` is any other text of the user's that the picture will show.
    """
    fonts = {"font.family": _fonts_for("".join([title, subtitle, *words]))}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        columns = min(panels, 2)
        rows = math.ceil(panels / columns)
        height = 6.0 if panels == 1 else 1.8 + 3.5 * rows
        layout = ConstrainedLayoutEngine(rect=(0.01, 0, 0.98, 1 - 0.7 / height))
        figure = Figure((_WIDTH, height), dpi=170, layout=layout)
        FigureCanvasAgg(figure)
        _write_titles(figure, title, subtitle)
        axes = [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]
        yield axes
        _add_legend(figure, axes)
        layout.execute(figure)
        figure.set_layout_engine("none")
        for panel in axes:
            place_notes(panel, figure.dpi)
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
    write_atomically(path, picture.getvalue())


def set_axes(panel: Axes, x: Quantity, y: Quantity, fronts: Sequence[pd.DataFrame]) -> None:
    """Give a panel the titles, scales and ticks that suit these fronts."""
    for axis, set_scale, quantity in (
        (panel.xaxis, panel.set_xscale, x),
        (panel.yaxis, panel.set_yscale, y),
    ):
        values = pd.concat([front[quantity.name] for front in fronts if len(front)])
        logarithmic = spans_decades(quantity.name, values)
        set_scale("log" if logarithmic else "linear")
        _set_ticks(axis, quantity, values.max() / values.min() if logarithmic else None)
        axis.set_label_text(_axis_title(quantity))


def _axis_title(quantity: Quantity) -> str:
    if quantity.name in PRICES:
        return quantity.heading
    return f"{quantity.heading}\n{'higher' if quantity.maximise else 'lower'} is better"


def _set_ticks(axis: Axis, quantity: Quantity, ratio: float | None) -> None:
    if ratio is None:
        whole = quantity.name == "taper_breaks"
        ticks = MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)
        axis.set_major_locator(ticks)
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 1000 else (1,)))
    axis.set_major_formatter(_PlainNumbers(quantity.factor))
    axis.set_minor_formatter(NullFormatter())


class _PlainNumbers(Formatter):
    """Tick labels such as 0.25, 250k or 1.5M, with no offset or power of ten set apart."""

    def __init__(self, factor: int) -> None:
        self._factor = factor

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        shown = [value * self._factor for value in values]
        if max(map(abs, shown), default=0) >= 1e4:
            return [_abbreviated(value) for value in shown]
        if self.axis is not None and self.axis.get_scale() == "log":  # type: ignore[union-attr]
            return [f"{value:,.10g}" for value in shown]
        exact = (d for d in range(10) if all(abs(round(v, d) - v) < 1e-10 for v in shown))
        decimals = next(exact, 2)
        return [fixed(value, decimals) for value in shown]


def _abbreviated(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:,.9g}{suffix}"
    return f"{value:z.6g}"


def _write_titles(figure: Figure, title: str, subtitle: str) -> None:
    """Two lines at the top left, each cut short where it would run off the picture."""
    for line, drop, style in (
        (title, 0.14, {"size": 14, "weight": "bold"}),
        (subtitle, 0.43, {"color": "#55616d"}),
    ):
        kept = "".join(c if c.isprintable() else " " for c in line[:200])
        text = figure.text(0.015, 1 - drop / figure.get_figheight(), kept, style, va="top")
        while (over := text.get_window_extent().x1 / (0.99 * figure.bbox.width)) > 1:
            kept = kept[: int(len(kept) / over) - 1]
            text.set_text(f"{kept}…")


def _add_legend(figure: Figure, axes: list[Axes]) -> None:
    """Series give their legend entry as a gid, since matplotlib hides labels that start with _."""
    lines = (line for panel in axes for line in panel.get_lines())
    entries = {textwrap.fill(label, 48): line for line in lines if (label := line.get_gid())}
    columns = max(1, min(5, 115 // (min(48, max(map(len, entries))) + 4)))
    legend = figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handletextpad=0.3,
        columnspacing=1.5,
    )
    for sample in legend.get_lines():
        sample.set(markersize=max(sample.get_markersize(), 5), alpha=1)


def _fonts_for(text: str) -> list[str]:
    """matplotlib's own font, then any installed ones that have the letters it lacks."""
    families = ["DejaVu Sans"]
    own = font_manager.get_font(font_manager.findfont(families[0])).get_charmap()
    lacking = {ord(letter) for letter in text if letter.isprintable()} - set(own)
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking:
            break
        if "Last Resort" in font.name:
            continue
        try:
            found = lacking & set(font_manager.get_font(font.fname).get_charmap())
        except (OSError, RuntimeError):  # removed since matplotlib listed it
            continue
        if found:
            families.append(font.name)
            lacking -= found
    return families
