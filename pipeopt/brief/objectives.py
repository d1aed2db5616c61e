"""The measures that can be objectives: their names, senses and units."""

from collections.abc import Sequence
from typing import NamedTuple


class Measure(NamedTuple):
    """How a figure is shown, and which way is better."""

    label: str
    maximise: bool
    unit: str = ""  # a template, for the names of the network's units and the currency


MEASURES = {
    "cost": Measure("Cost", False, "{currency}"),
    "surplus_head_variance": Measure("Surplus-head variance", False, "{length}²"),
    "todini_index": Measure("Todini index", True),
    "network_resilience": Measure("Network resilience", True),
    "min_surplus_head": Measure("Minimum surplus head", True, "{length}"),
    "outage_supply": Measure("Supply in the worst outage", True),
    "taper_breaks": Measure("Taper breaks", False),
    "capital_cost": Measure("Capital cost", False, "{currency}"),
    "energy": Measure("Energy", False, "kWh/day"),
    "energy_cost": Measure("Energy cost", False, "{currency}/day"),
    "pump_starts": Measure("Pump starts a day", False),
}
#: The measures that are money.
PRICES = ("cost", "capital_cost", "energy_cost")
#: Those, and the figures that are only shown.
SHOWN = MEASURES | {
    "min_pressure": Measure("Lowest checked pressure", True, "{pressure}"),
    "min_pressure_anywhere": Measure("Lowest pressure anywhere", True, "{pressure}"),
    "max_velocity": Measure("Highest velocity", False, "{velocity}"),
    "unmet_demand": Measure("Unmet demand", False, "{flow}"),
}


def price_measure(objectives: Sequence[str]) -> str:
    """The one that "cheapest" and a budget refer to."""
    return next((name for name in PRICES if name in objectives), "cost")


def units_of(units: dict[str, str], currency: str) -> dict[str, str]:
    """Each figure's unit, given `Units.names`."""
    found = {name: each.unit.format(currency=currency, **units) for name, each in SHOWN.items()}
    return found if currency else found | {"energy_cost": "a day"}
