"""Controls and rules in each lane, and the time to each lane's next event, as EPANET has them."""

import math

from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.periods import operation as codes
from pipeopt.hydraulics.batch.periods.operation import Operation
from pipeopt.hydraulics.batch.periods.state import PIPE, PUMP, State, command, fill_tanks, update
from pipeopt.hydraulics.lanes import (
    Lanes,
    Mask,
    any_lane,
    floor,
    load,
    magnitude,
    smaller,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.loading import DAY
from pipeopt.hydraulics.measures import Block

#: In the file's units: rules count numbers this close as equal.
_NEAR = 1e-3


@inlined
def _within(time: Lanes, period: float) -> Lanes:
    return time - period * floor(time / period)


@inlined
def _would_change(operation: Operation, state: State, control: int) -> Mask:
    controls, link = operation.controls, operation.controls.link[control]
    differs, setting = (
        load(state.is_shut, link) == controls.opens[control],
        load(state.setting, link),
    )
    if operation.links.kind[link] <= PIPE:
        return differs
    if math.isnan(controls.setting[control]):
        return differs | (setting > -math.inf)
    return differs | ~(setting == controls.setting[control])


@inlined
def _is_live(operation: Operation, state: State, control: int) -> Mask:
    """Where the control's link and its tank are both there."""
    tank = operation.controls.tank[control]
    is_live = load(state.is_barred, operation.controls.link[control]) == 0
    return is_live & (load(state.area, tank) > 0) if tank >= 0 else is_live


@routine
def apply_controls(operation: Operation, state: State, time: Lanes, lanes: Mask) -> None:
    """Speed patterns, then the controls on the clock and on tanks."""
    links, controls = operation.links, operation.controls
    for link in links.switched:
        if links.pattern[link]:
            speed = state.factors[links.pattern[link]]
            command(state, link, lanes, 1.0 if speed > 0 else 0.0, speed)
    clock = _within(time + operation.clock.start, DAY)
    for control in range(len(controls.link)):
        trigger, tank, link = (
            controls.trigger[control],
            controls.tank[control],
            controls.link[control],
        )
        if tank < 0 and trigger < codes.AT_TIME:
            continue
        if tank < 0:
            fires = (time if trigger == codes.AT_TIME else clock) == controls.value[control]
        else:
            beyond = (load(state.volume, tank) - controls.volume[control]) * (2 * trigger - 1)
            fires = beyond + magnitude(load(state.inflow, tank)) >= 0
        fires = fires & lanes & _is_live(operation, state, control)
        if any_lane(fires):
            command(state, link, fires, controls.opens[control], controls.setting[control])


@routine
def switch_by_pressure(operation: Operation, state: State, block: Block, lanes: Mask) -> Mask:
    """The controls on junctions, after a solve. Gives the lanes that must be solved again."""
    controls, changed = operation.controls, lanes & ~lanes
    for control in range(len(controls.link)):
        node, link, opens = controls.node[control], controls.link[control], controls.opens[control]
        if node >= 0 and controls.tank[control] < 0:
            beyond = (load(block.heads, node) - controls.value[control]) * (
                2 * controls.trigger[control] - 1
            )
            differs = ~(load(state.setting, link) == controls.setting[control])
            if math.isnan(controls.setting[control]):
                differs = (load(state.setting, link) > -math.inf) | (
                    load(state.is_open, link) != opens
                )
            fires = lanes & (beyond >= -controls.tolerance) & differs
            fires = fires & _is_live(operation, state, control)
            command(state, link, fires, opens, controls.setting[control])
            changed = changed | fires
    return changed


@inlined
def _sooner(step: Lanes, seconds: Lanes, applies: Mask) -> Lanes:
    return where(applies & (seconds > 0) & (seconds < step), seconds, step)


@routine
def time_to_event(operation: Operation, state: State, time: Lanes) -> Lanes:
    """The hydraulic step, cut short by the patterns, a report, a tank's limit or a control."""
    clock, sources, controls = operation.clock, operation.sources, operation.controls
    every, still = time >= 0, operation.links.least_flow
    # EPANET does not take the pattern start off again here.
    change = (floor((time + clock.pattern_start) / clock.pattern_step) + 1) * clock.pattern_step
    step = _sooner(splat(clock.hydraulic_step), change - time, every)
    step = _sooner(step, clock.report_step - _within(time, clock.report_step), every)
    for tank in range(len(state.volume)):
        inflow = load(state.inflow, tank)
        room = where(inflow > 0, sources.volume[tank, 2], sources.volume[tank, 0]) - load(
            state.volume, tank
        )
        step = _sooner(step, floor(room / inflow + 0.5), magnitude(inflow) > still)
    of_day = _within(time + clock.start, DAY)
    for control in range(len(controls.link)):
        trigger, tank, applies = controls.trigger[control], controls.tank[control], every
        if trigger == codes.AT_TIME:
            seconds = controls.value[control] - time
        elif trigger == codes.AT_CLOCK:
            seconds = _within(controls.value[control] - of_day, DAY)
        elif tank >= 0:
            inflow = load(state.inflow, tank)
            seconds = floor((controls.volume[control] - load(state.volume, tank)) / inflow + 0.5)
            applies = inflow * (2 * trigger - 1) > still
        else:
            continue
        applies = applies & (seconds > 0) & (seconds < step)
        if any_lane(applies):
            applies = applies & _is_live(operation, state, control)
            step = where(applies & _would_change(operation, state, control), seconds, step)
    return step


@routine
def advance(
    operation: Operation,
    state: State,
    block: Block,
    time: Lanes,
    step: Lanes,
    lanes: Mask,
) -> Lanes:
    """Fill the tanks for a step, or until a rule acts. Gives the seconds that have passed."""
    passed, rule_step = splat(0.0), operation.clock.rule_step
    part = (
        smaller(rule_step - _within(time, rule_step), step)
        if len(operation.rules.priority)
        else step
    )
    while any_lane(lanes):
        fill_tanks(operation, state, block, part, lanes)
        passed = where(lanes, passed + part, passed)
        lanes = (
            lanes
            & ~_apply_rules(operation, state, block, time + passed, part, lanes)
            & (passed < step)
        )
        part = smaller(step - passed, rule_step)
    return passed


@routine
def _apply_rules(
    operation: Operation,
    state: State,
    block: Block,
    time: Lanes,
    since: Lanes,
    lanes: Mask,
) -> Mask:
    """Gives the lanes in which one has changed a link. Of two for one link, priority decides."""
    rules, acted = operation.rules, lanes & ~lanes
    for action in range(len(rules.actions)):
        store(state.action, rules.actions[action, 0], -1.0)
    for rule in range(len(rules.priority)):
        holds, refuted = lanes, acted
        for premise in range(rules.first_premise[rule], rules.first_premise[rule + 1]):
            is_true = _test(operation, state, block, premise, time, since)
            if rules.premises[premise, 0]:
                holds = holds | is_true
            else:
                refuted, holds = refuted | ~holds, is_true
        holds, heeded = holds & ~refuted, lanes
        for entry in range(rules.tanks.start[rule], rules.tanks.start[rule + 1]):
            heeded = heeded & (load(state.area, rules.tanks.members[entry]) > 0)
        for action in range(rules.first_action[rule], rules.first_action[rule + 1]):
            link, chosen = (
                rules.actions[action, 0],
                heeded & (~holds if rules.actions[action, 2] else holds),
            )
            chosen = chosen & (
                (load(state.action, link) < 0) | (load(state.priority, link) < rules.priority[rule])
            )
            update(state.action, link, chosen, action)
            update(state.priority, link, chosen, rules.priority[rule])
    for action in range(len(rules.actions)):
        link, does, setting = (
            rules.actions[action, 0],
            rules.actions[action, 1],
            rules.setting[action],
        )
        is_pump, changes = operation.links.kind[link] == PUMP, load(state.action, link) == action
        changes = changes & (load(state.is_barred, link) == 0)
        if not any_lane(changes):
            continue
        if does == codes.SET:
            opens = 0.0 if is_pump and setting == 0 else 1.0
            changes = changes & ~(magnitude(load(state.setting, link) - setting) <= _NEAR)
        else:
            opens = 1.0 if does == codes.OPEN else 0.0
            setting, changes = (
                opens if is_pump else math.nan,
                changes & (load(state.is_shut, link) == opens),
            )
        command(state, link, changes, opens, setting)
        acted = acted | changes
    return acted


@routine
def _test(
    operation: Operation, state: State, block: Block, premise: int, time: Lanes, since: Lanes
) -> Mask:
    rules = operation.rules
    test, index, how = (
        rules.premises[premise, 1],
        rules.premises[premise, 2],
        rules.premises[premise, 3],
    )
    value = rules.values[premise, 2]
    if test >= codes.TIME:
        return _test_time(operation, test, how, value, time, since)
    if test == codes.HEAD:
        found = (load(block.heads, index) - rules.values[premise, 0]) * rules.values[premise, 1]
    elif test == codes.FLOW:
        found = magnitude(load(block.flows, index))
    elif test == codes.SETTING:
        found = load(state.setting, index)
    elif test == codes.CLOSED:
        found = load(state.is_shut, index)
    elif test == codes.INFLOW:
        found = load(state.inflow, index) * load(state.area, index)
    elif test == codes.DEMAND:
        found = splat(state.given.demands[index])
    else:
        found = splat(state.total_demand[0])
    above = found - value
    if how <= codes.UNEQUAL:
        return magnitude(above) <= _NEAR if how == codes.EQUAL else magnitude(above) >= _NEAR
    if how in (codes.LESS, codes.AT_MOST):  # EPANET has these two tolerances the other way round
        return above <= (_NEAR if how == codes.LESS else -_NEAR)
    return above >= (-_NEAR if how == codes.MORE else _NEAR)


@inlined
def _test_time(
    operation: Operation, test: int, how: int, value: float, time: Lanes, since: Lanes
) -> Mask:
    """A time is equal to the value if it has passed that since the rules were last checked."""
    first, last = time - since + 1, time
    if test == codes.CLOCK:
        first, last = (
            _within(first + operation.clock.start, DAY),
            _within(last + operation.clock.start, DAY),
        )
    after, before = first <= value, last >= value
    holds = (after & before) | ((last < first) & (after | before))
    if how == codes.UNEQUAL:
        holds = ~holds
    elif how in (codes.LESS, codes.AT_LEAST):
        holds = ~before if how == codes.LESS else before
    elif how != codes.EQUAL:
        holds = last > value if how == codes.MORE else last <= value
    return holds
