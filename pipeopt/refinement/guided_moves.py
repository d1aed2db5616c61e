"""Guided moves: annealing on forecasts, hundreds of tries for each design that is solved."""

import math
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.compiled import compiled, entry_point, inlined, routine
from pipeopt.hydraulics.engine import UNSOLVED
from pipeopt.hydraulics.lanes import LANES
from pipeopt.hydraulics.measures import COST, RESILIENCE
from pipeopt.refinement.blind_moves import mutate, next_option
from pipeopt.refinement.chains import Chains, Trials, copy_row
from pipeopt.refinement.corridors import NONE, Choices, Corridors
from pipeopt.refinement.linearization import (
    Gauges,
    Sketch,
    draw_flows,
    draw_slopes,
    new_sketch,
    set_diameters,
    uniformity,
)
from pipeopt.refinement.random_state import allowance, below, either_way, uniform
from pipeopt.refinement.reroute import reroute
from pipeopt.refinement.sensitivity import (
    CONDUCTANCE,
    DROP,
    FLOW,
    GAIN,
    GRIP,
    INVERSE_CEILING,
    LEAST_DROP,
    OVER_CEILING,
    PUSHED,
    SPARE,
    Laplacian,
    Panel,
    fill_slots,
    new_panel,
    solve_pushes,
    spread_pushes,
    watch_limits,
)

#: Moves tried for each slot of a panel, and the most slots that one move changes.
TRIES_PER_SLOT = 8
WIDEST_MOVE = 5
#: The share of trials that reroute the flow instead.
REROUTING = 0.1


class Model(NamedTuple):
    """All that a forecast needs and that never changes."""

    corridors: Corridors
    choices: Choices
    gauges: Gauges
    laplacian: Laplacian


class Move(NamedTuple):
    """The slots that the move at hand changes."""

    slot: Ints
    before: Ints
    push: Floats
    grip: Floats
    inverse_ceiling: Floats  # by slot, after the move


class Desk(NamedTuple):
    """One thread's working memory."""

    sketch: Sketch
    panel: Panel
    move: Move
    loop: Ints


def new_desk(model: Model) -> Desk:
    whole, real = np.zeros((2, LANES), dtype=np.int64), np.zeros((3, LANES))
    sketch = new_sketch(model.corridors, model.gauges)
    loop = np.zeros((2, len(sketch.head)), dtype=np.int64)
    return Desk(sketch, new_panel(model.laplacian), Move(*whole, *real), loop)


@entry_point
def walk(model: Model, desk: Desk, chains: Chains, trials: Trials, panels: int, dice: Ints) -> int:
    """Give each chain a trial, by annealing on up to `panels` panels. Counts the panels used."""
    corridors, choices, gauges, laplacian = model
    blind_share = 1 - len(laplacian.forecastable) / len(choices.total)
    used = 0
    for chain in range(len(chains.design)):
        copy_row(chains.design, trials.design, chain)
        trials.forecast[chain] = trials.strides[chain] = 0.0
        if chains.violation[chain] == math.inf:
            continue
        if chains.violation[chain] < UNSOLVED and uniform(dice) >= min(blind_share, 0.5):
            draw_flows(corridors, choices, desk.sketch, chains, chain)
            forced = chains.reroutes[chain] > 0
            chains.reroutes[chain] -= forced
            if (forced or uniform(dice) < REROUTING) and reroute(
                corridors, choices, desk.sketch, trials.design[chain], desk.loop, dice
            ):
                trials.forecast[chain] = math.inf if forced else 0.0
                continue
            draw_slopes(corridors, gauges, desk.sketch, chains, chain)
            for _ in range(panels):
                if trials.strides[chain] < chains.stride[chain]:
                    _work_panel(model, desk, chains, trials, chain, dice)
                    used += 1
            trials.forecast[chain] = max(trials.forecast[chain], 0.0)
        if trials.strides[chain] == 0:
            mutate(choices, trials, chain, dice)
    return used


@inlined
def _work_panel(
    model: Model, desk: Desk, chains: Chains, trials: Trials, chain: int, dice: Ints
) -> None:
    corridors, choices, gauges, laplacian = model
    sketch, panel, move, _ = desk
    design, case, penalty = trials.design[chain], chains.case[chain], chains.penalty[chain]
    filled = fill_slots(choices, laplacian, panel, dice)
    solve_pushes(corridors, choices, laplacian, sketch, panel, filled)
    watched = watch_limits(corridors, gauges, laplacian, sketch, panel, case)
    excess, strides = _excess(choices, panel, move, design, case, 0, watched), trials.strides[chain]
    for _try in range(TRIES_PER_SLOT * filled):
        width = _draw_move(choices, panel, move, design, filled, dice)
        rise = _forecast(model, desk, design, width)
        allowed = allowance(dice, chains.temperature[chain])
        taken = width > 0 and rise - penalty * excess < allowed
        if taken:
            after = _excess(choices, panel, move, design, case, width, watched)
            rise += penalty * (after - excess)
            taken = rise < allowed
        if taken:
            excess = after
            trials.forecast[chain] += rise
            trials.strides[chain] += 1
            _keep(choices, desk, design, width, watched)
        _settle(model, desk, design, width, taken)
        if trials.strides[chain] >= chains.stride[chain]:
            break
    if trials.strides[chain] > strides:
        spread_pushes(corridors, choices, laplacian, sketch, panel, filled)
    for slot in range(filled):
        panel.slot_of[choices.corridor[panel.decision[slot]]] = NONE


@routine
def _draw_move(
    choices: Choices, panel: Panel, move: Move, design: Designs, filled: int, dice: Ints
) -> int:
    """Change the design in one slot, along a path of slots, or up in some and down in others."""
    slot, step = below(dice, filled), either_way(dice)
    along_path = uniform(dice) < 0.5
    width, visited = 0, 0
    while width < WIDEST_MOVE and not visited >> slot & 1:
        decision = panel.decision[slot]
        option = next_option(design[decision], choices.total[decision], step, dice)
        if option != design[decision]:
            move.slot[width], move.before[width] = slot, design[decision]
            design[decision] = option
            width += 1
        visited |= 1 << slot
        if uniform(dice) < 0.5:
            break
        slot, step = (panel.beside[slot], step) if along_path else (below(dice, filled), -step)
    return width


@routine
def _forecast(model: Model, desk: Desk, design: Designs, width: int) -> float:
    """The move's rise in merit, limits apart. Finds its pushes, each after those before it."""
    corridors, choices, gauges, _ = model
    sketch, panel, move, _ = desk
    rise = 0.0
    for part in range(width):
        slot, before = move.slot[part], move.before[part]
        decision = panel.decision[slot]
        corridor, option = choices.corridor[decision], design[decision]
        shift = 0.0
        for earlier in range(part):
            shift += panel.coupling[slot, move.slot[earlier]] * move.push[earlier]
        added = choices.conveyance[decision, option] - choices.conveyance[decision, before]
        conveyance = max(sketch.conveyance[corridor] + added, 0.0)
        move.push[part], move.grip[part] = _push(corridors, panel, slot, shift, conveyance)
        dearer = choices.cost[decision, option] - choices.cost[decision, before]
        rise += sketch.taste[COST] * dearer + panel.slots[GAIN, slot] * move.push[part]
        if sketch.taste[RESILIENCE]:
            set_diameters(choices, sketch, design, decision)
            for node in (corridors.start[corridor], corridors.end[corridor]):
                after = uniformity(gauges, sketch, node)
                rise += sketch.worth[node] * (after - sketch.trial_uniformity[node])
                sketch.trial_uniformity[node] = after
    return rise


@inlined
def _push(
    corridors: Corridors, panel: Panel, slot: int, shift: float, conveyance: float
) -> tuple[float, float]:
    """The push that stands for a new conveyance, and the grip at the new head loss.

    The corridor keeps its own nonlinear law, and the rest of the network is a linear source: a
    push j lowers the head loss by `yielding` j and raises the flow by `looped` j. With a square
    law the two meet at the root of a quadratic; a second pass allows for the true exponent.
    """
    drop = panel.slots[DROP, slot] + shift
    flow = panel.slots[FLOW, slot] + panel.slots[CONDUCTANCE, slot] * shift
    yielding = -panel.coupling[slot, slot]
    looped = max(1 - panel.slots[CONDUCTANCE, slot] * yielding, 0.0)
    source, grip = yielding * flow + looped * drop, panel.slots[GRIP, slot]
    stiffness, bend = yielding * conveyance * grip, 4 * looped * abs(source)
    root = 2 * source / (stiffness + math.sqrt(stiffness * stiffness + bend))
    # The grip goes as (root / old)^((2 - n) / 2), and ln(a / b) is near 2 (a - b) / (a + b).
    old = math.sqrt(max(abs(drop), LEAST_DROP * corridors.metre))
    factor = 1 + (2 - corridors.exponent) * (abs(root) - old) / (abs(root) + old)
    stiffness *= factor
    root = 2 * source / (stiffness + math.sqrt(stiffness * stiffness + bend))
    return (drop - root * abs(root)) / yielding, grip * factor


@compiled(
    _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath={"reassoc", "nsz", "contract"}
)
def _excess(
    choices: Choices, panel: Panel, move: Move, design: Designs, case: int, width: int, watched: int
) -> float:
    """The violation of the watched limits and the slots' own, after `width` parts of the move."""
    margin, total, shortfall = panel.trial_margin, 0.0, np.float32(0.0)
    for limit in range(watched):
        margin[limit] = panel.margin[limit]
    for slot in range(LANES):
        move.inverse_ceiling[slot] = panel.slots[INVERSE_CEILING, slot]
        panel.slots[SPARE, slot] = panel.slots[DROP, slot]
    for part in range(width):
        pushed, push = move.slot[part], np.float32(move.push[part])
        for limit in range(watched):
            margin[limit] += push * panel.effect[pushed, limit]
        for slot in range(LANES):
            panel.slots[SPARE, slot] += push * panel.coupling[pushed, slot]
        decision = panel.decision[pushed]
        move.inverse_ceiling[pushed] = 1 / choices.ceiling[case, decision, design[decision]]
    for limit in range(watched):
        shortfall -= min(margin[limit], np.float32(0.0))
    for slot in range(LANES):
        total += max(abs(panel.slots[SPARE, slot]) * move.inverse_ceiling[slot] - 1, 0.0)
    return OVER_CEILING * total + float(shortfall)


@routine
def _keep(choices: Choices, desk: Desk, design: Designs, width: int, watched: int) -> None:
    """Adopt the state that `_excess` has just worked out."""
    sketch, panel, move, _ = desk
    slots = panel.slots
    for limit in range(watched):
        panel.margin[limit] = panel.trial_margin[limit]
    for slot in range(LANES):
        slots[FLOW, slot] += slots[CONDUCTANCE, slot] * (slots[SPARE, slot] - slots[DROP, slot])
        slots[DROP, slot], slots[INVERSE_CEILING, slot] = (
            slots[SPARE, slot],
            move.inverse_ceiling[slot],
        )
    for part in range(width):
        slot, before = move.slot[part], move.before[part]
        decision = panel.decision[slot]
        corridor, option = choices.corridor[decision], design[decision]
        slots[FLOW, slot] += move.push[part]
        slots[PUSHED, slot] += move.push[part]
        slots[GRIP, slot] = move.grip[part]
        added = choices.conveyance[decision, option] - choices.conveyance[decision, before]
        sketch.conveyance[corridor] += added
        sketch.ceiling[corridor] = 1 / move.inverse_ceiling[slot]


@routine
def _settle(model: Model, desk: Desk, design: Designs, width: int, taken: bool) -> None:
    """Make the trial uniformity the true one, or put it and the design back."""
    corridors, choices, _, _ = model
    sketch, panel, move, _ = desk
    for part in range(width):
        decision = panel.decision[move.slot[part]]
        corridor = choices.corridor[decision]
        if not taken:
            design[decision] = move.before[part]
            set_diameters(choices, sketch, design, decision)
        for node in (corridors.start[corridor], corridors.end[corridor]):
            kept = sketch.trial_uniformity[node] if taken else sketch.uniformity[node]
            sketch.uniformity[node] = sketch.trial_uniformity[node] = kept
