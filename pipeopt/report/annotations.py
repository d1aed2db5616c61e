"""Notes on a plot's points, each placed where it hides least."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

#: Where the middle of a note's near edge may lie, in points from what it marks; nearest first.
_OFFSETS = sorted(
    product((18, -18, 45, -45, 80, -80), (0, 22, -22, 46, -46, 75, -75)),
    key=lambda offset: np.hypot(*offset),
)


def add_note(panel: Axes, text: str, point: tuple[float, float], colour: str) -> None:
    panel.annotate(
        text,
        point,
        (0, 0),
        textcoords="offset points",
        va="center",
        fontsize=9,
        color=colour,
        arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkB": 7},
        path_effects=[withStroke(linewidth=3, foreground="white")],
        zorder=6,
        in_layout=False,
    )


def place_notes(panel: Axes, dpi: float) -> None:
    """Move the notes of a panel that has been laid out: inside it, apart, and off the designs."""
    points = panel.transData.transform(np.vstack([line.get_xydata() for line in panel.get_lines()]))
    taken: list[Bbox] = []

    def harm(box: Bbox) -> tuple[bool, int, int]:
        inside = panel.bbox.count_contains(box.corners()) == 4
        return not inside, box.count_overlaps(taken), box.padded(dpi / 15).count_contains(points)

    for note in panel.texts:
        if isinstance(note, Annotation):
            note.get_window_extent()  # brings its position up to date
            centred = Text.get_window_extent(note)  # without the leader line
            boxes = {
                (dx, dy): centred.translated(
                    dx * dpi / 72 - centred.width * (dx < 0), dy * dpi / 72
                )
                for dx, dy in _OFFSETS
            }
            offset = min(boxes, key=lambda offset: harm(boxes[offset]))
            note.xyann = offset
            note.set_horizontalalignment("right" if offset[0] < 0 else "left")
            taken.append(boxes[offset].padded(dpi / 30))
