"""A day's energy, its cost and the pumps' starts, as EPANET accounts for them; and pumps' duties.

At each step an engine fills the meter's `power` and `speed`, and calls `off_curve` and `add_step`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import entry_point, routine
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.engine import Case, Solution
from pipeopt.hydraulics.equipment import Equipment, Tariff
from pipeopt.hydraulics.lanes import Lanes, Mask, lane_array, larger, load, splat, store, where
from pipeopt.hydraulics.loading import DAY, HOUR, duration_of, read_loading
from pipeopt.hydraulics.measures import ENERGY, ENERGY_COST, STARTS, TALLY_ROWS, Block
from pipeopt.hydraulics.option_lookup import look_up, option_table
from pipeopt.hydraulics.pump_curves import pump_models
from pipeopt.network.codes import LinkValue, Option
from pipeopt.network.model import Network
from pipeopt.network.toolkit import Project

#: Metres by which the lift may pass the shutoff head, as it does against a closed valve.
SHUTOFF_TOLERANCE = 0.01
#: In a violation, a flow 1% past the end of a curve weighs as much as a metre of missing head.
_HEAD_PER_SHARE = 100.0
_NOT_YET = -1.0


class Duties(NamedTuple):
    """The tables have a row for each pump that is being chosen."""

    pumps: Ints  # rows of its place among the pumps, link, start node, end node, decision
    greatest_flow: Floats  # (those pumps, options)
    greatest_lift: Floats
    head_per_share: float
    #: The violation, where equipment is chosen, of leaving a tank a moment short of empty. Plain
    #: EPANET then draws on it for a whole step, so the export would not behave as the design.
    last_moment: float


class Prices(NamedTuple):
    per_kwh: Floats  # (pumps, periods)
    periods: Ints  # after which each pump's repeat
    demand_charge: float
    pattern_step: int
    pattern_start: Ints  # by case, as are the next two
    seconds: Floats  # a steady case lasts a day
    is_priced: Bools


class Meter(NamedTuple):
    """Lane arrays by pump, but for the last."""

    power: Floats
    speed: Floats
    kwh: Floats
    cost: Floats
    starts: Floats
    first_speed: Floats
    last_speed: Floats
    peak: Floats


class Pumping(NamedTuple):
    duties: Duties
    prices: Prices
    meter: Meter


class Bill(NamedTuple):
    """For a day. The first three are by pump."""

    kwh: Floats
    cost: Floats
    starts: Floats
    peak: float
    demand_charge: float

    @property
    def figures(self) -> tuple[float, float, float]:
        """The PUMPING_FIGURES."""
        return self.kwh.sum(), self.cost.sum() + self.demand_charge, self.starts.sum()


def file_tariff(network: Network) -> Tariff:
    """A pump's own price and pattern each replace the global one."""
    patterns = read_loading(network).patterns
    with Project(network.source) as project:
        prices = [
            (project.link_value(link, LinkValue.PRICE) or project.option(Option.PRICE))
            * patterns[
                int(
                    project.link_value(link, LinkValue.PRICE_PATTERN)
                    or project.option(Option.PRICE_PATTERN)
                )
            ]
            for link in network.pumps.tolist()
        ]
        return Tariff(prices, project.option(Option.DEMAND_CHARGE))


def make_duties(network: Network, equipment: Equipment) -> Duties:
    models = pump_models(network, equipment) if equipment.pumps else []
    width = max((len(pump.models) for pump in equipment.pumps), default=1)
    rows, ends = [], np.full((2, len(equipment.pumps), width), np.inf)
    for row, (link, decision, options) in enumerate(equipment.pumps):
        pump = np.searchsorted(network.pumps, link)
        rows.append((pump, link, network.start_node[link], network.end_node[link], decision))
        ends[:, row, : len(options)] = np.transpose([each.curve[-2:] for each in models[pump]])
    metre = network.units.metre
    tables = option_table(ends[0]), option_table(ends[1] + SHUTOFF_TOLERANCE * metre)
    return Duties(
        indices(rows, columns=5), *tables, _HEAD_PER_SHARE * metre, metre * (not equipment.is_empty)
    )


def make_prices(network: Network, cases: Sequence[Case]) -> Prices:
    free = Tariff([np.zeros(1)] * len(network.pumps), 0.0)
    prices, charge = next((case.tariff for case in cases if case.tariff), free)
    loading, periods = read_loading(network), [len(own) for own in prices]
    table = [np.resize(own, max(periods)) for own in prices]
    return Prices(
        floats(table).reshape(len(prices), max(periods, default=1)),
        np.array(periods, dtype=np.int64),
        float(charge),
        loading.pattern_step,
        np.array([loading.pattern_start + case.time for case in cases], dtype=np.int64),
        floats([duration_of(network, case) or DAY for case in cases]),
        np.array([case.tariff is not None for case in cases]),
    )


def new_meter(network: Network) -> Meter:
    return Meter._make([*(lane_array(len(network.pumps)) for _ in range(7)), lane_array(1)])


def new_pumping(network: Network, equipment: Equipment, cases: Sequence[Case]) -> Pumping:
    return Pumping(make_duties(network, equipment), make_prices(network, cases), new_meter(network))


def pumps_matter(equipment: Equipment, cases: Sequence[Case]) -> bool:
    """Whether an engine has more than pipes to see to."""
    return not equipment.is_empty or any(case.tariff for case in cases)


def daily_bill(network: Network, case: Case, solution: Solution) -> Bill:
    """Of a case with a tariff."""
    prices, meter = make_prices(network, [case]), new_meter(network)
    times = floats(solution.times if case.extended else [0, DAY])
    _meter_steps(prices, meter, lane_array(TALLY_ROWS), times, solution.power, solution.speeds)
    peak = float(meter.peak[0, 0])
    by_pump = (each[:, 0] for each in (meter.kwh, meter.cost, meter.starts))
    return Bill._make([*by_pump, peak, peak * prices.demand_charge])


@routine
def off_curve(duties: Duties, meter: Meter, block: Block) -> Lanes:
    """How far the chosen pumps run past either end of their curves, as head."""
    excess = splat(0.0)
    for row in range(len(duties.pumps)):
        speed, decision = load(meter.speed, duties.pumps[row, 0]), duties.pumps[row, 4]
        flow = load(block.flows, duties.pumps[row, 1]) / speed
        lift = load(block.heads, duties.pumps[row, 3]) - load(block.heads, duties.pumps[row, 2])
        share = flow / look_up(duties.greatest_flow, row, block.choices, decision) - 1
        short = lift / (speed * speed) - look_up(duties.greatest_lift, row, block.choices, decision)
        excess += where(speed > 0, larger(larger(share * duties.head_per_share, short), 0), 0)
    return excess


@routine
def reset(meter: Meter) -> None:
    store(meter.peak, 0, 0.0)
    for pump in range(len(meter.kwh)):
        store(meter.kwh, pump, 0.0)
        store(meter.cost, pump, 0.0)
        store(meter.starts, pump, 0.0)
        store(meter.last_speed, pump, _NOT_YET)


@routine
def add_step(prices: Prices, meter: Meter, period: int, seconds: Lanes, lanes: Mask) -> None:
    """A step that begins in this period of the patterns has that period's prices throughout."""
    total, hours = splat(0.0), where(lanes, seconds / HOUR, 0)
    for pump in range(len(meter.kwh)):
        power, speed = where(lanes, load(meter.power, pump), 0), load(meter.speed, pump)
        price, last = (
            prices.per_kwh[pump, period % prices.periods[pump]],
            load(meter.last_speed, pump),
        )
        store(meter.kwh, pump, load(meter.kwh, pump) + power * hours)
        store(meter.cost, pump, load(meter.cost, pump) + power * hours * price)
        started = where(lanes & (last == 0) & (speed > 0), 1, 0)
        store(meter.starts, pump, load(meter.starts, pump) + started)
        store(
            meter.first_speed, pump, where(last == _NOT_YET, speed, load(meter.first_speed, pump))
        )
        store(meter.last_speed, pump, where(lanes, speed, last))
        total += power
    store(meter.peak, 0, larger(total, load(meter.peak, 0)))


@routine
def close_account(prices: Prices, meter: Meter, case: int, tally: Floats) -> None:
    """Turn the sums into a day's. A pump that is off at the end and on at first starts again."""
    days, kwh, starts = prices.seconds[case] / DAY, splat(0.0), splat(0.0)
    cost = prices.demand_charge * load(meter.peak, 0)
    for pump in range(len(meter.kwh)):
        again = (load(meter.last_speed, pump) == 0) & (load(meter.first_speed, pump) > 0)
        store(meter.starts, pump, (load(meter.starts, pump) + where(again, 1, 0)) / days)
        store(meter.kwh, pump, load(meter.kwh, pump) / days)
        store(meter.cost, pump, load(meter.cost, pump) / days)
        kwh, cost = kwh + load(meter.kwh, pump), cost + load(meter.cost, pump)
        starts += load(meter.starts, pump)
    store(tally, ENERGY, kwh)
    store(tally, ENERGY_COST, cost)
    store(tally, STARTS, starts)


@routine
def take_readings(meter: Meter, power: Floats, speeds: Floats) -> None:
    """Put one design's into every lane."""
    for pump in range(len(power)):
        store(meter.power, pump, power[pump])
        store(meter.speed, pump, speeds[pump])


@routine
def period_at(prices: Prices, case: int, time: float) -> int:
    return (int(time) + prices.pattern_start[case]) // prices.pattern_step


@entry_point
def _meter_steps(
    prices: Prices, meter: Meter, tally: Floats, times: Floats, power: Floats, speeds: Floats
) -> None:
    case = len(prices.seconds) - 1
    reset(meter)
    for step in range(len(times) - 1):
        take_readings(meter, power[step], speeds[step])
        seconds = splat(times[step + 1] - times[step])
        add_step(prices, meter, period_at(prices, case, times[step]), seconds, seconds > 0)
    close_account(prices, meter, case, tally)
