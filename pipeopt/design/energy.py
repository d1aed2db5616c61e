"""Which case's pumping is paid for, at what tariff, and what that adds to the cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Floats
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.schema import EnergySpec
from pipeopt.brief.spec.values import clock
from pipeopt.design.scenarios import ScenarioCase
from pipeopt.errors import InputError, suggestion
from pipeopt.hydraulics.engine import PUMPING_FIGURES, Case, Solution
from pipeopt.hydraulics.equipment import Tariff
from pipeopt.hydraulics.loading import DAY, duration_of, read_loading
from pipeopt.hydraulics.pumping import daily_bill, file_tariff
from pipeopt.network.model import Network
from pipeopt.network.text import equipment_edits as edits
from pipeopt.network.text.document import Document
from pipeopt.wording import listed, span

_DAYS_A_YEAR = 365


class Energy(NamedTuple):
    spec: EnergySpec
    network: Network
    number: int  # of the case
    case: Case  # with the tariff
    prices: Floats | None  # the spec's, in the periods of the patterns

    @property
    def days(self) -> float:
        """What 1 a day adds to the cost: its present value over the years."""
        years, rate = self.spec.years or 0.0, self.spec.discount_rate
        return _DAYS_A_YEAR * (-np.expm1(-years * np.log1p(rate)) / rate if rate else years)

    def describe(self, currency: str, objectives: Sequence[str]) -> str:
        assert self.case.tariff is not None
        prices, charge = self.case.tariff
        source = "the file's" if self.prices is None else "the spec's"
        price = f"{span(np.concatenate(prices or [np.zeros(1)]), 6)} {currency}".rstrip()
        text = f'Energy: a day of "{self.case.name}"'
        text += " (a steady state, taken to last all day)" * (not self.case.extended)
        text += f", at {source} {price} a kWh" + f" and {charge:g} a peak kW" * bool(charge)
        if not self.days:
            advice = ". The cost leaves it out: give years under [energy] to count it"
            return text + advice * ("cost" in objectives)
        rate = f"{100 * self.spec.discount_rate:g}%"
        return f"{text}. The cost includes {self.spec.years:g} years of it, discounted at {rate}"

    def bill(self, solution: Solution) -> pd.DataFrame:
        """Its cost is what each row adds to the design's."""
        bill, ids = daily_bill(self.network, self.case, solution), self.network.link_ids
        rows = [
            (f"energy, pump {ids[link]}", kwh, cost)
            for link, kwh, cost in zip(self.network.pumps, bill.kwh, bill.cost, strict=True)
            if kwh
        ]
        if bill.demand_charge:
            rows.append((f"demand charge, {bill.peak:,.1f} kW", np.nan, bill.demand_charge))
        table = pd.DataFrame(rows, columns=["item", "kwh_a_day", "cost_a_day"])
        return table.assign(cost=self.days * table["cost_a_day"].astype(float))

    def export(self, document: Document) -> list[str]:
        """So that EPANET's own energy report gives the same bill."""
        if self.prices is not None:
            edits.set_prices(document, self.prices.tolist())
        if self.spec.demand_charge is not None:
            edits.set_demand_charge(document, self.spec.demand_charge)
        is_changed = self.prices is not None or self.spec.demand_charge is not None
        notes = ["[ENERGY] has the spec's prices, in place of the file's."] * is_changed
        case, duration = self.case, duration_of(self.network, self.case)
        is_usual = replace(case, name="", duration=None) == Case("", extended=case.extended)
        if len(self.network.pumps) and not (is_usual and duration == self.network.duration):
            fix = f" Set Duration {clock(duration)} under [TIMES] to see the same." * is_usual
            notes.append(
                f'The energy is that of "{case.name}", and EPANET reports that of the file\'s own '
                f"run.{fix}"
            )
        return notes


def read_energy(brief: Brief, network: Network, loadings: Sequence[ScenarioCase]) -> Energy | None:
    """None where the spec does not ask about pumps or energy."""
    spec, place = brief.spec.energy or EnergySpec(), brief.place / "energy"
    sought = [name for name in brief.spec.objectives if name in PUMPING_FIGURES]
    if not (sought or brief.spec.pumps or brief.spec.energy is not None):
        return None
    if sought and not len(network.pumps):
        raise (brief.place / "objectives").error(f"the network has no pump, so {sought[0]} is 0")
    if faults := network.source.energy_faults:
        raise InputError(
            f"{network.source.name}, {faults[0]} is not a valid row of [ENERGY], so energy cannot "
            "be priced. A row is: Global Price|Pattern|Efficiency value, or Pump ID "
            "Price|Pattern|Efficiency value, or Demand Charge value; with IDs that the file has."
        )
    tariff, prices = file_tariff(network), _prices(spec, brief)
    tariff = Tariff(
        tariff.prices if prices is None else [prices] * len(network.pumps),
        tariff.demand_charge if spec.demand_charge is None else spec.demand_charge,
    )
    is_free = prices is None and not (tariff.demand_charge or any(map(np.any, tariff.prices)))
    if is_free and len(network.pumps) and (spec.years or "energy_cost" in sought):
        raise place.error(
            f"{network.source.name} gives no price of energy, so pumping would be free. Write "
            "price = 0.15, or your own for a kWh, under [energy]"
        )
    number = _priced_case(spec, brief, loadings)
    return Energy(spec, network, number, replace(loadings[number].case, tariff=tariff), prices)


def _prices(spec: EnergySpec, brief: Brief) -> Floats | None:
    if spec.price is None or len(spec.price) == 1:
        return None if spec.price is None else np.array(spec.price)
    loading = read_loading(brief.network)
    step, start = loading.pattern_step, loading.pattern_start
    if DAY % (step * len(spec.price)) or start % step:
        raise (brief.place / "energy" / "price").error(
            f"{len(spec.price)} prices do not divide a day into whole steps of the patterns, which "
            f"are {clock(step)} long and start at {clock(start)}. Give one price, or one a step"
        )
    return np.roll(np.repeat(spec.price, DAY // step // len(spec.price)), start // step)


def _priced_case(spec: EnergySpec, brief: Brief, loadings: Sequence[ScenarioCase]) -> int:
    if spec.scenario is None:
        return next((number for number, each in enumerate(loadings) if each.case.extended), 0)
    for number, each in enumerate(loadings):
        if each.scenario and spec.scenario in (each.name, each.case.name):
            return number
    names = list(dict.fromkeys(each.name for each in loadings if each.scenario))
    raise (brief.place / "energy" / "scenario").error(
        f'there is no scenario "{spec.scenario}".{suggestion(spec.scenario, names)} The scenarios '
        f"are {listed(names)}"
    )
