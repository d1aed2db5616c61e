"""The links that a file's controls and rules act on, and how to set one against them."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from ctypes import byref, c_int
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools
from pipeopt.network.codes import Count, LinkState, LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.model import LinkKind, Network, NodeKind
from pipeopt.network.toolkit import Project, ToolkitError

#: EPANET's codes for what a premise is about.
RULE_NODE, RULE_SYSTEM = 6, 8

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


def simple_controls(project: Project) -> list[Control]:
    numbers = range(1, project.count(Count.CONTROLS) + 1)
    found = (project.ask("getcontrol", (number,), "iidid") for number in numbers)
    return [Control(link - 1, node - 1) for _, link, _, node, _ in found]


def rule_actions(project: Project) -> Iterator[RuleAction]:
    for rule in range(1, project.count(Count.RULES) + 1):
        _, thens, elses, _ = project.ask("getrule", (rule,), "iiid")
        for branch, count in (("then", thens), ("else", elses)):
            for position in range(1, count + 1):
                link = project.ask(f"get{branch}action", (rule, position), "iid")[0]
                yield RuleAction(link - 1, branch, rule, position)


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


def _delete_controls(project: Project, is_unwanted: Callable[[Control], bool]) -> None:
    """Last first, since the toolkit renumbers those that follow."""
    for number, control in reversed(list(enumerate(simple_controls(project), start=1))):
        if is_unwanted(control):
            project.call("deletecontrol", number)


def stop_the_clock(project: Project, positions: Collection[Position]) -> None:
    """Start with the links in these positions, and no timed control. Call before `openH`."""
    _delete_controls(project, lambda control: control.node < 0)
    for link, is_open, setting in positions:
        project.set_link_value(link, LinkValue.INITIAL_STATUS, is_open)
        if setting is not None:
            project.set_link_value(link, LinkValue.INITIAL_SETTING, setting)


def rule_nodes(project: Project) -> list[set[int]]:
    """The nodes that each rule's premises read."""
    found = []
    for rule in range(1, project.count(Count.RULES) + 1):
        numbers = range(1, project.ask("getrule", (rule,), "iiid")[0] + 1)
        premises = [project.ask("getpremise", (rule, k), "iiiiiid") for k in numbers]
        found.append({index - 1 for _, thing, index, *_ in premises if thing == RULE_NODE})
    return found


def level_controlled(network: Network, apart_from: Collection[int]) -> Bools:
    """The sources whose level switches some link other than these."""
    with Project(network.source) as project:
        nodes = {each.node for each in simple_controls(project) if each.link not in apart_from}
        read = rule_nodes(project)
        for action in rule_actions(project):
            nodes |= set() if action.link in apart_from else read[action.rule - 1]
    return np.isin(np.arange(network.n_junctions, len(network.node_ids)), list(nodes))


def drop_controls(project: Project, links: Collection[int], nodes: Collection[int]) -> None:
    """Let nothing act on these links, and delete the controls and rules that read these nodes."""
    _delete_controls(project, lambda control: control.link in links or control.node in nodes)
    for link, branch, rule, position in list(rule_actions(project)):
        if link in links:
            project.call(f"set{branch}action", rule, position, 0, 0, _NO_SETTING)
    for rule, read in reversed(list(enumerate(rule_nodes(project) if nodes else [], start=1))):
        if not read.isdisjoint(nodes):
            project.call("deleterule", rule)


def close_for_good(project: Project, network: Network, links: Collection[int]) -> None:
    """Close links so that no control, rule or speed pattern opens them. Call before `openH`."""
    if not links:
        return
    _delete_controls(project, lambda control: control.link in links)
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
