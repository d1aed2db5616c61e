"""Newton's method on the loop flows of a block of designs, one design to a lane."""

from typing import NamedTuple

from pipeopt.arrays import Floats, Ints
from pipeopt.hydraulics.equations import UNIT, Equations, Terms
from pipeopt.hydraulics.headloss import (
    BOUNDED,
    PRESSURE_VALVE,
    PUMP,
    Laws,
    pipe_loss,
    pump_loss,
)
from pipeopt.hydraulics.lanes import (
    Lanes,
    Mask,
    any_lane,
    inlined,
    larger,
    load,
    magnitude,
    routine,
    smaller,
    splat,
    store,
    where,
)
from pipeopt.hydraulics.ldl import System, back_substitute, factorize
from pipeopt.hydraulics.measures import Block
from pipeopt.hydraulics.pressure_valves import (
    SHUT,
    missed_settings,
    solve_throttles,
    switch_valves,
)
from pipeopt.hydraulics.pumps import TYPICAL_FLOW

MOST_ITERATIONS = 60
#: The loops balance when the root of their summed squares is within this many metres, plus
#: this share of the same norm of the links' losses.
_TOLERANCE, _RELATIVE_TOLERANCE = 3e-5, 1e-6
#: Pressure valves are judged only once the loops balance within this many metres.
_NEARLY = 0.05
_LEAST_FLOW = 1e-12


class Work(NamedTuple):
    """Lane arrays, besides those that the measures read."""

    unknowns: Floats
    friction: Floats
    losses: Floats
    segment_flows: Floats
    segment_losses: Floats
    segment_slopes: Floats
    system: System


@inlined
def solve_case(
    equations: Equations, laws: Laws, work: Work, block: Block, case: int, metre: float
) -> Mask:
    """Fill the block's heads and flows, starting from the unknowns. Gives the lanes that failed.

    A lane that has converged takes no more steps, so its result does not depend on the others.
    """
    size = splat(0.0)
    for row in range(len(work.unknowns)):
        size += magnitude(load(work.unknowns, row))
    moving = size == 0
    starting = any_lane(moving)
    left = MOST_ITERATIONS + starting
    failed = moving
    while left:
        left -= 1
        imbalance, scale = _balance_loops(equations, laws, work, block, case, starting)
        if not starting:
            tolerance = (_TOLERANCE * metre) ** 2 + _RELATIVE_TOLERANCE**2 * scale
            imbalance += missed_settings(equations, work.unknowns, work.system.vector)
            switched = switch_valves(
                equations, case, work.unknowns, work.system.vector, block.flows, work.losses,
                _TOLERANCE * metre, imbalance < tolerance + (_NEARLY * metre) ** 2,
            )  # fmt: skip
            excess = where(switched, 0, imbalance - tolerance)  # NaN where the lane has blown up
            moving, failed = excess > 0, switched | (where(excess <= 0, 0, 1) > 0)
            if not left or not any_lane(moving | switched):
                break
        _take_step(equations, work, moving)
        starting = False
    _evaluate_links(equations, laws, work, block, case, equations.branches, starting)
    _find_heads(equations, work, block, case)
    return failed


@inlined
def _balance_loops(
    equations: Equations, laws: Laws, work: Work, block: Block, case: int, starting: bool
) -> tuple[Lanes, Lanes]:
    """Put each row's imbalance into the system. Gives the summed squares of those and the losses."""
    for segment in range(equations.segments):
        store(work.segment_flows, segment, 0.0)
        store(work.segment_losses, segment, 0.0)
        store(work.segment_slopes, segment, 1.0 if segment == UNIT else laws.least_slope)
    _add_terms(equations.to_segments, work.unknowns, work.segment_flows)
    scale = _evaluate_links(equations, laws, work, block, case, equations.looped, starting)
    imbalances, total = work.system.vector, splat(0.0)
    for row in range(len(imbalances)):
        store(imbalances, row, -equations.drive[case, row])
    _add_terms(equations.to_rows, work.segment_losses, imbalances)
    for row in range(equations.pattern.inner):
        total += load(imbalances, row) * load(imbalances, row)
    return total, scale


@routine
def _evaluate_links(
    equations: Equations,
    laws: Laws,
    work: Work,
    block: Block,
    case: int,
    links: Ints,
    starting: bool,
) -> Lanes:
    """Each link's flow, loss and slope, summed by segment. Gives the summed squares of the losses.

    When `starting`, every law is a straight line through a typical flow.
    """
    squares = splat(0.0)
    for link in links:
        segment, direction = equations.segment[link], equations.direction[link]
        wanted = equations.tree_flows[case, link] + direction * load(work.segment_flows, segment)
        traits, flow, blocked = laws.traits[link], wanted, wanted != wanted
        if traits & BOUNDED:
            flow, blocked = _bound(equations, laws, work, block, case, link, wanted, starting)
        if traits & PUMP:
            pump = laws.device[link]
            at = splat(laws.pump_flows[case, pump, TYPICAL_FLOW]) if starting else flow
            loss, slope = pump_loss(laws, case, pump, at)
            loss += slope * (flow - at)
        else:
            size = magnitude(flow)
            if starting:
                size = laws.typical_flow * load(block.diameter, link) * load(block.diameter, link)
            size = larger(size, _LEAST_FLOW)
            secant, slope = pipe_loss(laws, block, load(work.friction, link), case, link, size)
            loss, slope = secant * flow, secant if starting else slope
        if traits & BOUNDED:
            loss += laws.closed_slope * (wanted - flow)
            slope = where(blocked, laws.closed_slope, slope)
            if traits & PRESSURE_VALVE:
                first_throttle = equations.pattern.inner + len(equations.valves.link)
                loss += load(work.unknowns, first_throttle + laws.device[link])
        store(block.flows, link, flow)
        store(work.losses, link, loss)
        store(work.segment_losses, segment, load(work.segment_losses, segment) + direction * loss)
        store(work.segment_slopes, segment, load(work.segment_slopes, segment) + slope)
        squares += loss * loss
    return squares


@inlined
def _bound(
    equations: Equations,
    laws: Laws,
    work: Work,
    block: Block,
    case: int,
    link: int,
    wanted: Lanes,
    starting: bool,
) -> tuple[Lanes, Mask]:
    """The flow that the link lets through, and the lanes in which it holds the rest back."""
    least, greatest = laws.least_flow[case, link], laws.greatest_flow[case, link]
    shut = splat(least) == greatest
    if laws.traits[link] & PRESSURE_VALVE:
        shut = shut | (load(work.unknowns, equations.pattern.inner + laws.device[link]) == SHUT)
    elif not laws.traits[link] & PUMP:
        shut = shut | (load(block.diameter, link) == 0)
    flow = where(shut, 0, wanted if starting else smaller(larger(wanted, least), greatest))
    return flow, shut | (flow != wanted)


@inlined
def _take_step(equations: Equations, work: Work, moving: Mask) -> None:
    system = work.system
    for entry in range(len(system.matrix)):
        store(system.matrix, entry, 0.0)
    _add_terms(equations.to_matrix, work.segment_slopes, system.matrix)
    factorize(equations.pattern, system)
    solve_throttles(equations, work.unknowns, system)
    back_substitute(equations.pattern, system)
    for row in range(len(work.unknowns)):
        store(work.unknowns, row, load(work.unknowns, row) - where(moving, load(system.vector, row), 0))


@inlined
def _add_terms(terms: Terms, of: Floats, to: Floats) -> None:
    for term in range(len(terms.target)):
        target = terms.target[term]
        store(to, target, load(to, target) + terms.weight[term] * load(of, terms.source[term]))


@inlined
def _find_heads(equations: Equations, work: Work, block: Block, case: int) -> None:
    tree = equations.tree
    for source in range(equations.source_heads.shape[1]):
        store(block.heads, len(tree) + source, equations.source_heads[case, source])
    for branch in range(len(tree)):
        fall = equations.tree_direction[branch] * load(work.losses, tree[branch, 2])
        store(block.heads, tree[branch, 0], load(block.heads, tree[branch, 1]) - fall)
