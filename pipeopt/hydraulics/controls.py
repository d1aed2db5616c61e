"""The links that a file's controls and rules act on, and how to keep one closed against them."""

from collections.abc import Collection, Iterator
from ctypes import byref, c_double, c_int
from typing import NamedTuple

from pipeopt.network.codes import Count, LinkValue
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import Project

_RULE_CLOSES = 2
_NO_SETTING = -1e10
_WHATEVER_CONTROLS_SAY = 0


class Control(NamedTuple):
    link: int
    node: int  # whose level or pressure triggers it; -1 for the clock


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


def controlled_links(project: Project) -> set[int]:
    by_rules = {action.link for action in rule_actions(project)}
    return by_rules | {control.link for control in simple_controls(project)}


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
