"""Pumps as a kind of decision: each is kept, replaced from a list of curves, or left out."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.lookup import claimed, find_pump
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import PumpBlock, PumpOption
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.hydraulics.engine import NO_SIZING
from pipeopt.hydraulics.equipment import Equipment, Points, PumpChoice, PumpModel
from pipeopt.hydraulics.pump_curves import Curve, exponent_through, fitted_curve, pump_models
from pipeopt.network.model import Network
from pipeopt.network.text import equipment_edits as edits
from pipeopt.network.text.document import Document
from pipeopt.network.units import Units
from pipeopt.wording import listed, named

KEEP, NONE = "keep", "none"

_STEEPEST = 20  # the exponent beyond which EPANET refuses a curve of three points


class _Option(NamedTuple):
    name: str
    cost: float
    model: PumpModel | None
    curve: Curve | None


def pump_blocks(brief: Brief, network: Network) -> Iterator[tuple[int, PumpBlock, Place]]:
    every = [network.link_ids[link] for link in network.pumps]
    for name, block, place in claimed(brief.spec.pumps, every, brief.place / "pumps"):
        yield find_pump(name, network, place / "ids"), block, place


class Pumps(Kind):
    def __init__(self, brief: Brief, network: Network) -> None:
        super().__init__(brief, network)
        self._options: dict[int, list[_Option]] = {}
        for link, block, place in pump_blocks(brief, network):
            if block.options or block.optional:
                self._options[link] = self._offered(link, block, place)
        self.columns = [f"pump:{network.link_ids[link]}" for link in self._options]
        self.cells = [[option.name for option in own] for own in self._options.values()]
        self.costs = [np.array([option.cost for option in own]) for own in self._options.values()]
        pumps = (
            PumpChoice(link, decision, tuple(option.model for option in own))
            for decision, (link, own) in enumerate(self._options.items())
        )
        self.sizing = NO_SIZING._replace(equipment=Equipment(pumps=tuple(pumps)))

    @cached_property
    def _drawn(self) -> dict[int, Curve]:
        models = zip(
            self.network.pumps.tolist(), pump_models(self.network, Equipment()), strict=True
        )
        return {link: own[0].curve for link, own in models}

    def _offered(self, link: int, block: PumpBlock, place: Place) -> list[_Option]:
        """In order of the power that each gives the water at its usual flow."""
        options = [_Option(KEEP, 0.0, PumpModel(), self._drawn[link])]
        options *= bool(block.keep or not block.options)
        for number, option in enumerate(block.options):
            model = _model(option, self.network.units, place / "options" / number)
            options.append(_Option(option.name, option.cost, model, fitted_curve(model.curve)))
        options.sort(key=lambda option: (option.curve and option.curve.typical_power, option.cost))
        return [_Option(NONE, 0.0, None, None)] * block.optional + options

    def _chosen(self, design: Designs) -> Iterator[tuple[int, str, _Option]]:
        for (link, options), choice in zip(self._options.items(), design.tolist(), strict=True):
            yield link, self.network.link_ids[link], options[choice]

    def as_drawn(self) -> Drawn:
        """An export's mark tells a new pump. Where keeping is not offered, so does its curve."""
        design, cost = [], 0.0
        for link, options in self._options.items():
            drawn, mark = self._drawn[link], self.network.marks.get(link, "")
            mark *= self.brief.as_built or mark == NONE
            ranks = [
                (
                    not (mark and " ".join(_mark(option).split()).startswith(mark)),
                    option.name != KEEP,
                    option.curve != drawn,
                    abs(
                        (option.curve.typical_power if option.curve else np.inf)
                        - drawn.typical_power
                    ),
                )
                for option in options
            ]
            design.append(ranks.index(min(ranks)))
            cost += options[design[-1]].cost * (options[design[-1]].curve == drawn)
        return Drawn(np.array(design, dtype=np.uint8), cost, {})

    def describe(self) -> list[str]:
        alike: dict[str, list[str]] = {}
        for link, options in self._options.items():
            offer = listed([option.name for option in options])
            alike.setdefault(offer, []).append(self.network.link_ids[link])
        lines = [
            f"Decisions: {named('pump', ids)}: one of {offer}, running on its curve"
            for offer, ids in alike.items()
        ]
        network = self.network
        may_run = network.initially_open | network.controlled
        may_run[[link for link, block, _ in pump_blocks(self.brief, network) if block.schedule]] = 1
        if shut := [network.link_ids[link] for link in self._options if not may_run[link]]:
            lines.append(
                f"No option of {named('pump', shut)} would ever run: drawn closed, with nothing to "
                "open it. Draw it open, or give it a control or a schedule"
            )
        return lines

    def export(self, design: Designs, document: Document) -> list[str]:
        notes = []
        for _, name, option in self._chosen(design):
            if option.model is None:
                edits.leave_out_links(document, [name])
                notes.append(f"Pump {name} is left out: it is closed, and nothing opens it.")
            elif option.model.curve:
                edits.replace_pump(document, name, *option.model)
            edits.mark_pump(document, name, _mark(option))
        return notes

    def schedule(self, design: Designs) -> pd.DataFrame:
        network = self.network
        return pd.DataFrame(
            {
                "pump": name,
                "from": network.node_ids[network.start_node[link]],
                "to": network.node_ids[network.end_node[link]],
                "action": {KEEP: "leave", NONE: "unbuilt"}.get(option.name, "replace"),
                "product": option.name * (option.name not in (KEEP, NONE)),
                "cost": option.cost,
            }
            for link, name, option in self._chosen(design)
        )

    def bill(self, design: Designs) -> pd.DataFrame:
        bought = self.schedule(design).query("action == 'replace'")
        items = {"item": "pump " + bought["pump"], "product": bought["product"]}
        return pd.DataFrame(items | {"cost": bought["cost"]})

    def prices(self) -> dict[str, dict[str, list[str]]]:
        units, currency, tables = self.network.units, self.brief.spec.currency, {}
        for block in (block for block in self.brief.spec.pumps if block.options):
            tables[f"Prices: {named('pump', block.ids)}"] = {
                "Option": [option.name for option in block.options],
                f"Curve ({units.flow}, {units.length})": [_shown(o.curve) for o in block.options],
                "Efficiency (%)": [_shown(option.efficiency) for option in block.options],
                f"Price ({currency})".removesuffix(" ()"): [
                    f"{o.cost:,.2f}" for o in block.options
                ],
            }
        return tables


def _mark(option: _Option) -> str:
    return {KEEP: "", NONE: NONE}.get(option.name, f"replace {option.name}")


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if isinstance(value[0], list) else ", ").join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else value or "the file's"


def _model(option: PumpOption, units: Units, place: Place) -> PumpModel:
    at = place / "curve"
    curve = tuple(
        (at.convert(q, "flow", units), at.convert(h, "length", units)) for q, h in option.curve
    )
    _check_flows(curve, at)
    for (flow, head), (next_flow, next_head) in pairwise(curve):
        if next_head >= head:
            raise at.error(
                f"the head must fall as the flow rises, but it goes from {head:g} at {flow:g} to "
                f"{next_head:g} at {next_flow:g}. Give flow first, and leave out a rising part"
            )
    if curve[-1][1] < 0 or not (curve[-1][0] > 1e-5 and curve[0][1] > 1e-5):
        raise at.error("a pump needs a flow and a head above 0, and no negative head")
    if len(curve) == 3 and not curve[0][0] and exponent_through(curve) > _STEEPEST:
        raise at.error("EPANET cannot fit a curve through these three points: give a fourth")
    if not isinstance(option.efficiency, list):
        typical = fitted_curve(curve).typical_flow
        return PumpModel(curve, ((typical, option.efficiency),) if option.efficiency else ())
    at = place / "efficiency"
    efficiency = tuple(
        (at.convert(flow, "flow", units), share) for flow, share in option.efficiency
    )
    _check_flows(efficiency, at)
    return PumpModel(curve, efficiency)


def _check_flows(points: Points, place: Place) -> None:
    flows = [flow for flow, _ in points]
    if flows[0] < 0 or (np.diff(flows) <= 0).any():
        raise place.error("list the points by rising flow, from 0 or more, with no flow twice")
