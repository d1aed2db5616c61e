"""The design's labelled map, as the shapes of an SVG picture."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.design.problem import DesignProblem
from pipeopt.report.client.labels import Labels
from pipeopt.report.drawing import network_drawing

WIDTH, _TALLEST, _SHORTEST, _MARGIN = 700, 760, 220, 45
#: Past the first number of works, the commonest goes unlabelled. Past the second number of others,
#: only the largest few have labels.
_ALL_WORKS_NAMED, _MOST_WORKS_NAMED, _LARGEST_NAMED = 20, 60, 10
_MOST_JUNCTIONS_NAMED = 45
_WORKS = {
    "build": "New pipe",
    "duplicate": "New duplicate",
    "replace": "Replaced",
    "clean": "Cleaned",
}


class Line(NamedTuple):
    points: str
    width: float
    kind: str


def plan(
    problem: DesignProblem, design: Designs, schedule: pd.DataFrame, tightest: str
) -> dict[str, Any]:
    """What is not built is left out. `tightest` is the junction to point out, or ""."""
    drawing, absent = network_drawing(problem), problem.absent(design)
    nodes, links, size = drawing["nodes"], drawing["links"], np.maximum(drawing["size"], 1)
    scale = min((WIDTH - 2 * _MARGIN) / size[0], (_TALLEST - 2 * _MARGIN) / size[1])
    height = max(round(size[1] * scale + 2 * _MARGIN), _SHORTEST)

    def placed(points: Floats) -> Floats:
        return ((points - size / 2) * [scale, -scale] + [WIDTH / 2, height / 2]).round(1)

    points, diameters = placed(nodes["position"]), problem.diameters_of(design)
    is_pipe = problem.network.is_pipe
    there = [
        k for k in range(len(is_pipe)) if k not in absent.links and (diameters[k] or not is_pipe[k])
    ]
    paths = {link: _path(links, link, points, placed) for link in there}
    works = {k: work for k, work in _works(problem, schedule).items() if k in paths}
    widest = np.quantile(diameters[[k for k in there if is_pipe[k]] or there], 0.95) or 1
    boldest = float(np.clip(40 / np.sqrt(len(there)), 2, 6))
    are_few = len(works) < len(there) / 2

    def line(link: int) -> Line:
        width = 0.5 + boldest * min(diameters[link] / widest, 1) * is_pipe[link]
        width = max(width, 3.5) if link in works and are_few else width
        return Line(
            points_text(paths[link]), round(width, 1), works[link][0] if link in works else "kept"
        )

    plant = [
        (nodes["kind"][n], nodes["id"][n], points[n])
        for n in range(len(points))
        if nodes["kind"][n] != "junction" and n not in absent.tanks
    ]
    plant += [
        (links["kind"][k], links["id"][k], _middle(paths[k])) for k in there if not is_pipe[k]
    ]
    ringed = [points[problem.network.node_index[tightest]]] if tightest else []
    junctions = points[: problem.network.n_junctions]
    is_small = len(junctions) <= _MOST_JUNCTIONS_NAMED

    labels = Labels(WIDTH, height)
    for at in (*(at for _, _, at in plant), *ringed, *(junctions if is_small else ())):
        labels.keep_clear(at[0], at[1], radius=4)
    for at in ringed:
        labels.place(f"Junction {tightest}", "node tightest", at, gap=11)
    for kind, name, at in plant:
        labels.place(f"{kind.capitalize()} {name}", "node", at, gap=9)
    usual = Counter(works.values()).most_common(1)[0][0] if len(works) > _ALL_WORKS_NAMED else None
    others = sorted((k for k in works if works[k] != usual), key=lambda link: -diameters[link])
    short, gap = _telling_words({size for _, size in works.values()}), 0 if is_small else 7
    named = sum(
        labels.place(f"{links['id'][k]}: {short[works[k][1]]}", "work", _middle(paths[k]), gap)
        for k in (others if len(others) <= _MOST_WORKS_NAMED else others[:_LARGEST_NAMED])
    )
    for name, at in zip(nodes["id"], junctions if is_small else (), strict=False):
        if name != tightest:
            labels.place(name, "node", at)
    kinds = {kind for kind, _ in works.values()}
    return {
        "width": WIDTH,
        "height": height,
        "lines": [line(link) for link in sorted(there, key=works.__contains__)],
        "junctions": junctions.tolist() if len(junctions) <= 400 else [],
        "radius": 3 if is_small else 1.3,
        "plant": [(kind, *at.tolist()) for kind, _, at in plant],
        "ringed": [at.tolist() for at in ringed],
        "labels": labels.placed,
        "keys": {kind: text for kind, text in _WORKS.items() if kind in kinds}
        | ({"kept": "Left as drawn"} if len(works) < is_pipe[there].sum() else {}),
        "unnamed": len(works) - named,
        "usual": f"{_WORKS[usual[0]].lower()}, {usual[1]}"
        if usual and named == len(others)
        else "",
        "is_schematic": drawing["unplaced"] == len(points),
    }


def points_text(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _works(problem: DesignProblem, schedule: pd.DataFrame) -> dict[int, tuple[str, str]]:
    """By link: the work, and its product or size."""
    works = {}
    for row in schedule.astype(object).fillna("").to_dict("records"):
        if row.get("pipe") and row["action"] in _WORKS:
            size = (
                "clean"
                if row["action"] == "clean"
                else row.get("product") or f"Ø{row['diameter']:g}"
            )
            works[problem.network.link_index[row["duplicate"] or row["pipe"]]] = row["action"], size
    return works


def _telling_words(products: set[str]) -> dict[str, str]:
    """Each without the words that all share, as 8" for 8" PVC C900."""
    shared = {word for name in products for word in name.split()}
    shared.intersection_update(*(name.split() for name in products))
    return {name: " ".join(w for w in name.split() if w not in shared) or name for name in products}


def _path(links: dict[str, Any], link: int, points: Floats, placed: Any) -> Floats:
    """Through its bends; or bowed aside, where it would hide another link."""
    start, end = points[links["start"][link]], points[links["end"][link]]
    if link in links["bends"]:
        return np.vstack([start, placed(links["bends"][link]), end])
    along = end - start
    length = np.hypot(*along) or 1
    aside = links["lane"].get(link, 0) * min(10, length / 4) / length * along[::-1] * [-1, 1]
    return np.array([start, start + along / 4 + aside, end - along / 4 + aside, end])


def _middle(path: Floats) -> Floats:
    return (path[(len(path) - 1) // 2] + path[len(path) // 2]) / 2
