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
    Linearization,
    find_gradients,
    new_linearization,
    set_diameters,
    take_solution,
    uniformity,
)
from pipeopt.refinement.random_state import allowance, below, either_way, uniform
from pipeopt.refinement.reroute import reroute
from pipeopt.refinement.sensitivity import (
    CONDUCTANCE,
    DISCHARGE,
    DROP,
    FLOW,
    GAIN,
    INJECTED,
    INVERSE_CEILING,
    LEAST_DROP,
    OVER_CEILING,
    SPARE,
    Model,
    Sensitivity,
    apply_injections,
    fill_slots,
    new_sensitivity,
    solve_sensitivities,
    watch_limits,
)

#: Moves tried for each slot, and the most slots that one move changes.
TRIES_PER_SLOT = 8
WIDEST_MOVE = 5
#: The share of trials that reroute the flow instead.
REROUTING = 0.1
#: The share that throttle a junction, where one is above its ceiling.
THROTTLING = 0.1


class Move(NamedTuple):
    """The slots that the move at hand changes."""

    slot: Ints
    before: Ints
    injection: Floats
    discharge: Floats
    inverse_ceiling: Floats  # by slot, after the move


class Workspace(NamedTuple):
    """One thread's working memory."""

    linear: Linearization
    sensitivity: Sensitivity
    move: Move
    loop: Ints


def new_workspace(model: Model) -> Workspace:
    whole, real = np.zeros((2, LANES), dtype=np.int64), np.zeros((3, LANES))
    linear = new_linearization(model.corridors, model.requirements)
    loop = np.zeros((2, len(linear.head)), dtype=np.int64)
    return Workspace(linear, new_sensitivity(model.laplacian), Move(*whole, *real), loop)


@entry_point
def propose_guided(
    model: Model, work: Workspace, chains: Chains, trials: Trials, most: int, rng: Ints
) -> int:
    """Give each chain a trial, by annealing on up to `most` factorizations. Counts those used."""
    corridors, choices, requirements, laplacian = model
    blind_share = 1 - len(laplacian.forecastable) / choices.sized
    used = 0
    for chain in range(len(chains.design)):
        copy_row(chains.design, trials.design, chain)
        trials.forecast[chain] = trials.strides[chain] = 0.0
        if chains.violation[chain] == math.inf:
            continue
        if chains.violation[chain] < UNSOLVED and uniform(rng) >= min(blind_share, 0.5):
            take_solution(corridors, choices, work.linear, chains, chain)
            if chains.violation[chain] > 0 and _throttle(model, chains, trials, chain, rng):
                continue
            forced = chains.reroutes[chain] > 0
            chains.reroutes[chain] -= forced
            if (forced or uniform(rng) < REROUTING) and reroute(
                corridors, choices, work.linear, trials.design[chain], work.loop, rng
            ):
                trials.forecast[chain] = math.inf if forced else 0.0
                continue
            find_gradients(corridors, requirements, work.linear, chains, chain)
            for _ in range(most):
                if trials.strides[chain] < chains.stride[chain]:
                    _try_moves(model, work, chains, trials, chain, rng)
                    used += 1
            trials.forecast[chain] = max(trials.forecast[chain], 0.0)
        if trials.strides[chain] == 0:
            mutate(choices, trials, chain, rng)
    return used


@routine
def _throttle(model: Model, chains: Chains, trials: Trials, chain: int, rng: Ints) -> bool:
    """Now and then, narrow all the pipes at the junction that is furthest above its ceiling.

    No forecast leads there, since the others take over the flow of any one of them.
    """
    corridors, ceiling = model.corridors, model.requirements.max_head[chains.case[chain]]
    worst, most = NONE, 0.0
    for node in range(len(ceiling)):
        if chains.heads[chain, node] - ceiling[node] > most:
            worst, most = node, chains.heads[chain, node] - ceiling[node]
    if worst == NONE or uniform(rng) >= THROTTLING:
        return False
    share = uniform(rng) ** 3
    for entry in range(corridors.at_node.start[worst], corridors.at_node.start[worst + 1]):
        decision = corridors.decision[corridors.at_node.members[entry]]
        if decision != NONE:
            trials.design[chain, decision] = int(share * trials.design[chain, decision])
    return True


@inlined
def _try_moves(
    model: Model, work: Workspace, chains: Chains, trials: Trials, chain: int, rng: Ints
) -> None:
    _, choices, _, laplacian = model
    linear, sensitivity, move, _ = work
    design, case, penalty = trials.design[chain], chains.case[chain], chains.penalty[chain]
    filled = fill_slots(choices, laplacian, sensitivity, rng)
    solve_sensitivities(model, linear, sensitivity, filled)
    watched = watch_limits(model, linear, sensitivity, case)
    excess = _excess(choices, sensitivity, move, design, case, 0, watched)
    strides = trials.strides[chain]
    for _try in range(TRIES_PER_SLOT * filled):
        width = _draw_move(choices, sensitivity, move, design, filled, rng)
        rise = _forecast(model, work, design, width)
        allowed = allowance(rng, chains.temperature[chain])
        taken = width > 0 and rise - penalty * excess < allowed
        if taken:
            after = _excess(choices, sensitivity, move, design, case, width, watched)
            rise += penalty * (after - excess)
            taken = rise < allowed
        if taken:
            excess = after
            trials.forecast[chain] += rise
            trials.strides[chain] += 1
            _keep(choices, work, design, width, watched)
        _settle(model, work, design, width, taken)
        if trials.strides[chain] >= chains.stride[chain]:
            break
    if trials.strides[chain] > strides:
        apply_injections(model, linear, sensitivity, filled)
    for slot in range(filled):
        sensitivity.slot_of[choices.corridor[sensitivity.decision[slot]]] = NONE


@routine
def _draw_move(
    choices: Choices, sensitivity: Sensitivity, move: Move, design: Designs, filled: int, rng: Ints
) -> int:
    """Change the design in one slot, along a path of slots, or up in some and down in others."""
    slot, step = below(rng, filled), either_way(rng)
    along_path = uniform(rng) < 0.5
    width, visited = 0, 0
    while width < WIDEST_MOVE and not visited >> slot & 1:
        decision = sensitivity.decision[slot]
        option = next_option(choices, decision, design[decision], step, rng)
        if option != design[decision]:
            move.slot[width], move.before[width] = slot, design[decision]
            design[decision] = option
            width += 1
        visited |= 1 << slot
        if uniform(rng) < 0.5:
            break
        slot, step = (sensitivity.beside[slot], step) if along_path else (below(rng, filled), -step)
    return width


@routine
def _forecast(model: Model, work: Workspace, design: Designs, width: int) -> float:
    """The move's rise in merit, limits apart. Finds its injections, each after those before it."""
    corridors, choices, requirements, _ = model
    linear, sensitivity, move, _ = work
    rise = 0.0
    for part in range(width):
        slot, before = move.slot[part], move.before[part]
        decision = sensitivity.decision[slot]
        corridor, option = choices.corridor[decision], design[decision]
        shift = 0.0
        for earlier in range(part):
            shift += sensitivity.coupling[slot, move.slot[earlier]] * move.injection[earlier]
        added = choices.conveyance[decision, option] - choices.conveyance[decision, before]
        conveyance = max(linear.conveyance[corridor] + added, 0.0)
        move.injection[part], move.discharge[part] = _injection(
            corridors, sensitivity, slot, shift, conveyance
        )
        dearer = choices.cost[decision, option] - choices.cost[decision, before]
        rise += linear.weights[COST] * dearer + sensitivity.slots[GAIN, slot] * move.injection[part]
        if linear.weights[RESILIENCE]:
            set_diameters(choices, linear, design, decision)
            for node in (corridors.start[corridor], corridors.end[corridor]):
                after = uniformity(requirements, linear, node)
                rise += linear.per_uniformity[node] * (after - linear.trial_uniformity[node])
                linear.trial_uniformity[node] = after
    return rise


@inlined
def _injection(
    corridors: Corridors, sensitivity: Sensitivity, slot: int, shift: float, conveyance: float
) -> tuple[float, float]:
    """The injection that stands for a new conveyance, and the new discharge factor.

    The corridor keeps its own nonlinear law, and the rest of the network is a linear source: an
    injection j lowers the head loss by `impedance` j and raises the flow by `looped` j. With a
    square law the two meet at the root of a quadratic; a second pass allows for the true exponent.
    """
    drop = sensitivity.slots[DROP, slot] + shift
    flow = sensitivity.slots[FLOW, slot] + sensitivity.slots[CONDUCTANCE, slot] * shift
    impedance = -sensitivity.coupling[slot, slot]
    looped = max(1 - sensitivity.slots[CONDUCTANCE, slot] * impedance, 0.0)
    source, discharge = impedance * flow + looped * drop, sensitivity.slots[DISCHARGE, slot]
    stiffness, bend = impedance * conveyance * discharge, 4 * looped * abs(source)
    root = 2 * source / (stiffness + math.sqrt(stiffness * stiffness + bend))
    # The factor goes as (root / old)^((2 - n) / 2), and ln(a / b) is near 2 (a - b) / (a + b).
    old = math.sqrt(max(abs(drop), LEAST_DROP * corridors.metre))
    factor = 1 + (2 - corridors.exponent) * (abs(root) - old) / (abs(root) + old)
    stiffness *= factor
    root = 2 * source / (stiffness + math.sqrt(stiffness * stiffness + bend))
    return (drop - root * abs(root)) / impedance, discharge * factor


@compiled(
    _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath={"reassoc", "nsz", "contract"}
)
def _excess(
    choices: Choices,
    sensitivity: Sensitivity,
    move: Move,
    design: Designs,
    case: int,
    width: int,
    watched: int,
) -> float:
    """The violation of the watched limits and the slots' own, after `width` parts of the move."""
    margin, total, shortfall = sensitivity.trial_margin, 0.0, np.float32(0.0)
    for limit in range(watched):
        margin[limit] = sensitivity.margin[limit]
    for slot in range(LANES):
        move.inverse_ceiling[slot] = sensitivity.slots[INVERSE_CEILING, slot]
        sensitivity.slots[SPARE, slot] = sensitivity.slots[DROP, slot]
    for part in range(width):
        injected, injection = move.slot[part], np.float32(move.injection[part])
        for limit in range(watched):
            margin[limit] += injection * sensitivity.effect[injected, limit]
        for slot in range(LANES):
            sensitivity.slots[SPARE, slot] += injection * sensitivity.coupling[injected, slot]
        decision = sensitivity.decision[injected]
        move.inverse_ceiling[injected] = 1 / choices.ceiling[case, decision, design[decision]]
    for limit in range(watched):
        shortfall -= min(margin[limit], np.float32(0.0))
    for slot in range(LANES):
        total += max(abs(sensitivity.slots[SPARE, slot]) * move.inverse_ceiling[slot] - 1, 0.0)
    return OVER_CEILING * total + float(shortfall)


@routine
def _keep(choices: Choices, work: Workspace, design: Designs, width: int, watched: int) -> None:
    """Adopt the state that `_excess` has just worked out."""
    linear, sensitivity, move, _ = work
    slots = sensitivity.slots
    for limit in range(watched):
        sensitivity.margin[limit] = sensitivity.trial_margin[limit]
    for slot in range(LANES):
        slots[FLOW, slot] += slots[CONDUCTANCE, slot] * (slots[SPARE, slot] - slots[DROP, slot])
        slots[DROP, slot] = slots[SPARE, slot]
        slots[INVERSE_CEILING, slot] = move.inverse_ceiling[slot]
    for part in range(width):
        slot, before = move.slot[part], move.before[part]
        decision = sensitivity.decision[slot]
        corridor, option = choices.corridor[decision], design[decision]
        slots[FLOW, slot] += move.injection[part]
        slots[INJECTED, slot] += move.injection[part]
        slots[DISCHARGE, slot] = move.discharge[part]
        added = choices.conveyance[decision, option] - choices.conveyance[decision, before]
        linear.conveyance[corridor] += added
        linear.ceiling[corridor] = 1 / move.inverse_ceiling[slot]


@routine
def _settle(model: Model, work: Workspace, design: Designs, width: int, taken: bool) -> None:
    """Make the trial uniformity the true one, or put it and the design back."""
    corridors, choices, _, _ = model
    linear, sensitivity, move, _ = work
    for part in range(width):
        decision = sensitivity.decision[move.slot[part]]
        corridor = choices.corridor[decision]
        if not taken:
            design[decision] = move.before[part]
            set_diameters(choices, linear, design, decision)
        for node in (corridors.start[corridor], corridors.end[corridor]):
            kept = linear.trial_uniformity[node] if taken else linear.uniformity[node]
            linear.uniformity[node] = linear.trial_uniformity[node] = kept
