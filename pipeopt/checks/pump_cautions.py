"""Cautions on pumping and storage: what a search gains by, where no limit forbids it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats
from pipeopt.brief.spec.values import clock
from pipeopt.checks.troubles import Caution
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Case, Solution
from pipeopt.hydraulics.loading import DAY, HOUR, read_loading
from pipeopt.hydraulics.pumping import daily_bill, file_tariff
from pipeopt.wording import named

#: The share by which a design's pumping must be dearer than drawn.
_NOTABLY_DEARER = 0.1
#: The seconds a day for which a scheduled pump may run with no flow, or with a tank full.
_NOTABLE = 600
#: Storage is little below this share of the drawn tanks', and this many hours of demand.
_LESS_STORAGE, _HOURS_OF_STORAGE = 0.5, 8
_BRIM = 0.0005  # metres


class PumpingReview:
    """`days` is the case of the last of the runs that it is given, and of the drawn one."""

    def __init__(self, problem: DesignProblem, days: Case) -> None:
        self._problem, self._network, self._days = problem, problem.network, days

    def cautions(
        self, design: Designs | None, runs: Sequence[tuple[Case, Solution]], drawn: Solution | None
    ) -> Iterator[Caution]:
        if design is not None and self._problem.sizing.equipment.tanks:
            yield from self._little_storage(design, runs[-1][1])
        if design is not None and len(self._network.pumps):
            yield from self._without_standby(design)
            yield from self._idling(runs)
            yield from self._brimming(runs)
            if drawn is not None and not (drawn.fault or runs[-1][1].fault):
                yield from self._dearer(runs[-1][1], drawn)

    @cached_property
    def _priced(self) -> Case:
        energy = self._problem.energy
        tariff = energy.case.tariff if energy else file_tariff(self._network)
        return replace(self._days, tariff=tariff, extended=bool(self._days.duration))

    def _dearer(self, own: Solution, drawn: Solution) -> Iterator[Caution]:
        energy, objectives = self._problem.energy, self._problem.objectives
        if {"energy", "energy_cost"} & set(objectives) or (
            energy and energy.days and "cost" in objectives
        ):
            return
        (kwh, cost, _), (drawn_kwh, drawn_cost, _) = (
            daily_bill(self._network, self._priced, each).figures for each in (own, drawn)
        )
        now, before, what = (cost, drawn_cost, "costs") if drawn_cost else (kwh, drawn_kwh, "takes")
        if now > (1 + _NOTABLY_DEARER) * before > 0:
            unit = "a day at the tariff" if drawn_cost else "kWh a day"
            yield Caution(
                "dear_pumping",
                f"Pumping {what} {now:,.2f} {unit}, {now / before - 1:.0%} more than the "
                f"{before:,.2f} as drawn, and the cost leaves energy out. To count it, add "
                "[energy] with years.",
            )

    def _little_storage(self, design: Designs, days: Solution) -> Iterator[Caution]:
        """No measure rewards storage, and the indices count a tank's filling as a loss."""
        network, drawn = self._network, read_loading(self._network).tank_volume
        volumes, units = drawn.copy(), network.units
        for node, decision, areas in self._problem.sizing.equipment.tanks:
            volumes[node - network.n_junctions] *= areas[design[decision]]
        demands = days.demands[:, : network.n_junctions].clip(min=0).sum(axis=1)
        demand = np.average(demands, weights=np.diff(days.times, append=days.times[-1] + 1))
        hourly = HOUR * demand / units.flow_per_cfs * units.length_per_foot**3
        if (held := volumes.sum()) < min(_LESS_STORAGE * drawn.sum(), _HOURS_OF_STORAGE * hourly):
            yield Caution(
                "little_storage",
                f"The tanks hold {held:,.0f} {units.volume}, or {held / hourly:.1f} hours of "
                f"demand, against {drawn.sum():,.0f} as drawn. To keep a reserve for a power cut, "
                "add a [[scenario]] of that duration with the pumps in closed.",
            )
        elif given_up := [
            network.node_ids[node]
            for node, decision, areas in self._problem.sizing.equipment.tanks
            if 1 in areas and not areas[design[decision]]
        ]:
            yield Caution(
                "tank_given_up",
                f"The design leaves out {named('tank', given_up)}, which is free to keep. "
                "No measure gives storage any credit. To keep it, take optional out of its block.",
            )

    def _without_standby(self, design: Designs) -> Iterator[Caution]:
        """A spare pump does nothing in any case, so a design loses nothing by leaving it out."""
        network, pumps = self._network, self._problem.sizing.equipment.pumps
        absent = [network.link_ids[p.link] for p in pumps if not p.models[design[p.decision]]]
        if absent and not any(
            np.isin(case.closed, network.pumps).any() for case in self._problem.cases
        ):
            yield Caution(
                "no_standby",
                f"The design leaves out {named('pump', absent)}, and no scenario has a pump out of "
                "service. To keep a standby, add a [[scenario]] with a duty pump in closed.",
            )

    def _brimming(self, runs: Sequence[tuple[Case, Solution]]) -> Iterator[Caution]:
        network, loading = self._network, read_loading(self._network)
        brim = loading.highest_head - _BRIM * network.units.metre
        for _, solution in runs if self._problem.sizing.equipment.schedules else ():
            is_full = (solution.heads[:-1, network.n_junctions :] > brim) & (loading.tank_area > 0)
            seconds = _a_day(solution, is_full & solution.speeds[:-1].any(axis=1, keepdims=True))
            if len(full := np.flatnonzero(seconds > _NOTABLE)):
                tanks = named("tank", [network.node_ids[network.n_junctions + k] for k in full])
                yield Caution(
                    "full_tank",
                    f"The schedule pumps for up to {clock(seconds.max())} a day with {tanks} full. "
                    "EPANET shuts the inlet; a real tank needs an altitude valve, or it overflows. "
                    "To prevent it, set max_tank_level a little below the top.",
                )
                return

    def _idling(self, runs: Sequence[tuple[Case, Solution]]) -> Iterator[Caution]:
        network, links = self._network, [s.link for s in self._problem.sizing.equipment.schedules]
        pumps, still = (
            np.searchsorted(network.pumps, links),
            FLOW_TOLERANCE * network.units.flow_per_cfs,
        )
        for _, solution in runs if links else ():
            is_idle = (solution.speeds[:-1, pumps] > 0) & (solution.flows[:-1, links] < still)
            seconds = _a_day(solution, is_idle)
            if len(idle := np.flatnonzero(seconds > _NOTABLE)):
                yield Caution(
                    "idle_pump",
                    f"The schedule has {named('pump', [network.link_ids[links[k]] for k in idle])} "
                    f"on with no flow for up to {clock(seconds.max())} a day, as "
                    "against a full tank. EPANET charges nothing for that, but a real pump needs a "
                    "level switch that stops it, which adds starts.",
                )
                return


def _a_day(solution: Solution, holds: Bools) -> Floats:
    """For each column, the seconds a day of the steps in which it holds, in whole minutes."""
    return np.diff(solution.times) @ holds * DAY / max(solution.times[-1], DAY) // 60 * 60
