"""The spec's limits as arrays, a row for each case."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.design.brief import Brief
from pipeopt.design.scenarios import Loading
from pipeopt.design.spec.lookup import find_junction, find_pipe
from pipeopt.design.spec.place import Place
from pipeopt.design.spec.values import NO_LIMIT
from pipeopt.hydraulics.engine import Limits
from pipeopt.hydraulics.loading import case_demands
from pipeopt.network.model import Network

_PER_THOUSAND = {"": 1, "m/km": 1, "mm/m": 1, "m/1000m": 1, "ft/1000ft": 1, "ft/kft": 1, "‰": 1}
_PER_THOUSAND |= {"%": 10, "m/100m": 10, "ft/100ft": 10, "m/m": 1000, "ft/ft": 1000}


class CaseRules:
    """The limits in force in one case: [limits], with the keys that its scenario replaces."""

    def __init__(self, brief: Brief, network: Network, loading: Loading) -> None:
        self._brief, self._network, self._loading = brief, network, loading

    def written(self, key: str) -> tuple[Any, Place]:
        own = self._loading.scenario.limits
        if key in own.model_fields_set:
            return getattr(own, key), self._loading.place / "limits" / key
        return getattr(self._brief.spec.limits, key), self._brief.place / "limits" / key

    def general(self, key: str) -> float:
        """The limit for junctions or pipes that have none of their own."""
        value, place = self.written(key)
        return np.inf if value is None else self._convert(value, key, place)

    def pressures(self, key: str) -> Floats:
        values = np.full(self._network.n_junctions, self.general(key))
        own, place = self.written(f"{key}_at")
        for name, value in own.items():
            junction = find_junction(name, self._network, place / name)
            values[junction] = self._convert(value, key, place / name)
        return values

    def of_pipes(self, key: str) -> Floats:
        values = np.where(self._network.is_pipe, self.general(key), np.inf)
        own, place = self.written(f"{key}_at")
        for name, value in own.items():
            link = find_pipe(name, self._network, place / name)
            values[link] = self._convert(value, key, place / name)
        return values

    def checked(self, key: str) -> Bools:
        """The junctions to which this pressure limit applies."""
        network = self._network
        checked = np.ones(network.n_junctions, dtype=bool)
        nodes, place = self.written("nodes")
        if nodes == "demand":
            checked = self._draws_water.copy()
            for own in ("min_pressure_at", f"{key}_at"):
                checked[[network.node_index[name] for name in self.written(own)[0]]] = True
        if not checked.any():
            raise place.error(
                f'no junction draws water in "{self._loading.case.name}", so there is nothing to '
                'design for. Give the network demands, or set nodes = "all" under [limits]'
            )
        exempt, place = self.written("exempt")
        checked[[find_junction(name, network, place) for name in exempt]] = False
        if not checked.any():
            raise place.error("every junction is exempt: leave at least one to be checked")
        return checked

    @cached_property
    def _draws_water(self) -> Bools:
        return case_demands(self._network, self._loading.case) > 0

    def _convert(self, value: float | str, key: str, place: Place) -> float:
        if value == NO_LIMIT and key.startswith("max"):
            return np.inf
        if key.endswith("pressure"):
            return place.convert(value, "pressure", self._network.units)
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


def build_limits(brief: Brief, network: Network, loadings: Sequence[Loading]) -> Limits:
    rows = [_row(CaseRules(brief, network, loading), network) for loading in loadings]
    return Limits(*map(np.array, zip(*rows, strict=True)))


def _row(rules: CaseRules, network: Network) -> tuple[Floats, ...]:
    def heads(key: str) -> Floats:
        above_ground = rules.pressures(key) / network.units.pressure_per_head
        return network.elevation[: network.n_junctions] + above_ground

    required, highest = heads("min_pressure"), heads("max_pressure")
    return (
        required,
        np.where(rules.checked("min_pressure"), required, -np.inf),
        np.where(rules.checked("max_pressure"), highest, np.inf),
        rules.of_pipes("max_velocity"),
        rules.of_pipes("max_headloss_gradient"),
    )
