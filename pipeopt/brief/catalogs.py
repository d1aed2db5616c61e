"""Catalogs: the sizes on offer with their prices, in the network's units."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.brief.inputs import Brief
from pipeopt.brief.prices.price_list import Product
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import CatalogSpec, Formula
from pipeopt.brief.spec.values import LARGEST_NUMBER
from pipeopt.network.model import Network
from pipeopt.network.units import ROUGHNESS, Units

#: A choice is one byte, and "leave" and "clean" need room beside the sizes.
MAX_SIZES = 250

_PLAUSIBLE_FEET = (0.01, 40.0)


class Catalog(NamedTuple):
    """Products from the smallest bore to the largest, and of one bore from the cheapest."""

    name: str
    products: tuple[Product, ...]

    def unit_cost_of(self, diameter: float) -> float:
        """The price of any size: interpolated, and in proportion to diameter beyond the ends."""
        prices = {each.diameter: each.unit_cost for each in reversed(self.products)}
        sizes, costs = np.array(sorted(prices.items())).T
        inside = np.clip(diameter, sizes[0], sizes[-1])
        return float(np.interp(inside, sizes, costs) * diameter / inside)


def read_catalogs(brief: Brief) -> dict[str, Catalog]:
    return {name: _read_catalog(name, spec, brief) for name, spec in brief.spec.catalogs.items()}


def check_roughness(values: Floats, network: Network, place: Place) -> None:
    low, high, expected = ROUGHNESS[network.headloss]
    for value in values[(values < low) | (values > high)]:
        raise place.error(f"the network's head-loss formula needs {expected}, not {value:g}")


def _read_catalog(name: str, spec: CatalogSpec, brief: Brief) -> Catalog:
    place, units = brief.place / "catalog" / name, brief.network.units
    where = place / ("diameters" if spec.file is None else "file")
    if spec.file is not None:
        products = list(brief.prices(spec.file).products)
    else:
        products = [Product(where.convert(d, "diameter", units), 0) for d in spec.diameters or []]
    diameters = np.array([each.diameter for each in products])
    _check_diameters(diameters, units, where)
    costs = spec.unit_costs
    if spec.formula is not None:
        costs = _formula_costs(spec.formula, diameters, units, place / "formula").tolist()
    nominal = [(place / "nominal").convert(size, "diameter", units) for size in spec.nominal or []]
    for key, field, noun, values in (
        ("unit_costs", "unit_cost", "price", costs),
        ("roughness", "roughness", "value", spec.roughness),
        ("names", "name", "name", spec.names),
        ("nominal", "nominal", "size", spec.nominal and nominal),
        ("pressure_ratings", "rating", "rating", _ratings(spec, units, place / "pressure_ratings")),
    ):
        if values is not None:
            is_shared = len(values) == 1 and field in ("roughness", "rating")
            each: list[Any] = list(values) * (len(products) if is_shared else 1)
            if len(each) != len(products):
                hint = ", with a decimal point and no thousands separator" * (field != "name")
                raise (place / key).error(
                    f"there are {len(products)} diameters but {len(each)} {noun}s: give one "
                    f"{noun} for each size{hint}"
                )
            products = [p._replace(**{field: v}) for p, v in zip(products, each, strict=True)]
    if products[0].roughness is not None:
        check_roughness(
            np.array([p.roughness for p in products]), brief.network, place / "roughness"
        )
    if spec.names is None and (spec.nominal or spec.pressure_ratings):
        products = [_with_name(each, spec, at) for at, each in enumerate(products)]
    # Ten digits make 6 in 152.4 mm.
    products = [each._replace(diameter=float(f"{each.diameter:.10g}")) for each in products]
    for (size, _), count in Counter((p.diameter, p.name.casefold()) for p in products).items():
        if count > 1:
            raise where.error(
                f"{size:g} {units.diameter} is listed twice. To offer two products of one bore, "
                "give them different names"
            )
    return Catalog(name, tuple(sorted(products, key=lambda each: each[:2])))


def _ratings(spec: CatalogSpec, units: Units, place: Place) -> list[float] | None:
    if spec.pressure_ratings is None:
        return None
    ratings = [place.convert(rating, "rating", units) for rating in spec.pressure_ratings]
    if min(ratings, default=1) <= 0:
        raise place.error('a rating must be above 0, as in "10 bar"')
    return ratings


def _with_name(product: Product, spec: CatalogSpec, at: int) -> Product:
    """Its size and rating as the spec has them, unless a price list has named it."""
    size = spec.nominal[at] if spec.nominal else product.nominal or product.diameter
    ratings = spec.pressure_ratings or []
    parts = [size, *ratings[at : at + 1]] if len(ratings) > 1 else [size, *ratings]
    name = " ".join(part if isinstance(part, str) else f"{part:g}" for part in parts)
    return product._replace(name=product.name or name)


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


def _formula_costs(formula: Formula, diameters: Floats, units: Units, place: Place) -> Floats:
    unit = f"1 {formula.diameter_unit or units.diameter}"
    sizes = diameters / (place / "diameter_unit").convert(unit, "diameter", units)
    costs = formula.a + formula.b * sizes**formula.alpha
    for size, cost in zip(diameters, costs, strict=True):
        if not 0 <= cost < LARGEST_NUMBER:
            raise place.error(f"the formula prices {size:g} {units.diameter} at {cost:g}")
    return costs
