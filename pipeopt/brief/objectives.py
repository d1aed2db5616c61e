"""The measures that can be objectives: their names, senses and units."""

from collections.abc import Callable
from typing import NamedTuple

from pipeopt.network.units import Units


class Measure(NamedTuple):
    """How a measure is shown, and which way is better."""

    label: str
    maximise: bool
    unit: Callable[[Units, str], str]  # from the network's units and the currency


def _no_unit(units: Units, currency: str) -> str:
    return ""


MEASURES: dict[str, Measure] = {
    "cost": Measure("Cost", False, lambda units, currency: currency),
    "surplus_head_variance": Measure(
        "Surplus-head variance", False, lambda units, currency: f"{units.length}²"
    ),
    "todini_index": Measure("Todini index", True, _no_unit),
    "network_resilience": Measure("Network resilience", True, _no_unit),
    "min_surplus_head": Measure("Minimum surplus head", True, lambda units, currency: units.length),
    "outage_supply": Measure("Supply in the worst outage", True, _no_unit),
    "taper_breaks": Measure("Taper breaks", False, _no_unit),
}
