"""Pipes as a kind of decision: their costs, columns, export and bill."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.defaults import is_placeholder
from pipeopt.brief.inputs import Brief
from pipeopt.brief.prices.price_list import Product
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.design.decisions.pipe_blocks import read_blocks
from pipeopt.design.decisions.pipe_options import PipeGroup, groups_of, pipe_states, sizing_of
from pipeopt.design.decisions.ratings import ZERO_DEMAND, with_fitting_classes
from pipeopt.design.decisions.sizing import drawn_sizing
from pipeopt.hydraulics.engine import NO_SIZING
from pipeopt.network.model import Network
from pipeopt.network.text.document import Document
from pipeopt.network.text.patching import NewPipe, PipeChange, change_pipes
from pipeopt.wording import counted, named, span

_ITEMS = {
    "build": "new pipe",
    "duplicate": "new pipe",
    "replace": "replacement",
    "clean": "cleaning",
}


class Pipes(Kind):
    """A decision for each of `groups`."""

    def __init__(self, brief: Brief, network: Network) -> None:
        network, self._blocks = read_blocks(brief, network)
        super().__init__(brief, network)
        self.groups = [group for block in self._blocks for group in groups_of(block, network)]
        products = [product for block in self._blocks for product in block.products]
        self._has_names = any(product.name for product in products)
        self._is_rated = any(product.rating < np.inf for product in products)
        if self._is_rated:
            self.groups, has_static = with_fitting_classes(self.groups, network, brief.spec)
            self.cases = [ZERO_DEMAND] * has_static
        self.columns = [group.column for group in self.groups]
        self.cells = [[option.cell for option in group.options] for group in self.groups]
        self.labels = {
            at: (group.column.replace("pipe", "product", 1), [o.name for o in group.options])
            for at, group in enumerate(self.groups)
            if len(set(self.cells[at])) < len(group.options)
        }
        self.costs = [self._costs(group) for group in self.groups]
        self.sizing = sizing_of(self.groups, network) if self.groups else NO_SIZING

    def _costs(self, group: PipeGroup) -> Floats:
        own, twins = (sum(self.network.length[list(some)]) for some in (group.links, group.twins))
        lengths = [twins if option.work == "duplicate" else own for option in group.options]
        return np.array([option.unit_cost for option in group.options]) * lengths

    def choices(self, decision: int, cell: str) -> list[int]:
        """A spreadsheet may have rounded a diameter."""
        try:
            diameter = float(cell.removeprefix("replace:"))
        except ValueError:
            return super().choices(decision, cell)
        works = ("replace",) if cell.startswith("replace") else ("build", "unbuilt", "duplicate")
        options = self.groups[decision].options
        gaps = [abs(o.diameter - diameter) if o.work in works else np.inf for o in options]
        return [at for at, gap in enumerate(gaps) if gap == min(gaps) <= 1e-5 * diameter < np.inf]

    def as_drawn(self) -> Drawn:
        """Existing pipes are paid for, unless the file is checked as built and marks works."""
        network, sizing, drawn = self.network, self.sizing, drawn_sizing(self.sizing, self.network)
        distance = np.abs(sizing.diameter - drawn.diameter)
        distance += 1e-6 * (sizing.roughness != drawn.roughness)
        totals = np.zeros((len(self.groups), distance.shape[1]))
        np.add.at(totals, sizing.decision, distance)
        cost, ratings = 0.0, {}
        for link, decision, (diameter,) in zip(*drawn[:3], strict=True):
            group = self.groups[decision]
            work, _, name = network.marks.get(link, "").partition(" ")
            if (
                group.exists
                and link in group.links
                and not (self.brief.as_built and work == "replace")
            ):
                is_cleaned = self.brief.as_built and work == "clean"
                cost += is_cleaned * (group.block.spec.clean_unit_cost or 0) * network.length[link]
            elif diameter:
                product = self._drawn_product(group, link, name)
                cost += product.unit_cost * network.length[link]
                ratings[link] = product.rating
        return Drawn(totals.argmin(axis=1).astype(np.uint8), float(cost), ratings)

    def _drawn_product(self, group: PipeGroup, link: int, name: str) -> Product:
        """By its bore or its nominal size; of several, the one named or the least that fits."""
        diameter, catalog = self.network.diameter[link], group.block.catalog
        alike = [each for each in catalog.products if abs(each.diameter / diameter - 1) < 1e-5]
        alike = alike or [
            each for each in catalog.products if abs(each.nominal / diameter - 1) < 1e-5
        ]
        fitting = {option.name for option in group.options}
        return min(
            alike or [Product(diameter, catalog.unit_cost_of(diameter))],
            key=lambda each: (
                not (name and " ".join(each.name.split()).startswith(name)),
                each.roughness not in (None, self.network.roughness[link]),
                (0, each.unit_cost) if each.name in fitting else (1, -each.rating),
            ),
        )

    def describe(self) -> list[str]:
        network, drawn, unit = self.network, self.brief.network, self.network.units.diameter
        pipes: Counter[tuple[str, str]] = Counter()
        groups: Counter[tuple[str, str]] = Counter()
        for spec, catalog, products, ids, twins in self._blocks:
            works = ["leave", *(w for w in ("clean", "replace", "duplicate") if w in spec.offered)]
            action = {"size": "to size", "optional": "to size or leave unbuilt"}.get(
                spec.action, f"to {', '.join(works[:-1])} or {works[-1]}"
            )
            inherits = "replace" in works or not all(twin in drawn.link_index for twin in twins)
            if inherits and products[0].roughness is None:
                action += " (with the old pipes' roughness: the catalog gives none)"
            sizes = [product.nominal or product.diameter for product in products]
            noun = "product" if any(product.name for product in products) else "size"
            key = action, f'"{catalog.name}": {counted(len(sizes), noun)} of {span(sizes)} {unit}'
            pipes[key] += len(ids)
            groups[key] += 1 if spec.same_size else len(ids)
        lines = [
            f"Decisions: {counted(count, 'pipe')}"
            + f" in {counted(groups[key], 'group')}" * (groups[key] < count)
            + f" {key[0]}, from catalog {key[1]}"
            for key, count in pipes.items()
        ]
        if self._is_rated:
            static = (
                "and at zero demand"
                if self.cases
                else "but not at zero demand, which has no solution"
            )
            lines.append(f"Each new pipe's class covers its pressure in every scenario {static}")
        real = drawn.diameter[drawn.is_pipe & ~is_placeholder(drawn)]
        lines += [
            f'Check catalog "{name}": its sizes are far from the drawn ones. Plain numbers '
            f'are in {unit}; write others like "6 in" or "150 mm"'
            for name, products in dict(block.catalog for block in self._blocks).items()
            if len(real)
            and not 1 / 8 < np.median([p.diameter for p in products]) / np.median(real) < 10
        ]
        sized = (
            pipe for block in self._blocks if block.spec.action == "size" for pipe in block.pipes
        )
        if shut := [pipe for pipe in sized if not network.initially_open[network.link_index[pipe]]]:
            lines.append(f"Sized and priced although drawn closed: {named('pipe', shut)}")
        return lines

    def export(self, design: Designs, document: Document) -> list[str]:
        """A comment marks each work that the numbers alone do not show, and each product."""
        ids, sizing = self.network.link_ids, self.sizing
        beside = {t: ids[k] for g in self.groups for k, t in zip(g.links, g.twins, strict=False)}
        changes, new_pipes = {}, []
        for link, decision, diameters, roughness in zip(*sizing[:4], strict=True):
            name, size = ids[link], (diameters[design[decision]], roughness[design[decision]])
            option = self.groups[decision].options[design[decision]]
            is_worked = (option.work == "duplicate") == (link in beside)
            is_marked = is_worked and (option.name or option.work in ("replace", "clean"))
            mark = f"{option.work} {option.name}" if is_marked else ""
            if name not in self.brief.network.link_index:
                new_pipes += [NewPipe(name, beside[link], *size, mark)] if size[0] else []
            elif not size[0]:
                changes[name] = PipeChange(status="Closed")
            else:
                changes[name] = PipeChange(*size, None if diameters.all() else "Open", mark)
        return change_pipes(document, changes, new_pipes)

    def schedule(self, design: Designs) -> pd.DataFrame:
        """For a duplicate, the length, diameter and roughness are those of the new pipe."""
        choices = zip(self.groups, design.tolist(), strict=True)
        return pd.DataFrame(row for group, choice in choices for row in self._rows(group, choice))

    def _rows(self, group: PipeGroup, choice: int) -> Iterator[dict[str, Any]]:
        network, option = self.network, group.options[choice]
        links, diameter, roughness, _ = pipe_states(group, network)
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
                "catalog": group.block.catalog.name,
                **({"product": option.name} if self._has_names else {}),
                "length": length,
                "diameter": diameter[row, choice],
                "roughness": roughness[row, choice],
                "unit_cost": option.unit_cost,
                "cost": option.unit_cost * length,
            }

    def bill(self, design: Designs) -> pd.DataFrame:
        schedule, product = self.schedule(design), ["product"] * self._has_names
        work = schedule.assign(item=schedule["action"].map(_ITEMS)).dropna(subset="item")
        keys = ["item", "catalog", "diameter", "unit_cost", *product]
        bill = work.groupby(keys, as_index=False).agg(
            pipes=("pipe", "size"), length=("length", "sum"), cost=("cost", "sum")
        )
        return bill[
            ["item", "catalog", *product, "diameter", "pipes", "length", "unit_cost", "cost"]
        ]

    def prices(self) -> dict[str, dict[str, list[str]]]:
        units, spec, tables = self.network.units, self.brief.spec, {}
        price = f"Price ({units.price(spec.currency)})"
        for name, products in dict(block.catalog for block in self._blocks).items():
            size = "Bore" if products[0].name else "Diameter"
            columns = {
                "Product": [each.name for each in products],
                f"{size} ({units.diameter})": [f"{each.diameter:g}" for each in products],
                price: [f"{each.unit_cost:,.2f}" for each in products],
                "Roughness": [
                    f"{p.roughness:g}" if p.roughness is not None else "" for p in products
                ],
                f"Rating ({units.pressure})": [
                    f"{p.rating:.0f}" * (p.rating < np.inf) for p in products
                ],
            }
            tables[f"Prices: catalog “{name}”"] = {k: own for k, own in columns.items() if any(own)}
        offers = (block for block in spec.pipes if "clean" in block.offered)
        if cleaning := sorted({(block.clean_roughness, block.clean_unit_cost) for block in offers}):
            tables["Prices: cleaning"] = {
                "To roughness": [f"{roughness:g}" for roughness, _ in cleaning],
                price: [f"{cost:,.2f}" for _, cost in cleaning],
            }
        return tables

    def drawing(self, decision: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        group = self.groups[decision]
        catalog = group.block.catalog.name
        menu = [{**o._asdict(), "cell": o.cell, "catalog": catalog} for o in group.options]
        return {"links": group.links, "twins": group.twins}, menu
