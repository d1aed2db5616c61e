"""The spec's limits as arrays, a row for each case.

Where a spec leaves out a limit that `safeguards` fills in, its array holds NaN.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.lookup import find_junction, find_pipe, find_tank
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import Scenario
from pipeopt.brief.spec.values import NO_LIMIT
from pipeopt.design.scenarios import ScenarioCase
from pipeopt.hydraulics.engine import Limits
from pipeopt.hydraulics.epanet.mending import LEVEL_TOLERANCE
from pipeopt.hydraulics.loading import case_demands, draws_water, read_loading
from pipeopt.network.graph import dead_ends
from pipeopt.network.model import Network

_PER_THOUSAND = {"": 1, "m/km": 1, "mm/m": 1, "m/1000m": 1, "ft/1000ft": 1, "ft/kft": 1, "‰": 1}
_PER_THOUSAND |= {"%": 10, "m/100m": 10, "ft/100ft": 10, "m/m": 1000, "ft/ft": 1000}
_ROUNDING = 0.003  # feet: an emitter that is shut in rests this near to zero pressure


class CaseRules:
    """The limits in force in one case: [limits], with the keys that its scenario replaces."""

    def __init__(self, brief: Brief, network: Network, loading: ScenarioCase, fed: Bools) -> None:
        """`fed` marks the junctions that some design can bring water to."""
        self._brief, self._network, self._loading, self._fed = brief, network, loading, fed
        self._file = read_loading(network)

    def written(self, key: str) -> tuple[Any, Place]:
        own = (self._loading.scenario or Scenario()).limits
        if key in own.model_fields_set:
            return getattr(own, key), self._loading.place / "limits" / key
        return getattr(self._brief.spec.limits, key), self._brief.place / "limits" / key

    def general(self, key: str) -> float:
        """The limit for junctions or pipes that have none of their own."""
        value, place = self.written(key)
        if value is None:
            return {"pressure_floor": np.nan, "min_velocity": -np.inf}.get(key, np.inf)
        return self._convert(value, key, place)

    def heads(self, key: str) -> Floats:
        values = np.full(self._network.n_junctions, self.general(key))
        own, place = self.written(f"{key}_at")
        for name, value in own.items():
            junction = find_junction(name, self._network, place / name)
            values[junction] = self._convert(value, key, place / name)
        return self._ground + values / self._network.units.pressure_per_head

    def of_pipes(self, key: str, among: Bools | None = None) -> Floats:
        none = -np.inf if key == "min_velocity" else np.inf
        values = np.where(
            self._network.is_pipe if among is None else among, self.general(key), none
        )
        own, place = self.written(f"{key}_at")
        for name, value in own.items():
            link = find_pipe(name, self._network, place / name)
            values[link] = self._convert(value, key, place / name)
        return values

    def least_velocities(self, decided: Bools) -> Floats:
        values, case = self.of_pipes("min_velocity", decided), self._loading.case
        if np.isfinite(values).any():
            draws = (case_demands(self._network, case) != 0) | self._file.has_emitter
            values[dead_ends(self._network, draws)] = -np.inf
        return values

    def checked(self, key: str) -> Bools:
        """The junctions to which this pressure limit applies."""
        network = self._network
        checked = np.ones(network.n_junctions, dtype=bool)
        if self.written("nodes")[0] == "demand" and key.endswith("pressure"):
            checked = self._draws_water.copy()
            for own in ("min_pressure_at", f"{key}_at"):
                checked[[network.node_index[name] for name in self.written(own)[0]]] = True
            if not checked.any():
                checked = draws_water(network) & self._fed
            checked |= not checked.any()
        exempt, place = self.written("exempt")
        checked[[find_junction(name, network, place) for name in exempt]] = False
        if not checked.any():
            raise place.error("every junction is exempt: leave at least one to be checked")
        return checked

    def floor(self) -> Floats:
        """Left out, it gives way to the minimum pressure wherever that applies."""
        applies = self.checked("pressure_floor") & self._fed
        heads = np.where(applies, self.heads("pressure_floor"), -np.inf)
        yields = self.checked("min_pressure") | self._brief.legacy
        return np.where(np.isnan(heads) & yields, -np.inf, heads)

    def outflows(self) -> tuple[Floats, Floats]:
        """The heads that keep water from entering at emitters, and that deliver fire flows."""
        units, case, model = self._network.units, self._loading.case, self._file.demand_model
        emitters = self._file.has_emitter & self._fed & (not case.legacy)
        fires = np.zeros_like(emitters)
        if model.pressure_driven and not case.legacy:
            fires[[junction for junction, flow in case.fire_flows.items() if flow]] = True
        in_full = self._ground + model.required_pressure / units.toolkit_pressure_per_head
        at_rest = self._ground - _ROUNDING * units.length_per_foot
        return np.where(emitters, at_rest, -np.inf), np.where(fires, in_full, -np.inf)

    def tank_heads(self, key: str, sign: int) -> Floats:
        """The least head of each source at every step for a `sign` of -1, and the most for 1."""
        network, is_tank = self._network, self._file.tank_area > 0
        levels, place = self.written(key)
        heads = np.full(len(is_tank), sign * np.inf)
        if isinstance(levels, dict):
            for name, level in levels.items():
                tank = find_tank(name, network, place / name)
                heads[tank] = (place / name).convert(level, "length", network.units)
        elif levels is not None:
            heads[is_tank] = place.convert(levels, "length", network.units)
        heads += network.elevation[network.n_junctions :] + sign * 1e-9
        return np.where(is_tank & self._loading.case.extended, heads, sign * np.inf)

    def end_heads(self) -> Floats:
        """The least head of each source at the last step."""
        network, case, is_tank = self._network, self._loading.case, self._file.tank_area > 0
        refill = False if case.legacy else self.written("tank_refill")[0]
        start = self._file.source_head - LEVEL_TOLERANCE * network.units.length_per_foot
        end = start if refill else np.nan if refill is None else -np.inf
        return np.where(is_tank & case.extended, end, -np.inf)

    @property
    def _ground(self) -> Floats:
        return self._network.elevation[: self._network.n_junctions]

    @cached_property
    def _draws_water(self) -> Bools:
        """With the taps shut, they are still the same customers."""
        case = self._loading.case
        case = replace(case, demand_multiplier=case.demand_multiplier or 1.0)
        return draws_water(self._network, case) & (self._fed | ~self._file.has_emitter)

    def _convert(self, value: float | str, key: str, place: Place) -> float:
        if value == NO_LIMIT and key != "min_pressure":
            return -np.inf if key in ("pressure_floor", "min_velocity") else np.inf
        if "pressure" in key:
            return place.convert(value, "pressure", self._network.units)
        if key == "min_velocity":
            return place.convert(value, "velocity", self._network.units) or -np.inf
        if key == "max_velocity":
            limit = place.convert(value, "velocity", self._network.units)
        else:
            limit = _gradient(value, place)
        if limit <= 0:
            raise place.error("the limit must be above 0. For no limit, write inf")
        return limit


def _gradient(value: float | str, place: Place) -> float:
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"(\d+(?:\.\d*)?|\.\d+)(.*)", "".join(value.lower().split()))
    if not found or found[2] not in _PER_THOUSAND:
        raise place.error(f'expected a gradient such as 5, "5 m/km" or "0.5 %", not "{value}"')
    return float(found[1]) * _PER_THOUSAND[found[2]]


def build_limits(
    brief: Brief, network: Network, loadings: Sequence[ScenarioCase], fed: Bools, varied: Ints
) -> Limits:
    decided = np.isin(np.arange(len(network.link_ids)), varied)
    rows = [
        _row(CaseRules(brief, network, each, fed), decided) for each in loadings if each.scenario
    ]
    rows += rows[:1] * (len(loadings) - len(rows))
    valves = np.full((len(rows), len(network.pressure_valves)), np.inf if brief.legacy else np.nan)
    limits = Limits._make([*map(np.array, zip(*rows, strict=True)), valves])
    unlimited = [each.scenario is None for each in loadings]
    for name, values in list(limits._asdict().items())[1:]:
        values[unlimited] = np.inf if name.startswith(("max", "ceiling", "valve")) else -np.inf
    return limits


def _row(rules: CaseRules, decided: Bools) -> tuple[Floats, ...]:
    required, highest = rules.heads("min_pressure"), rules.heads("max_pressure")
    ceiling = rules.heads("pressure_ceiling")
    end = rules.end_heads()
    return (
        required,
        np.where(rules.checked("min_pressure"), required, -np.inf),
        np.where(rules.checked("max_pressure"), highest, np.inf),
        rules.of_pipes("max_velocity"),
        rules.of_pipes("max_headloss_gradient"),
        rules.floor(),
        np.where(rules.checked("pressure_ceiling"), ceiling, np.inf),
        *rules.outflows(),
        rules.tank_heads("min_tank_level", -1),
        rules.tank_heads("max_tank_level", 1),
        end,
        np.full_like(end, -np.inf),
        rules.least_velocities(decided),
    )
