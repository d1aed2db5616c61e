"""Tanks as a kind of decision: each is kept, built to one of some volumes, or left out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.lookup import claimed, find_tank
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import TankBlock
from pipeopt.design.decisions.kind import Cell, Drawn, Kind
from pipeopt.hydraulics.engine import NO_SIZING, Case
from pipeopt.hydraulics.equipment import Equipment, TankChoice, links_at
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.codes import NodeValue
from pipeopt.network.model import Network, NodeKind
from pipeopt.network.text import equipment_edits as edits
from pipeopt.network.text.document import Document
from pipeopt.network.toolkit import Project
from pipeopt.wording import listed, named

_WORDS = {"unbuilt": "none", "leave": "keep"}


class _Option(NamedTuple):
    volume: float  # between the minimum and the maximum level
    cost: float
    action: str  # "unbuilt", "leave" or "build"


class Tanks(Kind):
    """Only the diameter changes, so levels, controls and pressures keep their meaning."""

    def __init__(self, brief: Brief, network: Network) -> None:
        super().__init__(brief, network)
        every = [network.node_ids[k] for k in np.flatnonzero(network.node_kind == NodeKind.TANK)]
        self._options: dict[int, list[_Option]] = {}
        for name, block, place in claimed(brief.spec.tanks, every, brief.place / "tanks"):
            node = network.n_junctions + find_tank(name, network, place / "ids")
            self._options[node] = self._offered(node, block, place)
        self.columns = [f"tank:{network.node_ids[node]}" for node in self._options]
        self.cells = list(map(_cells, self._options.values()))
        self.costs = [np.array([option.cost for option in own]) for own in self._options.values()]
        tanks = (
            TankChoice(node, decision, tuple(each.volume / self._volume(node) for each in own))
            for decision, (node, own) in enumerate(self._options.items())
        )
        self.sizing = NO_SIZING._replace(equipment=Equipment(tanks=tuple(tanks)))

    def _volume(self, node: int) -> float:
        return float(read_loading(self.network).tank_volume[node - self.network.n_junctions])

    def _offered(self, node: int, block: TankBlock, place: Place) -> list[_Option]:
        name, at = self.network.node_ids[node], place / "volumes"
        with Project(self.network.source) as project:
            has_curve = project.node_value(node, NodeValue.VOLUME_CURVE)
        if block.volumes and has_curve:
            raise at.error(
                f'tank "{name}" has a volume curve, which cannot be scaled by a diameter. Take the '
                "curve out of its row in [TANKS], or offer only keep and optional"
            )
        if not self._volume(node):
            raise (place / "ids").error(
                f'tank "{name}" holds no water: draw its maximum level above its minimum', name
            )
        volumes = [at.convert(volume, "volume", self.network.units) for volume in block.volumes]
        if min(volumes, default=1) <= 0 or len(set(volumes)) < len(volumes):
            raise at.error("give each volume once, and above 0. For none, write optional = true")
        options = [_Option(*pair, "build") for pair in zip(volumes, block.costs, strict=True)]
        options += [_Option(self._volume(node), 0.0, "leave")] * bool(block.keep or not volumes)
        return [_Option(0.0, 0.0, "unbuilt")] * block.optional + sorted(options)

    def check(self, cases: list[Case]) -> None:
        if not any(case.extended for case in cases):
            raise (self.brief.place / "tanks").error(
                "a tank can be chosen only by how it fills and empties, but no scenario is "
                'extended. Add a [[scenario]] with duration = "72:00"'
            )

    def choices(self, decision: int, cell: str) -> list[int]:
        """A spreadsheet may have rounded a volume."""
        try:
            volume = float(cell)
        except ValueError:
            return super().choices(decision, cell)
        options = list(self._options.values())[decision]
        gaps = [np.inf if each.action == "leave" else abs(each.volume - volume) for each in options]
        return [at for at, gap in enumerate(gaps) if gap == min(gaps) <= 1e-5 * volume < np.inf]

    def _chosen(self, design: Designs) -> Iterator[tuple[int, str, _Option]]:
        for (node, options), choice in zip(self._options.items(), design.tolist(), strict=True):
            yield node, self.network.node_ids[node], options[choice]

    def as_drawn(self) -> Drawn:
        """One that cannot be kept, or that an export has built, is priced by its volume."""
        design, cost = [], 0.0
        for node, options in self._options.items():
            mark, drawn = self.network.tank_marks.get(node, ""), self._volume(node)
            volume, is_new = drawn * (mark != "none"), self.brief.as_built and mark == "build"
            gaps = [
                (round(abs(each.volume - volume) / drawn, 6), (each.action == "build") != is_new)
                for each in options
            ]
            design.append(gaps.index(min(gaps)))
            built = [each[:2] for each in options if each.action == "build"]
            if built and volume and (is_new or all(each.action != "leave" for each in options)):
                cost += float(np.interp(volume, *np.transpose(built)))
        return Drawn(np.array(design, dtype=np.uint8), cost, {})

    def describe(self) -> list[str]:
        alike: dict[str, list[str]] = {}
        for node, options in self._options.items():
            words = [_WORDS.get(each.action) or f"{each.volume:,.10g}" for each in options]
            alike.setdefault(listed(words), []).append(self.network.node_ids[node])
        unit = self.network.units.volume
        return [
            f"Decisions: {named('tank', ids)}, in {unit}: one of {offer}"
            for offer, ids in alike.items()
        ]

    def export(self, design: Designs, document: Document) -> list[str]:
        notes = []
        for node, name, option in self._chosen(design):
            if option.action == "unbuilt":
                links = [self.network.link_ids[link] for link in links_at(self.network, [node])]
                edits.leave_out_tank(document, name, [k for k in links if document.has_link(k)])
                notes.append(
                    f"Tank {name} is left out: its links are closed, and the controls and rules "
                    "that read it are comments."
                )
            else:
                edits.resize_tank(document, name, option.volume / self._volume(node), option.action)
        return notes

    def schedule(self, design: Designs) -> pd.DataFrame:
        return pd.DataFrame(
            {"tank": name, "action": option.action, "volume": option.volume, "cost": option.cost}
            for _, name, option in self._chosen(design)
        )

    def bill(self, design: Designs) -> pd.DataFrame:
        built, unit = self.schedule(design).query("action == 'build'"), self.network.units.volume
        sizes = [f"{volume:,.10g} {unit}" for volume in built["volume"]]
        return pd.DataFrame(
            {"item": "tank " + built["tank"], "product": sizes, "cost": built["cost"]}
        )

    def prices(self) -> dict[str, dict[str, list[str]]]:
        unit, currency = self.network.units.volume, self.brief.spec.currency
        return {
            f"Prices: {named('tank', block.ids)}": {
                f"Volume ({unit})": [
                    v if isinstance(v, str) else f"{v:,.10g}" for v in block.volumes
                ],
                f"Price ({currency})".removesuffix(" ()"): [f"{cost:,.2f}" for cost in block.costs],
            }
            for block in self.brief.spec.tanks
            if block.volumes
        }


def _cells(options: list[_Option]) -> list[Cell]:
    if all(option.action != "leave" for option in options):
        return [option.volume for option in options]
    return ["keep" if each.action == "leave" else f"{each.volume:.12g}" for each in options]
