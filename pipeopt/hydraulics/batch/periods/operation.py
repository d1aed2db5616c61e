"""How a network is operated, as arrays: its clock, patterns, tanks, controls and rules."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.batch.link_states import TRICKLE, UncoveredPeriodError
from pipeopt.hydraulics.controls import RULE_SYSTEM, rule_nodes
from pipeopt.hydraulics.criteria import Groups, floats, grouped, indices
from pipeopt.hydraulics.engine import Case, Sizing
from pipeopt.hydraulics.epanet.mending import LEVEL_TOLERANCE
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.codes import Count, LinkValue, NodeValue, TimeValue
from pipeopt.network.model import LinkKind, Network
from pipeopt.network.toolkit import Project

#: What sets a control off. The first four are EPANET's codes.
BELOW, ABOVE, AT_TIME, AT_CLOCK = range(4)
#: What a rule's premise tests.
HEAD, FLOW, SETTING, CLOSED, DEMAND, INFLOW, TOTAL_DEMAND, TIME, CLOCK = range(9)
#: EPANET's codes for comparisons, and for what an action does.
EQUAL, UNEQUAL, AT_MOST, AT_LEAST, LESS, MORE = range(6)
SET, OPEN, CLOSE = range(3)

_OR, _MISSING = 3, -1e9
_CONTROL = re.compile(r"(?im)^[ \t]*\w+[ \t]+\S+[ \t]+(\S+)[ \t]+(?:IF|AT)[ \t]")


class Clock(NamedTuple):
    """In seconds."""

    hydraulic_step: float
    pattern_step: float
    pattern_start: float
    report_step: float
    rule_step: float
    start: float  # the time of day


class Demands(NamedTuple):
    factors: Floats  # the patterns, end to end
    first_factor: Ints
    junction: Ints  # of each category, as are the next two
    base: Floats
    pattern: Ints
    multiplier: Floats  # (cases, junctions), as is the next
    added: Floats


class Sources(NamedTuple):
    head: Floats  # at the start, before any pattern
    pattern: Ints
    tanks: Ints  # which of them
    curve: Floats  # (tanks, 2, points): heads and volumes, padded with infinity
    volume: Floats  # (tanks, 4): least, at the start, most, empty. All are flow times seconds
    full_head: Floats  # infinite for a tank that can overflow
    top_head: Floats
    links: Ints  # rows of link, tank, and whether a full tank shuts it
    inward: Floats  # the sign of a flow that fills the tank


class Links(NamedTuple):
    """The links whose state may change; all arrays but the first are by link."""

    switched: Ints
    kind: Ints
    is_open: Floats  # at the start
    setting: Floats  # likewise; NaN for none
    barred: Bools  # (cases, links): closed for good
    pattern: Ints
    ground: Floats  # of the node whose pressure a valve holds
    open_minor: Floats
    minor_per_setting: float
    head_per_setting: float
    trickle: float
    least_flow: float  # below which a tank's level stands still


class Controls(NamedTuple):
    trigger: Ints
    link: Ints
    node: Ints  # -1 for the clock
    tank: Ints  # -1 for a junction too
    value: Floats  # a time or a head
    volume: Floats
    opens: Floats
    setting: Floats
    tolerance: float


class Rules(NamedTuple):
    first_premise: Ints
    premises: Ints  # rows of whether it is an OR, what it tests, of which node or link, how
    values: Floats  # rows of offset, scale and value: (x - offset) * scale is compared
    first_action: Ints
    actions: Ints  # rows of link, what it does, and whether it is an ELSE
    setting: Floats
    priority: Floats  # by rule
    tanks: Groups  # that each reads


class Operation(NamedTuple):
    extended: Bools  # by case
    clock: Clock
    demands: Demands
    sources: Sources
    links: Links
    controls: Controls
    rules: Rules


def read_operation(
    network: Network, sizing: Sizing, cases: Sequence[Case], switched: Bools
) -> Operation:
    with Project(network.source) as project:
        times = (
            TimeValue.HYDRAULIC_STEP, TimeValue.PATTERN_STEP, TimeValue.PATTERN_START,
            TimeValue.REPORT_STEP, TimeValue.RULE_STEP, TimeValue.START_CLOCK,
        )  # fmt: skip
        sources = _sources(network, project)
        scheduled = {each.link for each in sizing.equipment.schedules}
        return Operation(
            np.array([case.extended for case in cases]),
            Clock._make(float(project.time_value(each)) for each in times),
            _demands(network, cases),
            sources,
            _links(network, project, sizing, cases, switched),
            _controls(network, project, sources, scheduled),
            _rules(network, project, sources, scheduled),
        )


def _demands(network: Network, cases: Sequence[Case]) -> Demands:
    loading = read_loading(network)
    multiplier, added = np.zeros((2, len(cases), network.n_junctions))
    for row, case in enumerate(cases):
        multiplier[row] = loading.demand_multiplier * case.demand_multiplier
        multiplier[row, list(case.demands)] = 0
        for flows in (case.demands, case.fire_flows):
            added[row, list(flows)] += list(flows.values())
    used = loading.base_demand != 0
    return Demands(
        floats(np.concatenate(loading.patterns)),
        np.cumsum([0, *map(len, loading.patterns)]),
        indices(loading.junction[used]),
        floats(loading.base_demand[used]),
        indices(loading.demand_pattern[used]),
        floats(multiplier),
        floats(added),
    )


def padded_curves(curves: list[Any]) -> Floats:
    table = np.full((len(curves), 2, max(map(len, curves), default=2)), np.inf)
    for row, points in enumerate(curves):
        table[row, :, : len(points)] = np.transpose(points)
    return table


def _volume_at(curve: Floats, head: float) -> float:
    heads, volumes = curve[:, np.isfinite(curve[0])]
    piece = min(max(int(np.searchsorted(heads, head)), 1), len(heads) - 1)
    area = (volumes[piece] - volumes[piece - 1]) / (heads[piece] - heads[piece - 1])
    return volumes[piece - 1] + area * (head - heads[piece - 1])


def _sources(network: Network, project: Project) -> Sources:
    loading, units, junctions = read_loading(network), network.units, network.n_junctions
    tanks = np.flatnonzero(loading.tank_area)
    low, high = loading.lowest_head[tanks], loading.highest_head[tanks]
    if (low == high).any():
        raise UncoveredPeriodError("a tank has no range of levels")
    seconds, curves = units.flow_per_cfs / units.length_per_foot**3, []
    for row, node in enumerate((junctions + tanks).tolist()):
        points = project.curve(int(project.node_value(node, NodeValue.VOLUME_CURVE)))
        points = [(level + network.elevation[node], volume) for level, volume in points]
        upright = [(low[row], 0), (high[row], loading.tank_area[tanks[row]] * (high - low)[row])]
        curves.append(np.array(points or upright) * [1, seconds])
        if (np.diff(curves[-1], axis=0) <= 0).any():
            raise UncoveredPeriodError("a tank's volume curve does not rise")
    tolerance = LEVEL_TOLERANCE * units.length_per_foot
    table = padded_curves(curves)
    levels = np.array([low, loading.source_head[tanks], high, low + tolerance]).T
    links = [
        # Of a link between two sources, EPANET looks only at the start.
        (link, row, sign < 0 or network.start_node[link] < junctions, sign)
        for ends, sign in ((network.start_node, -1), (network.end_node, 1))
        for row, tank in enumerate(tanks)
        for link in np.flatnonzero(ends == junctions + tank)
    ]
    overflows = [
        project.node_value(int(junctions + tank), NodeValue.CAN_OVERFLOW) for tank in tanks
    ]
    volumes = [
        [_volume_at(curve, head) for head in own] for curve, own in zip(table, levels, strict=True)
    ]
    return Sources(
        floats(loading.source_head),
        indices(loading.source_pattern),
        indices(tanks),
        table,
        floats(volumes).reshape(-1, 4),
        floats(np.where(overflows, np.inf, high - tolerance)),
        floats(high),
        indices((each[:3] for each in links), columns=3),
        floats([each[3] for each in links]),
    )


def _links(
    network: Network, project: Project, sizing: Sizing, cases: Sequence[Case], switched: Bools
) -> Links:
    kind, units, loading = network.link_kind, network.units, read_loading(network)
    setting = project.link_values(LinkValue.INITIAL_SETTING)
    setting[loading.stalled_pumps] = 0
    is_open = network.initially_open.copy()
    is_open[sizing.optional_links] = True
    barred = np.zeros((len(cases), len(kind)), dtype=np.bool_)
    for row, case in enumerate(cases):
        barred[row, list(case.closed)] = True
    pattern = np.zeros(len(kind))
    pattern[kind == LinkKind.PUMP] = loading.pump_pattern
    pattern[[each.link for each in sizing.equipment.schedules]] = 0
    held = np.where(kind == LinkKind.PRV, network.end_node, network.start_node)
    return Links(
        switched=indices(np.flatnonzero(switched)),
        kind=kind.astype(np.int64),
        is_open=floats(is_open),
        setting=floats(np.where(network.is_pipe | (setting < _MISSING), np.nan, setting)),
        barred=barred,
        pattern=indices(pattern),
        ground=floats(network.elevation[held]),
        open_minor=floats(units.minor_loss(network.minor_loss)),
        minor_per_setting=float(units.minor_loss(np.ones(1))[0]),
        head_per_setting=1 / units.toolkit_pressure_per_head,
        trickle=TRICKLE * units.flow_per_cfs,
        least_flow=1e-6 * units.flow_per_cfs,
    )


def _tank_of(node: int, network: Network, sources: Sources) -> int:
    rows = np.flatnonzero(sources.tanks.astype(int) == node - network.n_junctions)
    return int(rows[0]) if len(rows) else -1


def _controls(
    network: Network, project: Project, sources: Sources, scheduled: set[int]
) -> Controls:
    """The toolkit gives 1 both for an open valve and for a setting of 1, so the text decides."""
    words, rows = _CONTROL.findall(network.source.text), []
    if len(words) != project.count(Count.CONTROLS):
        raise UncoveredPeriodError("its controls are not written in the usual way")
    for number, word in enumerate(words, 1):
        trigger, link, setting, node, value = project.ask("getcontrol", (number,), "iidid")
        link, node, kind = link - 1, node - 1, network.link_kind[link - 1]
        if link in scheduled:
            continue
        tank, volume = _tank_of(node, network, sources), 0.0
        if node >= network.n_junctions and tank < 0:
            raise UncoveredPeriodError("a control acts on a reservoir's level")
        if node >= 0:
            value /= network.units.toolkit_pressure_per_head if tank < 0 else 1
            value += network.elevation[node]
            volume = 0.0 if tank < 0 else _volume_at(sources.curve[tank], value)
        is_setting = kind >= LinkKind.PUMP and (kind == LinkKind.PUMP or not word[0].isalpha())
        opens = setting > 0 or (is_setting and kind != LinkKind.PUMP)
        rows.append(
            (trigger, link, node, tank, value, volume, opens, setting if is_setting else np.nan)
        )
    table = np.reshape(rows, (-1, 8)).T
    tolerance = LEVEL_TOLERANCE * network.units.length_per_foot
    return Controls._make(
        [*map(np.array, table[:4].astype(np.int64, order="C")), *map(floats, table[4:]), tolerance]
    )


def _rules(network: Network, project: Project, sources: Sources, scheduled: set[int]) -> Rules:
    premises, actions, priorities, counts = [], [], [], [(0, 0)]
    for rule in range(1, project.count(Count.RULES) + 1):
        count, thens, elses, priority = project.ask("getrule", (rule,), "iiid")
        for number in range(1, count + 1):
            premise = project.ask("getpremise", (rule, number), "iiiiiid")
            premises.append(_premise(network, sources, *premise))
        for branch, total in (("then", thens), ("else", elses)):
            for number in range(1, total + 1):
                link, status, setting = project.ask(f"get{branch}action", (rule, number), "iid")
                if link - 1 not in scheduled and (status in (OPEN, CLOSE) or setting > _MISSING):
                    does = status if status in (OPEN, CLOSE) else SET
                    actions.append((link - 1, does, branch == "else", setting))
        priorities.append(priority)
        counts.append((len(premises), len(actions)))
    tests, acts = np.reshape(premises, (-1, 7)), np.reshape(actions, (-1, 4))
    first_premise, first_action = np.array(counts, dtype=np.int64).T.copy()
    read = [{_tank_of(node, network, sources) for node in own} for own in rule_nodes(project)]
    return Rules(
        first_premise, tests[:, :4].astype(np.int64), floats(tests[:, 4:]),
        first_action, acts[:, :3].astype(np.int64), floats(acts[:, 3]), floats(priorities),
        grouped([sorted(own - {-1}) for own in read]),
    )  # fmt: skip


def _premise(
    network: Network, sources: Sources, logic: int, thing: int, index: int, variable: int,
    how: int, status: int, value: float,
) -> tuple[float, ...]:  # fmt: skip
    """`variable` is EPANET's code: demand, head, grade, level, pressure, flow, status, setting,
    power, time, clock time, then the times to fill and to drain."""
    index, offset, scale = index - 1, 0.0, 1.0
    tests = {0: DEMAND, 1: HEAD, 2: HEAD, 3: HEAD, 4: HEAD, 5: FLOW, 6: CLOSED, 7: SETTING}
    test = (tests | {9: TIME, 10: CLOCK}).get(variable)
    if test == DEMAND and (thing == RULE_SYSTEM or index >= network.n_junctions):
        test, index = (
            (TOTAL_DEMAND, 0)
            if thing == RULE_SYSTEM
            else (INFLOW, _tank_of(index, network, sources))
        )
    is_valve = test in (CLOSED, SETTING) and network.link_kind[index] > LinkKind.PUMP
    is_subtle = test == CLOSED and status != CLOSE and (is_valve or status != OPEN)
    if test is None or is_subtle or (test == INFLOW and index < 0):
        raise UncoveredPeriodError(
            "a rule tests a time to fill or drain, or whether a valve is active"
        )
    if variable in (3, 4):
        offset = network.elevation[index]
        scale = network.units.toolkit_pressure_per_head if variable == 4 else 1.0
    value = float(status == CLOSE) if test == CLOSED else int(value) if test >= TIME else value
    return logic == _OR, test, max(index, 0), how, offset, scale, value
