"""Pipes as a kind of decision: their costs, columns, export and bill."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.defaults import is_placeholder
from pipeopt.brief.inputs import Brief
from pipeopt.design.decisions.kind import Kind
from pipeopt.design.decisions.pipe_options import PipeGroup, pipe_states, read_decisions
from pipeopt.design.decisions.sizing import drawn_sizing, padded
from pipeopt.hydraulics.engine import Sizing
from pipeopt.network.model import Network
from pipeopt.network.text.document import Document
from pipeopt.network.text.patching import NewPipe, PipeChange, change_pipes
from pipeopt.wording import counted, named, span

_ACTIONS = {
    "size": "to size",
    "optional": "to size or leave unbuilt",
    "rehabilitate": "to leave or duplicate",
}
_ITEMS = {"build": "new pipe", "duplicate": "new pipe", "clean": "cleaning"}


class Pipes(Kind):
    """A decision for each of `groups`."""

    def __init__(self, brief: Brief, network: Network) -> None:
        network, self.groups = read_decisions(brief, network)
        super().__init__(brief, network)
        self._catalogs = {group.catalog.name: group.catalog for group in self.groups}
        self.columns = [group.column for group in self.groups]
        self.cells = [[option.cell for option in group.options] for group in self.groups]
        self.costs = [self._costs(group) for group in self.groups]
        links, sizes, roughness = zip(*(pipe_states(g, network) for g in self.groups), strict=True)
        owner = np.repeat(np.arange(len(links)), list(map(len, links)))
        self.sizing = Sizing(np.concatenate(links), owner, padded(sizes), padded(roughness))

    def _costs(self, group: PipeGroup) -> Floats:
        own, twins = (sum(self.network.length[list(some)]) for some in (group.links, group.twins))
        return np.array(
            [o.unit_cost * (twins if o.work == "duplicate" else own) for o in group.options]
        )

    def choice(self, decision: int, cell: str) -> int | None:
        """A spreadsheet may have rounded a diameter."""
        try:
            diameter = float(cell)
        except ValueError:
            return super().choice(decision, cell)
        gaps = [
            np.inf if option.work in ("leave", "clean") else abs(option.diameter - diameter)
            for option in self.groups[decision].options
        ]
        return int(np.argmin(gaps)) if min(gaps) <= 1e-5 * diameter < np.inf else None

    def as_drawn(self) -> tuple[Designs, float]:
        """At catalog prices. The existing pipes of a rehabilitation are already paid for."""
        sizing, drawn = self.sizing, drawn_sizing(self.sizing, self.network)
        distance = np.abs(sizing.diameter - drawn.diameter)
        distance += 1e-6 * (sizing.roughness != drawn.roughness)
        totals = np.zeros((len(self.groups), distance.shape[1]))
        np.add.at(totals, sizing.decision, distance)
        existing = [link for group in self.groups if group.twins for link in group.links]
        lengths = np.where(np.isin(sizing.link, existing), 0.0, self.network.length[sizing.link])
        names = np.array([group.catalog.name for group in self.groups])[sizing.decision]
        return totals.argmin(axis=1).astype(np.uint8), sum(
            float(catalog.unit_cost_of(drawn.diameter[:, 0]) @ (lengths * (names == name)))
            for name, catalog in self._catalogs.items()
        )

    def describe(self) -> list[str]:
        network, drawn = self.network, self.brief.network
        pipes: Counter[tuple[str, str]] = Counter()
        choices: Counter[tuple[str, str]] = Counter()
        for group in self.groups:
            action = _ACTIONS[group.action]
            if any(option.work == "clean" for option in group.options):
                action = "to leave, clean or duplicate"
            adds_twins = max(group.twins, default=0) >= len(drawn.link_ids)
            if adds_twins and group.catalog.roughness is None:
                action += " (with the old pipes' roughness: the catalog gives none)"
            pipes[action, group.catalog.name] += len(group.links)
            choices[action, group.catalog.name] += 1
        lines, unit = [], network.units.diameter
        for (action, name), count in pipes.items():
            sizes, groups = self._catalogs[name].diameters, choices[action, name]
            shared = f" in {counted(groups, 'group')}" if groups < count else ""
            lines.append(
                f"Decisions: {counted(count, 'pipe')}{shared} {action}, "
                f'from catalog "{name}": {counted(len(sizes), "size")} of {span(sizes)} {unit}'
            )
        real = drawn.diameter[drawn.is_pipe & ~is_placeholder(drawn)]
        lines += [
            f'Check catalog "{name}": its sizes are far from the drawn ones. Plain numbers '
            f'are in {unit}; write others like "6 in" or "150 mm"'
            for name, catalog in self._catalogs.items()
            if len(real) and not 1 / 8 < np.median(catalog.diameters) / np.median(real) < 10
        ]
        sized = (link for group in self.groups if group.action == "size" for link in group.links)
        if shut := [network.link_ids[link] for link in sized if not network.initially_open[link]]:
            lines.append(f"Sized and priced although drawn closed: {named('pipe', shut)}")
        return lines

    def export(self, design: Designs, document: Document) -> list[str]:
        ids, sizing = self.network.link_ids, self.sizing
        beside = {t: ids[k] for g in self.groups for k, t in zip(g.links, g.twins, strict=False)}
        changes, new_pipes = {}, []
        for link, decision, diameters, roughness in zip(*sizing, strict=True):
            name, size = ids[link], (diameters[design[decision]], roughness[design[decision]])
            if name not in self.brief.network.link_index:
                new_pipes += [NewPipe(name, beside[link], *size)] if size[0] else []
            elif not size[0]:
                changes[name] = PipeChange(status="Closed")
            else:
                changes[name] = PipeChange(*size, None if diameters.all() else "Open")
        return change_pipes(document, changes, new_pipes)

    def schedule(self, design: Designs) -> pd.DataFrame:
        """For a duplicate, the length, diameter and roughness are those of the new pipe."""
        choices = zip(self.groups, design.tolist(), strict=True)
        return pd.DataFrame(row for group, choice in choices for row in self._rows(group, choice))

    def _rows(self, group: PipeGroup, choice: int) -> Iterator[dict[str, Any]]:
        network, option = self.network, group.options[choice]
        links, diameter, roughness = pipe_states(group, network)
        is_duplicate = option.work == "duplicate"
        for position, link in enumerate(group.links):
            row = position + len(group.links) * is_duplicate
            length = network.length[links[row]]
            yield {
                "pipe": network.link_ids[link],
                "from": network.node_ids[network.start_node[link]],
                "to": network.node_ids[network.end_node[link]],
                "action": option.work,
                "duplicate": network.link_ids[links[row]] if is_duplicate else "",
                "catalog": group.catalog.name,
                "length": length,
                "diameter": diameter[row, choice],
                "roughness": roughness[row, choice],
                "unit_cost": option.unit_cost,
                "cost": option.unit_cost * length,
            }

    def bill(self, design: Designs) -> pd.DataFrame:
        schedule = self.schedule(design)
        work = schedule.assign(item=schedule["action"].map(_ITEMS)).dropna(subset="item")
        bill = work.groupby(["item", "catalog", "diameter", "unit_cost"], as_index=False).agg(
            pipes=("pipe", "size"), length=("length", "sum"), cost=("cost", "sum")
        )
        return bill[["item", "catalog", "diameter", "pipes", "length", "unit_cost", "cost"]]

    def prices(self) -> dict[str, dict[str, list[str]]]:
        units, spec, tables = self.network.units, self.brief.spec, {}
        price = f"Price ({units.price(spec.currency)})"
        for name, catalog in self._catalogs.items():
            table = tables[f"Prices: catalog “{name}”"] = {
                f"Diameter ({units.diameter})": [f"{size:g}" for size in catalog.diameters],
                price: [f"{cost:,.2f}" for cost in catalog.unit_costs],
            }
            if catalog.roughness is not None:
                table["Roughness"] = [f"{value:g}" for value in catalog.roughness]
        cleaning = {(b.clean_roughness, b.clean_unit_cost) for b in spec.pipes if b.clean_roughness}
        if cleaning:
            tables["Prices: cleaning"] = {
                "To roughness": [f"{roughness:g}" for roughness, _ in sorted(cleaning)],
                price: [f"{cost:,.2f}" for _, cost in sorted(cleaning)],
            }
        return tables

    def drawing(self, decision: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        group = self.groups[decision]
        menu = [
            {**o._asdict(), "cell": o.cell, "catalog": group.catalog.name} for o in group.options
        ]
        return {"links": group.links, "twins": group.twins}, menu
