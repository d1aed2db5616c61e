"""What each link may do in each steady case, once patterns and controls have acted on it.

Check valves, pumps, flow-control valves, closures and full or empty tanks all come down to a
least and a greatest flow.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.hydraulics.controls import rule_nodes, simple_controls, tested_links
from pipeopt.hydraulics.engine import Case, Sizing
from pipeopt.hydraulics.epanet import steps
from pipeopt.hydraulics.epanet.mending import LEVEL_TOLERANCE
from pipeopt.hydraulics.epanet.projects import Projects, make_loads, make_pipes
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.codes import LinkState, LinkValue, NodeValue, Option
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.network.toolkit import Project, ToolkitError

_FEWEST_TRIALS = 5
#: Feet. A pipe thinner than this, often drawn as a placeholder, carries what a closed one does.
THINNEST_PIPE = 0.002
TRICKLE = 1e-5  # cfs: EPANET keeps a pump at its shutoff head while closed links leak into it


class UncoveredError(Exception):
    """The batch kernel cannot solve this problem. The message is a clause that says why."""


class UncoveredPeriodError(UncoveredError):
    """It could solve a steady state of the network, but cannot follow it through time."""


class LinkStates(NamedTuple):
    """Arrays are (cases, links) unless noted."""

    least_flow: Floats
    greatest_flow: Floats
    loss_coefficient: Floats  # of minor losses and throttling
    held_head: Floats  # that a pressure valve holds; NaN for any other link, or a fixed valve
    speed: Floats  # of a pump
    switched: Bools  # by link: whether its state may change with time, or with a design's equipment
    viscosity: float  # relative to water's

    @property
    def is_bounded(self) -> Bools:
        """The links that hold water back or regulate it, at some time of some case."""
        bounds = np.isfinite([self.least_flow, self.greatest_flow, self.held_head])
        return bounds.any(axis=(0, 1)) | self.switched


def read_link_states(network: Network, sizing: Sizing, cases: Sequence[Case]) -> LinkStates:
    """An extended case has the states of its start."""
    if any(case.extended and case.legacy for case in cases):
        raise UncoveredError("a scenario runs over an extended period")
    is_tank = network.node_kind == NodeKind.TANK
    switched = network.controlled | is_tank[network.start_node] | is_tank[network.end_node]
    switched[[*tested_links(network), *network.pumps]] = True
    switched &= any(case.extended for case in cases)
    switched[sizing.equipment.switched_links(network)] = True
    loads = make_loads(network, cases)
    projects = Projects(network, make_pipes(network, sizing), loads, cases, sizing.equipment)
    first = projects.open_for(0)
    _check_covered(network, first, all(case.extended for case in cases))
    optional = sizing.equipment.absent(network).tanks
    if optional and not all(case.extended for case in cases):
        read = {control.node for control in simple_controls(first)}.union(*rule_nodes(first))
        if read & optional:
            raise UncoveredPeriodError(
                "a steady scenario's controls read a tank that may be absent"
            )
    found = {}
    for number, case in enumerate(cases):
        if (case.time, case.closed) not in found:
            project = projects.open_for(number)
            for link in sizing.link[projects.work.switchable[loads.project[number]]]:
                project.set_link_value(link, LinkValue.INITIAL_STATUS, 1)
            project.set_option(Option.TRIALS, 1)
            steps.start_case(steps.toolkit(), loads, projects.work, number)
            with suppress(ToolkitError):  # patterns and controls act before the solve
                project.run_hydraulics()
            found[case.time, case.closed] = _states(network, project, case)
    rows = zip(*(found[case.time, case.closed] for case in cases), strict=True)
    viscosity = first.option(Option.VISCOSITY)
    return LinkStates._make([*map(np.array, rows), switched, viscosity])


def _check_covered(network: Network, project: Project, is_extended: bool) -> None:
    kind, loading = network.link_kind, read_loading(network)
    if loading.trials < _FEWEST_TRIALS:
        raise UncoveredError("the file allows so few trials that EPANET may not confirm a design")
    if loading.demand_model.pressure_driven:
        raise UncoveredError("the network's demands are pressure-driven")
    if loading.has_emitter.any():
        raise UncoveredError("the network has emitters")
    if np.isin(kind, (LinkKind.PBV, LinkKind.GPV)).any():
        raise UncoveredError("the network has a pressure-breaker or general-purpose valve")
    if network.minor_loss[kind == LinkKind.FCV].any():
        raise UncoveredError("a flow-control valve has a minor loss")
    by_pressure = (0 <= control.node < network.n_junctions for control in simple_controls(project))
    if not is_extended and any(by_pressure):
        raise UncoveredError("a control acts on a junction's pressure in a steady scenario")


def _states(network: Network, project: Project, case: Case) -> tuple[Floats, ...]:
    kind = network.link_kind
    state = project.link_values(LinkValue.STATE)
    setting = project.link_values(LinkValue.SETTING)  # 0 for a valve fixed open or closed
    is_set = (setting != 0) | ~np.isin(state, (LinkState.CLOSED, LinkState.OPEN))
    regulates = np.isin(kind, (LinkKind.PRV, LinkKind.PSV)) & is_set
    closed = (state == LinkState.CLOSED) & ~regulates & (kind != LinkKind.CHECK_VALVE_PIPE)
    closed |= (kind == LinkKind.PUMP) & (setting == 0)
    closed[list(case.closed)] = True
    least = np.where(kind == LinkKind.PUMP, -TRICKLE * network.units.flow_per_cfs, -np.inf)
    least[closed | (kind == LinkKind.CHECK_VALVE_PIPE)] = 0
    greatest = np.where(closed, 0, np.where((kind == LinkKind.FCV) & is_set, setting, np.inf))
    _shut_tanks(network, project, least, greatest)
    coefficient = np.where((kind == LinkKind.TCV) & is_set, setting, network.minor_loss)
    watched = np.where(kind == LinkKind.PRV, network.end_node, network.start_node)
    held = network.elevation[watched] + setting / network.units.toolkit_pressure_per_head
    speed = np.where((kind == LinkKind.PUMP) & (setting > 0), setting, 1.0)
    return least, greatest, coefficient, np.where(regulates, held, np.nan), speed


def _shut_tanks(network: Network, project: Project, least: Floats, greatest: Floats) -> None:
    """An empty tank gives no water, and a full one takes none unless it can overflow."""
    tolerance = LEVEL_TOLERANCE * network.units.length_per_foot
    for tank in np.flatnonzero(network.node_kind == NodeKind.TANK).tolist():
        level = project.node_value(tank, NodeValue.TANK_LEVEL)
        leaving = network.start_node == tank
        # Of a link between two sources, EPANET looks only at the start.
        arriving = (network.end_node == tank) & (network.start_node < network.n_junctions)
        if level <= project.node_value(tank, NodeValue.MIN_LEVEL) + tolerance:
            greatest[leaving], least[arriving] = 0, 0
        overflows = project.node_value(tank, NodeValue.CAN_OVERFLOW)
        if level >= project.node_value(tank, NodeValue.MAX_LEVEL) - tolerance and not overflows:
            least[leaving], greatest[arriving] = 0, 0
    least[(greatest == 0) & (network.link_kind == LinkKind.PUMP)] = 0
