"""Newton's method on the loop flows of a block of designs, one design to a lane."""

from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.compiled import inlined, routine
from pipeopt.hydraulics.batch.conditions import Conditions
from pipeopt.hydraulics.batch.duplicates import part_flows
from pipeopt.hydraulics.batch.equations import UNIT, Equations, Terms
from pipeopt.hydraulics.batch.link_laws import Laws
from pipeopt.hydraulics.batch.pressure_valves import (
    missed_settings,
    release_valves,
    solve_throttles,
    switch_valves,
)
from pipeopt.hydraulics.batch.sweeps import Workspace, sweep_devices, sweep_pipes
from pipeopt.hydraulics.lanes import Lanes, Mask, any_lane, load, magnitude, splat, store, where
from pipeopt.hydraulics.ldl import back_substitute, factorize
from pipeopt.hydraulics.measures import Block


class Stopping(NamedTuple):
    """Heads are held against the root of the summed squares of the loops' imbalances."""

    head: float
    share: float  # of the same norm of the links' losses, on top of `head`
    nearly: float  # pressure valves are judged only once the loops balance this well
    switching: int  # iterations after which valves that still hunt are released
    iterations: int


def stopping_rule(metres_per_head: float) -> Stopping:
    return Stopping(
        head=5e-5 / metres_per_head,
        share=1e-6,
        nearly=0.05 / metres_per_head,
        switching=40,
        iterations=60,
    )


@inlined
def solve_case(
    equations: Equations,
    laws: Laws,
    stopping: Stopping,
    work: Workspace,
    block: Block,
    given: Conditions,
    wanted: Mask,
) -> tuple[Mask, Mask]:
    """Fill the `wanted` lanes' heads and flows, from the unknowns, or cold where those are 0.

    Gives the lanes that did not converge, and those that did only with their valves released.
    A lane that has converged takes no more steps, so its result does not depend on the others.
    """
    size = splat(0.0)
    for row in range(len(work.unknowns)):
        size += magnitude(load(work.unknowns, row))
    moving = wanted & (size == 0)  # only cold lanes take the first step
    unsettled = wanted & (size < np.inf)
    failed, released = wanted & ~unsettled, size < 0
    for iteration in range(-1 if any_lane(moving) else 0, stopping.iterations):
        if iteration == stopping.switching and len(equations.valves.link):
            released = unsettled
            release_valves(equations, work.unknowns, released)
        imbalance, scale = _balance_loops(equations, laws, work, block, given, iteration)
        if iteration >= 0:
            tolerance = stopping.head * stopping.head + stopping.share * stopping.share * scale
            ready = imbalance < tolerance + stopping.nearly * stopping.nearly
            switched = switch_valves(
                equations, given, work.unknowns, work.system.vector, block.flows, work.losses,
                stopping.head, unsettled & ~released, ready,
            )  # fmt: skip
            failed = failed | (unsettled & ~(imbalance < np.inf))
            unsettled = unsettled & ~failed & (switched | (imbalance > tolerance))
            moving = unsettled & ~switched
            if not any_lane(unsettled):
                break
        _take_step(equations, work, moving)
    _find_heads(equations, work, block, given)
    part_flows(laws.duplicates, block)
    return failed | unsettled, released


@inlined
def _balance_loops(
    equations: Equations,
    laws: Laws,
    work: Workspace,
    block: Block,
    given: Conditions,
    iteration: int,
) -> tuple[Lanes, Lanes]:
    """Put each row's imbalance into the system. Gives the summed squares of those and the losses.

    Iteration -1 is the cold start. Only iteration 0 takes the links that lie in no loop.
    """
    for segment in range(equations.segments):
        store(work.segment_flows, segment, 0.0)
        store(work.segment_losses, segment, 0.0)
        store(work.segment_slopes, segment, laws.least_slope)
    store(work.segment_slopes, UNIT, 1.0)
    add_terms(equations.to_segments, work.unknowns, work.segment_flows)
    pipes = equations.pipes.looped if iteration else len(equations.pipes.links)
    devices = equations.devices.looped if iteration else len(equations.devices.links)
    scale = sweep_pipes(equations, laws, work, block, given, pipes, iteration < 0)
    scale += sweep_devices(equations, laws, work, block, given, devices, iteration)
    imbalances = work.system.vector
    for row in range(len(imbalances)):
        store(imbalances, row, 0 - load(given.drive, row))
    add_terms(equations.to_rows, work.segment_losses, imbalances)
    total = missed_settings(equations, work.unknowns, imbalances)
    for row in range(equations.pattern.inner):
        total += load(imbalances, row) * load(imbalances, row)
    return total, scale


@routine
def _take_step(equations: Equations, work: Workspace, moving: Mask) -> None:
    system = work.system
    for entry in range(len(system.matrix)):
        store(system.matrix, entry, 0.0)
    add_terms(equations.to_matrix, work.segment_slopes, system.matrix)
    factorize(equations.pattern, system)
    solve_throttles(equations, work.unknowns, system)
    back_substitute(equations.pattern, system)
    for row in range(len(work.unknowns)):
        store(
            work.unknowns,
            row,
            load(work.unknowns, row) - where(moving, load(system.vector, row), 0),
        )


@inlined
def add_terms(terms: Terms, of: Floats, to: Floats) -> None:
    for term in range(len(terms.target)):
        target = terms.target[term]
        store(to, target, load(to, target) + terms.weight[term] * load(of, terms.source[term]))


@inlined
def _find_heads(equations: Equations, work: Workspace, block: Block, given: Conditions) -> None:
    tree = equations.tree
    for source in range(len(given.source_heads)):
        store(block.heads, len(tree) + source, load(given.source_heads, source))
    for branch in range(len(tree)):
        fall = equations.tree_direction[branch] * load(work.losses, tree[branch, 2])
        store(block.heads, tree[branch, 0], load(block.heads, tree[branch, 1]) - fall)
