"""A design's pumps, tanks and schedules, given to an EPANET project; and the pumps' readings."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.hydraulics.controls import drop_controls
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.epanet.steps import Toolkit, Workspace, link_value, toolkit_step
from pipeopt.hydraulics.equipment import Absent, Equipment, Points, PumpChoice
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.codes import Count, LinkState, LinkValue, NodeValue
from pipeopt.network.model import Network
from pipeopt.network.toolkit import Project

_CURVE, _EFFICIENCY = int(LinkValue.PUMP_CURVE), int(LinkValue.EFFICIENCY_CURVE)
_RATING, _DIAMETER = int(LinkValue.PUMP_POWER), int(NodeValue.TANK_DIAMETER)
_POWER, _SETTING, _STATE = int(LinkValue.ENERGY), int(LinkValue.SETTING), int(LinkValue.STATE)
_CLOSED = int(LinkState.CLOSED)


class Plant(NamedTuple):
    """Curves and patterns go by the numbers that `prepare` gives them in every project."""

    pumps: Ints  # all their links
    chosen: Ints  # rows of link, decision
    models: Floats  # (chosen pumps, options, 3): head curve, efficiency curve, power if no curve
    tanks: Ints  # rows of node, decision
    diameters: Floats  # (those tanks, options)
    schedules: Ints  # rows of pattern, first decision, steps
    speeds: Floats
    first_period: int  # of the patterns, at the start


def _new_curves(equipment: Equipment) -> list[Points]:
    models = (model for pump in equipment.pumps for model in pump.models if model)
    return list(dict.fromkeys(points for model in models for points in model if points))


def make_plant(network: Network, equipment: Equipment) -> Plant:
    resized = [tank for tank in equipment.tanks if set(tank.areas) - {0, 1}]
    width = max((len(each[2]) for each in (*equipment.pumps, *resized)), default=1)
    models, diameters = np.zeros((len(equipment.pumps), width, 3)), np.zeros((len(resized), width))
    loading = read_loading(network)
    if equipment.pumps or resized:
        with Project(network.source) as project:
            numbered = enumerate(_new_curves(equipment), project.count(Count.CURVES) + 1)
            numbers = {(): 0} | {points: number for number, points in numbered}
            for row, pump in enumerate(equipment.pumps):
                models[row, : len(pump.models)] = _models(project, pump, numbers)
            for row, (node, _, areas) in enumerate(resized):
                drawn = project.node_value(node, NodeValue.TANK_DIAMETER)
                diameters[row, : len(areas)] = drawn * np.sqrt([area or 1 for area in areas])
    schedules = enumerate(equipment.schedules, len(loading.patterns))
    return Plant(
        indices(network.pumps),
        indices((pump[:2] for pump in equipment.pumps), columns=2),
        models,
        indices((tank[:2] for tank in resized), columns=2),
        diameters,
        indices(((number, each.decision, each.steps) for number, each in schedules), columns=3),
        floats([each.speed for each in equipment.schedules]),
        loading.pattern_start // loading.pattern_step,
    )


def _models(project: Project, pump: PumpChoice, numbers: dict[Points, int]) -> list[list[float]]:
    drawn = [project.link_value(pump.link, LinkValue(k)) for k in (_CURVE, _EFFICIENCY, _RATING)]
    return [
        [numbers[model.curve], numbers[model.efficiency], 0] if model and model.curve else drawn
        for model in pump.models
    ]


def prepare(project: Project, equipment: Equipment, absent: Absent) -> None:
    """Add the curves and patterns, and drop the controls that are replaced. Call before `openH`."""
    for points in _new_curves(equipment):
        project.add_curve(points)
    for link, _, steps, speed, _ in equipment.schedules:
        project.set_link_value(link, LinkValue.PATTERN, project.add_pattern([speed] * steps))
    if equipment.schedules or absent.tanks:
        drop_controls(project, {each.link for each in equipment.schedules}, absent.tanks)


@toolkit_step
def install(en: Toolkit, plant: Plant, handle: int, design: Ints) -> None:
    for row in range(len(plant.chosen)):
        link, option = int(plant.chosen[row, 0]) + 1, design[plant.chosen[row, 1]]
        if plant.models[row, option, 0]:
            en.setlinkvalue(handle, link, _CURVE, plant.models[row, option, 0])
        else:
            en.setlinkvalue(handle, link, _RATING, plant.models[row, option, 2])
        en.setlinkvalue(handle, link, _EFFICIENCY, plant.models[row, option, 1])
    for row in range(len(plant.tanks)):
        diameter = plant.diameters[row, design[plant.tanks[row, 1]]]
        en.setnodevalue(handle, int(plant.tanks[row, 0]) + 1, _DIAMETER, diameter)
    for row in range(len(plant.schedules)):
        pattern, steps = int(plant.schedules[row, 0]), int(plant.schedules[row, 2])
        for step in range(steps):
            speed = plant.speeds[row] * design[int(plant.schedules[row, 1]) + step]
            en.setpatternvalue(handle, pattern, (plant.first_period + step) % steps + 1, speed)


@toolkit_step
def read_pumps(en: Toolkit, plant: Plant, work: Workspace, handle: int) -> None:
    """The power is read as the step begins. EPANET 2.2's own report reads it after rules act."""
    for pump in range(len(plant.pumps)):
        link = plant.pumps[pump]
        is_on = link_value(en, work, handle, link, _STATE) != _CLOSED
        work.speeds[pump] = link_value(en, work, handle, link, _SETTING) if is_on else 0.0
        work.power[pump] = link_value(en, work, handle, link, _POWER) if work.flows[link] else 0.0
