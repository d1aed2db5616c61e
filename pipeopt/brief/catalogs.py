"""Catalogs: the sizes on offer with their prices, in the network's units."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import CatalogSpec, Formula
from pipeopt.brief.spec.values import LARGEST_NUMBER
from pipeopt.network.model import Network
from pipeopt.network.units import ROUGHNESS, Units

#: A choice is one byte, and "leave" and "clean" need room beside the sizes.
MAX_SIZES = 250

_PLAUSIBLE_FEET = (0.01, 40.0)


class Catalog(NamedTuple):
    """Sizes from the smallest to the largest."""

    name: str
    diameters: Floats
    unit_costs: Floats
    roughness: Floats | None  # None: each pipe keeps its own

    def unit_cost_of(self, diameters: Floats) -> Floats:
        """Prices of any sizes: interpolated, and in proportion to diameter beyond the ends."""
        inside = diameters.clip(self.diameters[0], self.diameters[-1])
        return np.interp(inside, self.diameters, self.unit_costs) * diameters / inside


def read_catalogs(brief: Brief) -> dict[str, Catalog]:
    return {name: _read_catalog(name, spec, brief) for name, spec in brief.spec.catalogs.items()}


def check_roughness(values: Floats, network: Network, place: Place) -> None:
    low, high, expected = ROUGHNESS[network.headloss]
    for value in values[(values < low) | (values > high)]:
        raise place.error(f"the network's head-loss formula needs {expected}, not {value:g}")


def _read_catalog(name: str, spec: CatalogSpec, brief: Brief) -> Catalog:
    place = brief.place / "catalog" / name
    units = brief.network.units
    roughness = None
    if spec.file is not None:
        prices = brief.prices(spec.file)
        diameters, costs = np.array(prices.diameters), np.array(prices.unit_costs)
        roughness = None if prices.roughness is None else np.array(prices.roughness)
        _check_diameters(diameters, units, place / "file")
    else:
        written = place / "diameters"
        diameters = np.array([written.convert(d, "diameter", units) for d in spec.diameters or []])
        _check_diameters(diameters, units, written)
        costs = np.array(spec.unit_costs)
        if spec.formula is not None:
            costs = _formula_costs(spec.formula, diameters, units, place / "formula")
        _check_count(costs, diameters, "price", place / "unit_costs")
    if spec.roughness is not None:
        roughness = np.array(spec.roughness * (len(diameters) if len(spec.roughness) == 1 else 1))
    order = np.argsort(diameters)
    if roughness is not None:
        _check_count(roughness, diameters, "value", place / "roughness")
        check_roughness(roughness, brief.network, place / "roughness")
        roughness = roughness[order]
    sizes = np.array([float(f"{size:.10g}") for size in diameters[order]])  # 6 in is 152.4 mm
    return Catalog(name, sizes, costs[order], roughness)


def _check_count(values: Floats, diameters: Floats, what: str, place: Place) -> None:
    if len(values) != len(diameters):
        raise place.error(
            f"there are {len(diameters)} diameters but {len(values)} {what}s: give one {what} for "
            "each size, with a decimal point and no thousands separator"
        )


def _check_diameters(diameters: Floats, units: Units, place: Place) -> None:
    if len(diameters) > MAX_SIZES:
        raise place.error(f"{len(diameters)} sizes are over the limit of {MAX_SIZES}")
    if (diameters <= 0).any():
        raise place.error(
            'diameters must be above 0. To let pipes stay unbuilt, use action = "optional"'
        )
    low, high = np.array(_PLAUSIBLE_FEET) * units.diameter_per_foot
    for size in diameters[(diameters < low) | (diameters > high)]:
        raise place.error(
            f"{size:g} {units.diameter} is no pipe size. Plain numbers are in the network's "
            f'unit, {units.diameter}; write others with their unit, as in "6 in" or "150 mm"'
        )
    sizes, counts = np.unique(diameters.round(6), return_counts=True)
    for size in sizes[counts > 1]:
        raise place.error(f"{size:g} {units.diameter} is listed twice")


def _formula_costs(formula: Formula, diameters: Floats, units: Units, place: Place) -> Floats:
    unit = f"1 {formula.diameter_unit or units.diameter}"
    sizes = diameters / (place / "diameter_unit").convert(unit, "diameter", units)
    costs = formula.a + formula.b * sizes**formula.alpha
    for size, cost in zip(diameters, costs, strict=True):
        if not 0 <= cost < LARGEST_NUMBER:
            raise place.error(f"the formula prices {size:g} {units.diameter} at {cost:g}")
    return costs
