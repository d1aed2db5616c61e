"""What stands in where a spec is silent, fitted to the network's units and sizes."""

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.brief.spec.schema import CatalogSpec
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import case_demands, peak_time
from pipeopt.network.model import Network
from pipeopt.network.units import Units

CURRENCY = "USD"
NEW_PIPE_ROUGHNESS = {"H-W": 130.0, "D-W": 0.1, "C-M": 0.011}

#: Diameters within this share of each other stand for the same pipe.
SAME_SIZE = 0.03

_MOST_DRAWN_SIZES = 40
_NOMINAL_MM = (
    25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900,
    1000, 1200, 1400, 1600, 1800, 2000, 2400, 3000, 3600, 4200, 4800, 5400,
)  # fmt: skip
_NOMINAL_INCHES = (
    1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 54, 60, 72, 84, 96, 108, 120,
    144, 168, 192, 216,
)  # fmt: skip
_PLACEHOLDER_FEET = 0.01  # 3 mm: benchmark files draw undecided pipes thinner than this
_ECONOMIC_VELOCITY = 5.0  # ft/s
_DUMMY_LENGTH_IN_DIAMETERS = 25


def default_min_pressure(units: Units) -> float:
    return 20.0 if units.metric else 30.0


def default_max_velocity(units: Units) -> float:
    return 2.5 if units.metric else 8.0


def is_placeholder(network: Network) -> Bools:
    """Pipes drawn too thin to carry water, which stand for pipes not yet sized."""
    thin = network.diameter < _PLACEHOLDER_FEET * network.units.diameter_per_foot
    return network.is_pipe & thin


def is_stub(network: Network) -> Bools:
    """Pipes so short and wide that they only join things up, such as a tank's riser."""
    units = network.units
    width = network.diameter / units.diameter_per_foot * units.length_per_foot
    return network.is_pipe & (network.length <= _DUMMY_LENGTH_IN_DIAMETERS * width)


def illustrative_catalog(
    network: Network, extra_sizes: int = 0, with_drawn: bool = False
) -> CatalogSpec:
    """Nominal sizes that span the drawn ones and a trunk for the demand, at plausible prices.

    `with_drawn`, the drawn sizes are on offer too, in place of the nominal ones nearest to them.
    """
    units = network.units
    nominal = np.array(_NOMINAL_MM if units.metric else _NOMINAL_INCHES, dtype=float)
    smallest, largest = _size_range(network)
    first = max(int(np.searchsorted(nominal, smallest * 1.03, side="right")) - 1, 0)
    last = int(np.searchsorted(nominal, largest * 0.97)) + 1 + extra_sizes
    sizes = nominal[first : last + 1]
    if with_drawn and len(drawn := _drawn_sizes(network, sizes[-1])):
        is_apart = np.abs(np.log(sizes[:, None] / drawn)).min(axis=1) > 2 * SAME_SIZE
        sizes = np.union1d(sizes[is_apart], drawn)
    return CatalogSpec(diameters=sizes.tolist(), unit_costs=_illustrative_prices(sizes, units))


def _drawn_sizes(network: Network, largest: float) -> Floats:
    """All of them where they are few; else enough to stand for the rest within SAME_SIZE."""
    real = network.is_pipe & ~is_placeholder(network)
    real &= ~is_stub(network) | (network.diameter <= largest)
    sizes = np.unique([float(f"{size:.10g}") for size in np.unique(network.diameter[real])])
    spacing = 1 + (SAME_SIZE if len(sizes) > _MOST_DRAWN_SIZES else 1e-5)
    kept = [np.inf]
    for size in sizes[::-1]:
        kept += [size] * bool(size * spacing < kept[-1])
    return np.array(kept[1:])


def has_illustrative_prices(catalog: CatalogSpec, units: Units) -> bool:
    """Whether a catalog still holds the prices that `illustrative_catalog` made up."""
    sizes, prices = catalog.diameters or [], catalog.unit_costs
    plain = all(isinstance(size, int | float) and size > 0 for size in sizes)
    return bool(sizes) and plain and prices == _illustrative_prices(np.array(sizes), units)


def _illustrative_prices(sizes: Floats, units: Units) -> list[float]:
    metres = sizes / units.diameter_per_foot * 0.3048
    per_length = (20 + 900 * metres**1.5) * 0.3048 / units.length_per_foot
    return [float(f"{price:.3g}") for price in per_length]


def _size_range(network: Network) -> tuple[float, float]:
    units = network.units
    foot = units.diameter_per_foot
    drawn = network.diameter[network.is_pipe & ~is_placeholder(network) & ~is_stub(network)]
    demand = case_demands(network, Case("peak", peak_time(network))).clip(min=0).sum()
    sources = len(network.node_ids) - network.n_junctions
    area = demand / sources / units.flow_per_cfs / _ECONOMIC_VELOCITY
    trunk = foot * np.sqrt(4 / np.pi * area)
    return drawn.min(initial=foot / 3), max(drawn.max(initial=2 * foot / 3), trunk)
