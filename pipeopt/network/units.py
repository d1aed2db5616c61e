"""A network file's units, and conversion into them with EPANET's own rounded factors."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, get_args

from pipeopt.arrays import Floats
from pipeopt.errors import InputError, suggestion

Kind = Literal["length", "diameter", "pressure", "flow", "velocity"]

METRES_PER_FOOT = 0.3048
PSI_PER_FOOT = 0.4333
KPA_PER_PSI = 6.895

#: In the order of the toolkit's codes.
FLOW_PER_CFS = {
    "CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837,
    "LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6,
}  # fmt: skip
_METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD")

#: Roughness outside these ranges belongs to another head-loss formula.
ROUGHNESS = {
    "H-W": (10.0, 200.0, "a Hazen-Williams C, such as 130"),
    "D-W": (0.0, 50.0, "a Darcy-Weisbach roughness in mm or thousandths of a foot, such as 0.1"),
    "C-M": (0.001, 0.09, "a Manning's n, such as 0.011"),
}


def _spellings(table: dict[str, float]) -> dict[str, float]:
    return {name: value for names, value in table.items() for name in names.split()}


_MILLIMETRES = _spellings({
    "mm millimetre millimetres millimeter millimeters": 1.0,
    "cm": 10.0,
    "m metre metres meter meters": 1000.0,
    "km": 1e6,
    "in inch inches \" '' ” ′′": 25.4,
    "ft foot feet ' ′": 304.8,
    "yd": 914.4,
    "mi mile miles": 1609344.0,
})  # fmt: skip
_HEAD_IN_METRES = _spellings({
    "m metre metres meter meters mh2o mwc mca mce mws": 1.0,
    "ft foot feet fth2o": METRES_PER_FOOT,
})  # fmt: skip
_PSI = _spellings({
    "psi psig": 1.0, "kpa": 1 / KPA_PER_PSI, "bar bars": 100 / KPA_PER_PSI,
    "mpa": 1000 / KPA_PER_PSI,
})  # fmt: skip
_PER_CFS = {name.lower(): value for name, value in FLOW_PER_CFS.items()} | _spellings({
    "ft3/s": 1.0, "gal/min": FLOW_PER_CFS["GPM"], "l/s": FLOW_PER_CFS["LPS"],
    "l/min": FLOW_PER_CFS["LPM"], "ml/d ml/day": FLOW_PER_CFS["MLD"],
    "m3/h m3/hr": FLOW_PER_CFS["CMH"], "m3/d m3/day": FLOW_PER_CFS["CMD"],
    "cms m3/s": FLOW_PER_CFS["LPS"] / 1000,
})  # fmt: skip
_METRES_PER_SECOND = _spellings({"m/s mps": 1.0, "ft/s fps": METRES_PER_FOOT})

_CUBIC_METRES = _spellings({
    "m3": 1.0, "l": 1e-3, "kl": 1.0, "ml": 1e3, "ft3 cf": METRES_PER_FOOT**3,
    "gal": 0.003785411784, "mg mgal": 3785.411784,
})  # fmt: skip
_EXACT_BAR = KPA_PER_PSI * PSI_PER_FOOT / METRES_PER_FOOT / 9.80665

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\d.,\s].*)?")


@dataclass(frozen=True)
class Units:
    """The units that go with one of EPANET's flow units."""

    flow: str
    specific_gravity: float = 1.0
    reports_kpa: bool = False  # the file's pressure option, which only the toolkit goes by
    written_in_cms: bool = False  # the file's flows were turned into LPS for EPANET 2.2

    @property
    def metric(self) -> bool:
        return self.flow in _METRIC_FLOWS

    @property
    def length(self) -> str:
        return "m" if self.metric else "ft"

    @property
    def diameter(self) -> str:
        return "mm" if self.metric else "in"

    @property
    def pressure(self) -> str:
        return "m" if self.metric else "psi"

    @property
    def velocity(self) -> str:
        return f"{self.length}/s"

    @property
    def gradient(self) -> str:
        return "m/km" if self.metric else "ft/1000 ft"

    @property
    def volume(self) -> str:
        return f"{self.length}3"

    @property
    def names(self) -> dict[str, str]:
        return {kind: getattr(self, kind) for kind in get_args(Kind)}

    @property
    def pressure_per_head(self) -> float:
        """Metres of head, or psi, per length unit of head above the elevation."""
        return 1.0 if self.metric else PSI_PER_FOOT * self.specific_gravity

    @property
    def toolkit_pressure_per_head(self) -> float:
        """The same for the toolkit's own pressures: valve settings and the demand model's."""
        if not self.metric:
            return self.pressure_per_head
        per_metre = KPA_PER_PSI * PSI_PER_FOOT / METRES_PER_FOOT if self.reports_kpa else 1.0
        return per_metre * self.specific_gravity

    @property
    def flow_per_cfs(self) -> float:
        return FLOW_PER_CFS[self.flow]

    @property
    def length_per_foot(self) -> float:
        return METRES_PER_FOOT if self.metric else 1.0

    @property
    def metre(self) -> float:
        """One metre in the unit of length."""
        return self.length_per_foot / METRES_PER_FOOT

    @property
    def diameter_per_foot(self) -> float:
        return 304.8 if self.metric else 12.0

    @property
    def velocity_per_flow(self) -> float:
        """Through a diameter of 1."""
        return 4 / math.pi * (self.diameter_per_foot**2 / self.flow_per_cfs) * self.length_per_foot

    def minor_loss(self, coefficient: Floats) -> Floats:
        """The head that a unit of flow loses in a diameter of 1, with EPANET's constant."""
        bore = self.diameter_per_foot
        return 0.02517 * coefficient * self.length_per_foot * bore**4 / self.flow_per_cfs**2

    def price(self, currency: str) -> str:
        return f"{currency}/{self.length}" if currency else f"per {self.length}"

    def convert(self, value: float | str, kind: Kind | Literal["volume"]) -> float:
        """`value` in these units. A bare number is taken to be in the file's own."""
        number, unit = _split_quantity(value) if isinstance(value, str) else (float(value), "")
        if not math.isfinite(number):
            raise InputError(f"{value} is not a finite number.")
        if not unit:
            return number * 1000 if kind == "flow" and self.written_in_cms else number
        factors = self._factors(kind)
        if unit not in factors:
            example = f"{number:g} {getattr(self, kind)}"
            raise InputError(
                f'"{value}" is not a {kind}: write it like "{example}".{suggestion(unit, factors)}'
            )
        # Twelve digits make 6 in exactly 152.4 mm, and not 152.39999999999998.
        return float(f"{number * factors[unit]:.12g}")

    def rating(self, value: float | str) -> float:
        """A pipe's pressure class, such as "PN10" or "235 psi".

        A bar is 10.197 m here, where EPANET's rounded factors would allow a little more.
        """
        text = re.sub(r"(?i)^\s*pn\s*([\d.]+)\s*(?:bar)?\s*$", r"\1 bar", str(value))
        is_exact = self.metric and re.search(r"(?i)bar|pa", text)
        return self.convert(text, "pressure") * (_EXACT_BAR if is_exact else 1.0)

    def _factors(self, kind: str) -> dict[str, float]:
        """What one of each known unit of this kind amounts to in these units."""
        metre = self.metre
        if kind == "flow":
            return {name: self.flow_per_cfs / per_cfs for name, per_cfs in _PER_CFS.items()}
        if kind == "volume":
            return {name: size * metre**3 for name, size in _CUBIC_METRES.items()}
        if kind == "velocity":
            return {name: speed * metre for name, speed in _METRES_PER_SECOND.items()}
        if kind == "pressure":
            psi_head = METRES_PER_FOOT / (PSI_PER_FOOT * self.specific_gravity)
            heads = _HEAD_IN_METRES | {name: psi * psi_head for name, psi in _PSI.items()}
            return {name: head * metre * self.pressure_per_head for name, head in heads.items()}
        own = _MILLIMETRES[getattr(self, kind)]
        return {name: size / own for name, size in _MILLIMETRES.items()}


def _split_quantity(text: str) -> tuple[float, str]:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()
    found = _QUANTITY.fullmatch(plain)
    if found is None:
        hint = " Use a decimal point and no thousands separator." if "," in text else ""
        raise InputError(f'"{text}" is not a number with a unit, such as "40 psi".{hint}')
    return float(found[1]), re.sub(r"[\s^.]", "", found[2] or "")
