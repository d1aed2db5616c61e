"""The links that a file's controls and rules act on, and how to set one against them."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from ctypes import byref, c_double, c_int
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeopt.network.codes import Count, LinkState, LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.network.toolkit import Project, ToolkitError

_RULE_CLOSES = 2
_NO_SETTING = -1e10
_WHATEVER_CONTROLS_SAY = 0
_BOTTOMLESS = 1e5  # the diameter of a tank whose level stays put


class Control(NamedTuple):
    link: int
    node: int  # whose level or pressure triggers it; -1 for the clock


class Position(NamedTuple):
    """How a link stands: fixed open, fixed closed, or with a speed or a valve's setting."""

    link: int
    is_open: bool
    setting: float | None = None


class RuleAction(NamedTuple):
    link: int
    branch: str  # "then" or "else"
    rule: int
    position: int


def _targets(*values: c_int | c_double) -> list[object]:
    return [byref(value) for value in values]


def simple_controls(project: Project) -> list[Control]:
    kind, link, node, setting, level = c_int(), c_int(), c_int(), c_double(), c_double()
    found = []
    for number in range(1, project.count(Count.CONTROLS) + 1):
        project.call("getcontrol", number, *_targets(kind, link, setting, node, level))
        found.append(Control(link.value - 1, node.value - 1))
    return found


def rule_actions(project: Project) -> Iterator[RuleAction]:
    premises, thens, elses, link, status = (c_int() for _ in range(5))
    for rule in range(1, project.count(Count.RULES) + 1):
        project.call("getrule", rule, *_targets(premises, thens, elses, c_double()))
        for branch, count in (("then", thens.value), ("else", elses.value)):
            for position in range(1, count + 1):
                results = _targets(link, status, c_double())
                project.call(f"get{branch}action", rule, position, *results)
                yield RuleAction(link.value - 1, branch, rule, position)


def tested_links(network: Network) -> list[int]:
    """The links whose status or setting a rule's premise may test."""
    clause = r"(?im)^\s*(?:IF|AND|OR)\s+(?:LINK|PIPE|PUMP|VALVE)\s+(\S+)\s+(?:STAT|SETT)"
    names = re.findall(clause, network.source.text)
    return [network.link_index[name] for name in names if name in network.link_index]


def timed_links(project: Project) -> set[int]:
    """The links that a control on the clock, or any rule, acts on."""
    by_rules = {action.link for action in rule_actions(project)}
    return by_rules | {control.link for control in simple_controls(project) if control.node < 0}


def stalled_pumps(project: Project, network: Network) -> list[int]:
    """The pumps that start closed and wait for a junction's pressure, which EPANET 2.2 never
    starts: it compares their speed, which is still 1, and not their status."""
    switched = {c.link for c in simple_controls(project) if 0 <= c.node < network.n_junctions}
    is_stopped = (network.link_kind == LinkKind.PUMP) & ~network.initially_open
    return [
        link
        for link in sorted(switched)
        if is_stopped[link] and project.link_value(link, LinkValue.INITIAL_SETTING)
    ]


@lru_cache(maxsize=64)
def positions_at(network: Network, time: int, built: tuple[int, ...] = ()) -> list[Position]:
    """Where controls and rules have put the timed links by `time`, with tank levels held still.

    The pipes in `built` start open. Pipes that are as they started are left out.
    """
    with Project(network.source) as project:
        links = sorted(timed_links(project))
        for tank in np.flatnonzero(network.node_kind == NodeKind.TANK).tolist():
            project.set_node_value(tank, NodeValue.TANK_DIAMETER, _BOTTOMLESS)
        for link in set(built).intersection(links):
            project.set_link_value(link, LinkValue.INITIAL_STATUS, 1)
        project.set_option(Option.UNBALANCED, 0)
        project.set_time_value(TimeValue.DURATION, time)
        project.open_hydraulics()
        project.start_hydraulics()
        while True:
            now = project.time_value(TimeValue.NOW)
            with suppress(ToolkitError):  # controls act before the solve
                project.run_hydraulics()
            if now + project.time_value(TimeValue.HYDRAULIC_STEP) > time:
                positions = [_position(project, network, link) for link in links]
            if not (step := project.next_step()) or now + step > time:
                break
    return [
        each
        for each in positions
        if not network.is_pipe[each.link]
        or each.is_open != (network.initially_open[each.link] or each.link in built)
    ]


def _position(project: Project, network: Network, link: int) -> Position:
    state = project.link_value(link, LinkValue.STATE)
    setting = project.link_value(link, LinkValue.SETTING)  # 0 for a valve fixed open or closed
    is_open, kind = state != LinkState.CLOSED, network.link_kind[link]
    if kind == LinkKind.PUMP:
        return Position(link, is_open, setting if is_open else None)
    is_fixed = not setting and state in (LinkState.CLOSED, LinkState.OPEN)
    if is_fixed or kind <= LinkKind.PIPE or kind == LinkKind.GPV:
        return Position(link, is_open)
    return Position(link, True, setting)


def stop_the_clock(project: Project, positions: Collection[Position]) -> None:
    """Start with the links in these positions, and no timed control. Call before `openH`."""
    for number, control in reversed(list(enumerate(simple_controls(project), start=1))):
        if control.node < 0:
            project.call("deletecontrol", number)
    for link, is_open, setting in positions:
        project.set_link_value(link, LinkValue.INITIAL_STATUS, is_open)
        if setting is not None:
            project.set_link_value(link, LinkValue.INITIAL_SETTING, setting)


def close_for_good(project: Project, network: Network, links: Collection[int]) -> None:
    """Close links so that no control, rule or speed pattern opens them. Call before `openH`."""
    if not links:
        return
    for number, control in reversed(list(enumerate(simple_controls(project), start=1))):
        if control.link in links:
            project.call("deletecontrol", number)
    for link, branch, rule, position in list(rule_actions(project)):
        if link in links:
            project.call(f"set{branch}action", rule, position, link + 1, _RULE_CLOSES, _NO_SETTING)
    for link in map(int, links):
        if network.link_kind[link] == LinkKind.CHECK_VALVE_PIPE:  # whose status cannot be set
            index = byref(c_int(link + 1))
            project.call("setlinktype", index, int(LinkKind.PIPE), _WHATEVER_CONTROLS_SAY)
        if network.link_kind[link] == LinkKind.PUMP:
            project.set_link_value(link, LinkValue.PATTERN, 0)
        project.set_link_value(link, LinkValue.INITIAL_STATUS, 0)
