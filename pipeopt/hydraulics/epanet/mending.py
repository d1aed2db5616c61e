"""One time step, solved again where EPANET 2.2 leaves a link in a state that cannot be.

Each mend overrides a link's status through the toolkit, and gives it back once the state is read:

- An empty tank's outlet is shut. 2.2 leaves it open if it loses almost no head.
- A flow-control valve that passes its setting on less head than it loses wide open is opened.
- A sustaining and a reducing valve in series cannot both throttle, and 2.2 may give up on the
  wrong one. The other is opened instead, unless it then misses its own setting.

Like those of `steps`, these functions run as plain Python and compiled.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.criteria import floats, indices
from pipeopt.hydraulics.engine import FLOW_TOLERANCE
from pipeopt.hydraulics.epanet import steps
from pipeopt.hydraulics.epanet.steps import (
    Loads,
    Toolkit,
    Workspace,
    link_value,
    node_value,
    toolkit_step,
)
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.codes import LinkValue, NodeValue
from pipeopt.network.graph import districts
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import FIRST_ERROR

#: EPANET's own tolerance, in feet.
LEVEL_TOLERANCE = 0.0005
#: Feet by which a pressure valve may be off its setting and still count as holding it.
VALVE_TOLERANCE = 0.03

#: Seconds. A tank that empties sooner gets no time step of its own.
LAST_MOMENT = 0.5

# The values of `Workspace.override`.
UNTOUCHED, OVERRIDDEN, GIVEN_BACK = 0, 1, 2

_ROUNDS = 4
_HEAD, _DEMAND, _PRESSURE = int(NodeValue.HEAD), int(NodeValue.DEMAND), int(NodeValue.PRESSURE)
_MIN_VOLUME, _MAX_VOLUME = int(NodeValue.MIN_VOLUME), int(NodeValue.MAX_VOLUME)
_FLOW, _STATUS, _SETTING = int(LinkValue.FLOW), int(LinkValue.STATUS), int(LinkValue.SETTING)


class Devices(NamedTuple):
    """The tanks, and the links that a mend may override."""

    links: Ints
    has_setting: Bools  # by link
    tanks: Ints
    empty_head: Floats
    drawdown: Floats  # the fall that a unit of outflow makes in the last moment, times the volume
    outlets: Ints  # rows of link, row of `tanks`
    outward: Floats  # the sign of a flow that leaves the tank
    flow_valves: Ints  # rows of link, start node, end node
    open_loss: Floats  # head over flow squared
    pressure_valves: Ints  # rows of link, the node whose pressure it holds
    sense: Floats  # head missed per unit of pressure below the setting: negative if it reduces
    partners: Ints  # rows of two rows of `pressure_valves` that are in series, each way round
    least_flow: float
    least_miss: float

    def if_any(self) -> "Devices | None":
        """With None, numba compiles none of the mending."""
        return self if len(self.links) or len(self.tanks) else None


def make_devices(network: Network) -> Devices:
    loading, units, kind = read_loading(network), network.units, network.link_kind
    start, end, foot = network.start_node, network.end_node, units.length_per_foot
    sources = np.flatnonzero(loading.tank_area)
    tanks = network.n_junctions + sources
    depths = loading.highest_head - loading.lowest_head
    can_shut = np.isin(kind, (LinkKind.PIPE, LinkKind.PUMP, LinkKind.TCV))
    outlets = [
        (link, row, sign)
        for ends, sign in ((start, 1.0), (end, -1.0))
        for row, tank in enumerate(tanks)
        for link in np.flatnonzero(can_shut & (ends == tank))
    ]
    lossy = np.flatnonzero((kind == LinkKind.FCV) & (network.minor_loss > 0))
    valves = network.pressure_valves
    sustains = kind[valves] == LinkKind.PSV
    overridable = np.concatenate([[outlet[0] for outlet in outlets], lossy, valves])
    return Devices(
        links=indices(np.unique(overridable)),
        has_setting=~network.is_pipe,
        tanks=indices(tanks),
        empty_head=floats(loading.lowest_head[sources] + LEVEL_TOLERANCE * foot),
        drawdown=floats(LAST_MOMENT * foot**3 / units.flow_per_cfs * depths[sources]),
        outlets=indices((outlet[:2] for outlet in outlets), columns=2),
        outward=floats([outlet[2] for outlet in outlets]),
        flow_valves=indices(np.column_stack([lossy, start[lossy], end[lossy]]), columns=3),
        open_loss=floats(
            units.minor_loss(network.minor_loss[lossy]) / network.diameter[lossy] ** 4
        ),
        pressure_valves=indices(
            np.column_stack([valves, np.where(sustains, start[valves], end[valves])]), columns=2
        ),
        sense=floats(np.where(sustains, 1, -1) / units.toolkit_pressure_per_head),
        partners=indices(_in_series(network, sustains), columns=2),
        least_flow=FLOW_TOLERANCE * units.flow_per_cfs,
        least_miss=VALVE_TOLERANCE * foot,
    )


def _in_series(network: Network, sustains: Bools) -> list[tuple[int, int]]:
    """Each sustaining valve with the reducing valves that lead out of the district below it."""
    if sustains.all() or not sustains.any():
        return []
    valves = network.pressure_valves
    is_open = network.initially_open | network.controlled
    is_open[valves] = False
    district = districts(network, is_open)
    below, above = district[network.end_node[valves]], district[network.start_node[valves]]
    pairs = np.argwhere((below[:, None] == above) & (above > 0) & sustains[:, None] & ~sustains)
    return [pair for one, other in pairs.tolist() for pair in ((one, other), (other, one))]


@toolkit_step
def solve_step(
    en: Toolkit, loads: Loads, devices: Devices | None, work: Workspace, case: int
) -> int:
    """Solve the current time step of a case, and read its state into the workspace."""
    handle = int(work.handle[loads.project[case]])
    if devices is None:
        outcome = steps.balance(en, loads, work, handle, case)
    else:
        outcome = _balance_mended(en, loads, devices, work, handle, case)
    if outcome < FIRST_ERROR:
        steps.read_state(en, loads, work, handle)
    if outcome == steps.SOLVED and not math.isfinite(work.heads[0]):
        outcome = steps.UNBALANCED
    if devices is not None:
        for row in range(len(devices.tanks)):
            if outcome == steps.SOLVED and loads.mends[case]:
                outcome = steps.FROM_EMPTY_TANK * drains_empty(en, devices, work, handle, row)
        for link in devices.links:
            if work.override[link] == OVERRIDDEN:
                _give_back(en, work, handle, link)
    return outcome


@toolkit_step
def _balance_mended(
    en: Toolkit, loads: Loads, devices: Devices, work: Workspace, handle: int, case: int
) -> int:
    for link in devices.links:
        work.override[link] = UNTOUCHED
    outcome, changed, rounds = steps.SOLVED, True, 0
    while changed:
        outcome = steps.balance(en, loads, work, handle, case)
        _measure_misses(en, devices, work, handle)
        rounds += 1
        changed = outcome == steps.SOLVED and loads.mends[case] and rounds <= _ROUNDS
        if changed:
            changed = _shut_outlets(en, devices, work, handle)
            changed |= _open_flow_valves(en, devices, work, handle)
            changed |= _swap_pressure_valves(en, devices, work, handle)
    return outcome


@toolkit_step
def drains_empty(en: Toolkit, devices: Devices, work: Workspace, handle: int, row: int) -> bool:
    outflow = -node_value(en, work, handle, devices.tanks[row], _DEMAND)
    if outflow <= devices.least_flow:
        return False
    volume = node_value(en, work, handle, devices.tanks[row], _MAX_VOLUME)  # as a design has it
    volume -= node_value(en, work, handle, devices.tanks[row], _MIN_VOLUME)
    head = node_value(en, work, handle, devices.tanks[row], _HEAD)
    return head <= devices.empty_head[row] + outflow * devices.drawdown[row] / max(volume, 1e-9)


@toolkit_step
def was_last_moment(devices: Devices | None, work: Workspace) -> bool:
    """Whether the step just solved had an outlet shut while its tank still held a little."""
    if devices is None:
        return False
    found = False
    for row in range(len(devices.outlets)):
        link, tank = devices.outlets[row, 0], devices.outlets[row, 1]
        holds_some = work.heads[devices.tanks[tank]] > devices.empty_head[tank]
        found |= holds_some and work.override[link] == OVERRIDDEN
    return found


@toolkit_step
def _shut_outlets(en: Toolkit, devices: Devices, work: Workspace, handle: int) -> bool:
    changed = False
    for row in range(len(devices.outlets)):
        link, tank = devices.outlets[row, 0], int(devices.outlets[row, 1])
        if work.override[link] == UNTOUCHED and drains_empty(en, devices, work, handle, tank):
            outflow = devices.outward[row] * link_value(en, work, handle, link, _FLOW)
            if outflow > 0:
                _override(en, devices, work, handle, link, 0.0)
                changed = True
    return changed


@toolkit_step
def _open_flow_valves(en: Toolkit, devices: Devices, work: Workspace, handle: int) -> bool:
    changed = False
    for row in range(len(devices.flow_valves)):
        link = devices.flow_valves[row, 0]
        flow = link_value(en, work, handle, link, _FLOW)
        drop = node_value(en, work, handle, devices.flow_valves[row, 1], _HEAD)
        drop -= node_value(en, work, handle, devices.flow_valves[row, 2], _HEAD)
        needed = 0.999 * devices.open_loss[row] * flow * flow - devices.least_miss
        if work.override[link] == UNTOUCHED and flow > devices.least_flow and drop < needed:
            _override(en, devices, work, handle, link, 1.0)
            changed = True
    return changed


@toolkit_step
def _measure_misses(en: Toolkit, devices: Devices, work: Workspace, handle: int) -> None:
    """The head by which each pressure valve that passes water is beyond its setting."""
    for row in range(len(devices.pressure_valves)):
        link, node = devices.pressure_valves[row, 0], devices.pressure_valves[row, 1]
        setting = link_value(en, work, handle, link, _SETTING)  # 0 where it is fixed open
        if work.override[link] == OVERRIDDEN:
            setting = work.setting[link]
        miss = devices.sense[row] * (setting - node_value(en, work, handle, node, _PRESSURE))
        passes = link_value(en, work, handle, link, _FLOW) > devices.least_flow
        work.valve_misses[row] = miss if setting and passes and miss > devices.least_miss else 0.0


@toolkit_step
def _swap_pressure_valves(en: Toolkit, devices: Devices, work: Workspace, handle: int) -> bool:
    changed = False
    for pair in range(len(devices.partners)):
        row, other = devices.partners[pair, 0], devices.partners[pair, 1]
        link, partner = devices.pressure_valves[row, 0], devices.pressure_valves[other, 0]
        if not work.valve_misses[row]:
            continue
        if work.override[link] == OVERRIDDEN:
            _give_back(en, work, handle, link)
            work.override[link] = GIVEN_BACK
            changed = True
        elif work.override[partner] == UNTOUCHED and link_value(
            en, work, handle, partner, _SETTING
        ):
            _override(en, devices, work, handle, partner, 1.0)
            _override(en, devices, work, handle, link, 1.0)  # which ends 2.2's giving up on it
            _give_back(en, work, handle, link)
            work.override[link] = GIVEN_BACK
            changed = True
    return changed


@toolkit_step
def _override(
    en: Toolkit, devices: Devices, work: Workspace, handle: int, link: int, status: float
) -> None:
    setting = link_value(en, work, handle, link, _SETTING)
    work.setting[link] = setting if devices.has_setting[link] else 0.0
    work.override[link] = OVERRIDDEN
    en.setlinkvalue(handle, int(link) + 1, _STATUS, status)


@toolkit_step
def _give_back(en: Toolkit, work: Workspace, handle: int, link: int) -> None:
    if work.setting[link]:
        en.setlinkvalue(handle, int(link) + 1, _SETTING, work.setting[link])
    else:
        en.setlinkvalue(handle, int(link) + 1, _STATUS, 1.0)
