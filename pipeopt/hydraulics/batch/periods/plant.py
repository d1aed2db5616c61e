"""Each lane's own pumps, tanks and schedules, and the power that its pumps draw."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.periods.operation import Operation, padded_curves
from pipeopt.hydraulics.batch.periods.state import State, along, command, update
from pipeopt.hydraulics.criteria import Layout, floats, indices
from pipeopt.hydraulics.equipment import Equipment
from pipeopt.hydraulics.lanes import (
    LANES,
    Lanes,
    Mask,
    any_lane,
    larger,
    load,
    magnitude,
    narrow,
    smaller,
    splat,
    store,
    where,
    widen,
)
from pipeopt.hydraulics.loading import read_loading
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.option_lookup import look_up, option_table
from pipeopt.hydraulics.powers import power_function
from pipeopt.hydraulics.pump_curves import (
    FEET_CFS_PER_HORSEPOWER,
    KILOWATTS_PER_HORSEPOWER,
    PumpData,
    curve_table,
)
from pipeopt.network.model import Network

_KILOWATTS = KILOWATTS_PER_HORSEPOWER / FEET_CFS_PER_HORSEPOWER  # to lift 1 cfs by a foot
_to_the_minus_0_1 = power_function(-0.1)


class Plant(NamedTuple):
    """A *model* is a drawn pump, or one option of a chosen pump."""

    pumps: Ints
    first_model: Ints
    curves: Floats  # by model, as are the next two
    efficiency: Floats  # (models, 2, points): flows and per cent
    has_curve: Bools
    kilowatts: float  # for a unit of flow times head
    chosen: Ints  # rows of pump, decision
    model: Floats  # (those pumps, options); -1 for none
    tanks: Ints  # rows of tank, decision
    area: Floats  # (those tanks, options)
    schedules: Ints  # rows of link, first decision, steps
    speed: Floats  # (schedules, off and on)
    first_period: int


def make_plant(network: Network, equipment: Equipment, models: list[list[PumpData]]) -> Plant:
    def table(rows: list[list[float]]) -> Floats:
        width = max(map(len, rows), default=1)
        return option_table(np.reshape([np.resize(row, width) for row in rows], (-1, width)))

    every, first = [each for own in models for each in own], np.cumsum([0, *map(len, models)])
    level = [[(-1.0, own[0][1]), *own, (1e30, own[-1][1])] for _, own, _ in every]
    units, loading = network.units, read_loading(network)
    pumps = np.searchsorted(network.pumps, [pump.link for pump in equipment.pumps])
    tanks = network.n_junctions + np.flatnonzero(loading.tank_area)
    offered = list(zip(pumps, equipment.pumps, strict=True))
    return Plant(
        indices(network.pumps),
        first,
        curve_table([each.curve for each in every]),
        padded_curves(level),
        np.array([each.has_efficiency_curve for each in every], dtype=np.bool_),
        _KILOWATTS * units.specific_gravity / (units.flow_per_cfs * units.length_per_foot),
        indices(((pump, own.decision) for pump, own in offered), columns=2),
        table(
            [[first[p] + k if m else -1 for k, m in enumerate(own.models)] for p, own in offered]
        ),
        indices(((np.searchsorted(tanks, t.node), t.decision) for t in equipment.tanks), columns=2),
        table([list(tank.areas) for tank in equipment.tanks]),
        indices((each[:3] for each in equipment.schedules), columns=3),
        table([[0.0, each.speed] for each in equipment.schedules]),
        loading.pattern_start // loading.pattern_step,
    )


def draw_plant(plant: Plant, state: State) -> None:
    """Give every lane of a new state the first model of each pump, and the drawn tanks."""
    state.model[:] = floats(plant.first_model[:-1, None])
    state.given.pump_curves[:] = plant.curves[plant.first_model[:-1]].reshape(-1, 1)
    state.area[:] = 1


@routine
def take_plant(plant: Plant, state: State, block: Block) -> None:
    width = plant.curves.shape[1]
    for row in range(len(plant.chosen)):
        pump = plant.chosen[row, 0]
        store(state.model, pump, look_up(plant.model, row, block.choices, plant.chosen[row, 1]))
        for lane in range(LANES):
            model = max(int(state.model[pump, lane]), plant.first_model[pump])
            for column in range(width):
                state.given.pump_curves[pump * width + column, lane] = plant.curves[model, column]
    for row in range(len(plant.tanks)):
        area = look_up(plant.area, row, block.choices, plant.tanks[row, 1])
        store(state.area, plant.tanks[row, 0], area)


@routine
def leave_out(plant: Plant, operation: Operation, state: State) -> None:
    """At the start of a case, close the links of absent pumps and tanks for good."""
    for row in range(len(plant.chosen)):
        pump = plant.chosen[row, 0]
        _bar(state, plant.pumps[pump], load(state.model, pump) < 0)
    links = operation.sources.links
    for row in range(len(links) if len(plant.tanks) else 0):
        _bar(state, links[row, 0], load(state.area, links[row, 1]) == 0)


@inlined
def _bar(state: State, link: int, lanes: Mask) -> None:
    command(state, link, lanes, 0.0, np.nan)
    update(state.is_barred, link, lanes, 1)
    _shut(state, link, lanes)
    update(state.given.held_head, link, lanes, np.nan)


@inlined
def _shut(state: State, link: int, lanes: Mask) -> None:
    update(state.given.least_flow, link, lanes, 0)
    update(state.given.greatest_flow, link, lanes, 0)


@routine
def follow_schedules(plant: Plant, state: State, block: Block, period: int, lanes: Mask) -> None:
    for row in range(len(plant.schedules)):
        link, step = (
            plant.schedules[row, 0],
            (period - plant.first_period) % plant.schedules[row, 2],
        )
        speed = look_up(plant.speed, row, block.choices, plant.schedules[row, 1] + step)
        command(state, link, lanes, where(speed > 0, 1, 0), speed)
        _shut(state, link, lanes & (speed == 0))  # which is all that a steady case reads


@routine
def read_speeds(plant: Plant, state: State, is_extended: bool, speeds: Floats) -> None:
    for pump in range(len(plant.pumps)):
        link = plant.pumps[pump]
        is_on = load(state.given.greatest_flow, link) > 0
        if is_extended:  # where a full tank may have shut a pump that is still switched on
            is_on = (load(state.is_open, link) > 0) & (load(state.setting, link) > 0)
        store(speeds, pump, where(is_on, load(state.given.speed, link), 0))


@routine
def read_power(plant: Plant, state: State, layout: Layout, block: Block, power: Floats) -> None:
    """In kW. Efficiency at another speed is Sarbu and Borza's, as in EPANET."""
    for pump in range(len(plant.pumps)):
        link, efficiency = plant.pumps[pump], splat(100.0)
        flow, speed = larger(load(block.flows, link), 0), load(state.given.speed, link)
        for model in range(plant.first_model[pump], plant.first_model[pump + 1]):
            is_it: Lanes = (load(state.model, pump) == model) & (flow > 0)
            own = splat(plant.efficiency[model, 1, 0])
            if plant.has_curve[model] and any_lane(is_it):
                slowing = widen(_to_the_minus_0_1(narrow(speed)))
                own = 100 - (100 - along(plant.efficiency[model], 0, flow / speed)) * slowing
            efficiency = where(is_it, smaller(larger(own, 1), 100), efficiency)
        lift = load(block.heads, layout.end_node[link]) - load(block.heads, layout.start_node[link])
        store(power, pump, magnitude(lift) * flow * (100 * plant.kilowatts) / efficiency)
