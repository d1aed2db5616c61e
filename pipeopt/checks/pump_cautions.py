"""Cautions on pumping: a design that pumps dearly, and a schedule that runs a pump for nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipeopt.arrays import Designs
from pipeopt.brief.spec.values import clock
from pipeopt.checks.troubles import Caution
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import FLOW_TOLERANCE, Case, Solution
from pipeopt.hydraulics.loading import DAY
from pipeopt.hydraulics.pumping import daily_bill, file_tariff
from pipeopt.wording import named

#: The share by which a design's pumping must be dearer than drawn.
_NOTABLY_DEARER = 0.1
#: The seconds a day for which a scheduled pump may run with no flow.
_IDLE = 600


class PumpingReview:
    """`days` is the case of the last of the runs that it is given, and of the drawn one."""

    def __init__(self, problem: DesignProblem, days: Case) -> None:
        self._problem, self._network, self._days = problem, problem.network, days

    def cautions(
        self, design: Designs | None, runs: Sequence[tuple[Case, Solution]], drawn: Solution | None
    ) -> Iterator[Caution]:
        if design is not None and len(self._network.pumps):
            yield from self._idling(runs)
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

    def _idling(self, runs: Sequence[tuple[Case, Solution]]) -> Iterator[Caution]:
        network, links = self._network, [s.link for s in self._problem.sizing.equipment.schedules]
        pumps, still = (
            np.searchsorted(network.pumps, links),
            FLOW_TOLERANCE * network.units.flow_per_cfs,
        )
        for _, solution in runs if links else ():
            is_idle = (solution.speeds[:-1, pumps] > 0) & (solution.flows[:-1, links] < still)
            seconds = np.diff(solution.times) @ is_idle * DAY / max(solution.times[-1], DAY)
            if len(idle := np.flatnonzero(seconds > _IDLE)):
                yield Caution(
                    "idle_pump",
                    f"The schedule has {named('pump', [network.link_ids[links[k]] for k in idle])} "
                    f"on with no flow for up to {clock(seconds.max() // 60 * 60)} a day, as "
                    "against a full tank. EPANET charges nothing for that, but a real pump needs a "
                    "level switch that stops it, which adds starts.",
                )
                return
