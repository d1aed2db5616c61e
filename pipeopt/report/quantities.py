"""How each column of a front is named and rounded for a reader."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeopt.brief.objectives import MEASURES, SHOWN, price_measure, units_of
from pipeopt.errors import InputError
from pipeopt.runs.folder import FRONT, RunFolder

MISSING = "–"

_SHARES = ("outage_supply", "demand_growth")
_WIDE_RATIO = 25  # values that differ by more than this get a logarithmic axis


class Quantity(NamedTuple):
    """A figure that designs have. `factor` turns a share into per cent."""

    name: str
    label: str
    unit: str
    maximise: bool
    decimals: int
    factor: int

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def number(self, value: float | None) -> str:
        return fixed(None if value is None else value * self.factor, self.decimals)

    def text(self, value: float | None) -> str:
        """The value with its unit."""
        number, gap = self.number(value), "" if self.unit == "%" else " "
        return number if number == MISSING else f"{number}{gap}{self.unit}".rstrip()

    def level(self, value: float) -> str:
        """The condition of being at least as good as `value`."""
        return f"{'≥' if self.maximise else '≤'} {value * self.factor:,.10g}"


def fixed(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


def quantities_of(run: RunFolder) -> dict[str, Quantity]:
    """Every figure that the run's designs have: the cost, the other objectives, then the rest."""
    _check_front(run)
    units = units_of(run.manifest.units, run.manifest.currency)
    known = {name: (each.label, units[name], each.maximise) for name, each in SHOWN.items()}
    known["demand_growth"] = "Room for demand growth", "", True
    quantities = {}
    for name in dict.fromkeys([price_measure(run.objectives), *run.objectives, *run.shortlist]):
        if name in known:
            label, unit, maximise = known[name]
            values = run.front.get(name, run.shortlist.get(name))
            unit, factor = ("%", 100) if name in _SHARES else (unit, 1)
            quantities[name] = Quantity(
                name, label, unit, maximise, _decimals(name, values), factor
            )
    return quantities


def _check_front(run: RunFolder) -> None:
    """The front file may have been edited since the run."""
    lost = [f'column "{name}"' for name in (*run.objectives, "found_by") if name not in run.front]
    if lost or run.front.empty:
        raise InputError(
            f"{run.path / FRONT} has no {lost[0] if lost else 'designs'}. Restore it, or write it "
            'again: run "pipeopt optimize" with --resume and --out.'
        )


def _decimals(name: str, values: pd.Series) -> int:
    """Enough for about four significant digits in a typical value."""
    if name in _SHARES:
        return 1
    if name in ("taper_breaks", "pump_starts"):
        return int((values % 1 > 0).any())
    if name == "min_surplus_head" or name not in MEASURES:
        return 2
    typical = np.abs(values).median()
    return (
        min(max(3 + (name == "energy_cost") - math.floor(math.log10(typical)), 0), 6)
        if typical > 0
        else 2
    )


def plot_axes(objectives: list[str]) -> tuple[str, list[str]]:
    """The objective that goes across, which is the cost if that is one, and those that go up."""
    price = price_measure(objectives)
    across = price if price in objectives else objectives[0]
    if len(objectives) == 1:
        return price, ["min_surplus_head" if across == price else across]
    return across, [name for name in objectives if name != across]


def spans_decades(name: str, values: pd.Series) -> bool:
    """Whether an axis of these values reads better logarithmic."""
    unbounded = name in ("cost", "capital_cost", "surplus_head_variance")
    return bool(unbounded and values.min() > 0 and values.max() > _WIDE_RATIO * values.min())
