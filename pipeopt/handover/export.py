"""A design written into the user's own EPANET file, and proved by solving that file."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from pipeopt.arrays import Designs, Ints
from pipeopt.checks.compliance import DesignCheck, check_solution
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import PipeoptError
from pipeopt.hydraulics.engine import NO_SIZING, Case, Solution
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.pumping import daily_bill, file_tariff
from pipeopt.network.graph import reachable
from pipeopt.network.model import Network
from pipeopt.network.reading import parse_verbatim
from pipeopt.network.text.patching import Patched, patch
from pipeopt.wording import LIMIT_LABELS

HEAD_TOLERANCE = "0.01 m"
#: A control that acts a second later can shift all that follows. An extended period may drift by
#: this many tolerances, if it starts alike and still meets every limit.
_DRIFT = 200
ENERGY_TOLERANCE = 1e-3  # as a share


def export_design(problem: DesignProblem, design: Designs, check: DesignCheck) -> Patched:
    """The user's file with the design in it. Raises unless EPANET gives the results of `check`."""
    source = problem.brief.network.source
    edits = (partial(kind.export, own) for kind, own in problem.decisions.by_kind(design))
    patched = patch(source, [*edits, *([problem.energy.export] if problem.energy else [])])
    exported = parse_verbatim(patched.data, "The exported file", source.toolkit_encoding)
    solutions = _solve_as_drawn(problem, exported)
    joined = reachable(exported, exported.initially_open | exported.controlled)
    nodes = _positions(exported.node_ids, problem.network.node_index)
    tolerance = exported.units.convert(HEAD_TOLERANCE, "length")
    for index, (scenario, solution) in enumerate(zip(check.scenarios, solutions, strict=True)):
        if solution.fault:
            raise _mismatch(scenario.case, solution.fault)
        gaps = np.abs(solution.heads.min(axis=0) - scenario.heads[nodes]) * joined
        if gaps.max() <= tolerance:
            continue
        at_first = np.abs(solution.heads[0] - scenario.solution.heads[0, nodes]) * joined
        if at_first.max() > tolerance or gaps.max() > _DRIFT * tolerance:
            node, unit = exported.node_ids[gaps.argmax()], exported.units.length
            raise _mismatch(scenario.case, f"the head at {node} differs by {gaps.max():.3g} {unit}")
        own = check_solution(
            problem, design, index, _reordered(solution, exported, problem.network)
        )
        for limit in own.limits:
            if (worst := limit.worst[0]).margin < -tolerance:
                how = f"misses the {LIMIT_LABELS[limit.name]} by {-worst.margin:.3g} {limit.unit}"
                raise _mismatch(scenario.case, f"{limit.element} {worst.id} {how}")
    if energy := problem.energy:
        case = replace(energy.case, tariff=file_tariff(exported))
        cost = daily_bill(exported, case, solutions[energy.number]).figures[1]
        meant = daily_bill(problem.network, energy.case, check.scenarios[energy.number].solution)
        if not math.isclose(cost, meant.figures[1], rel_tol=ENERGY_TOLERANCE, abs_tol=1e-9):
            raise _mismatch(case, f"its energy costs {cost:.6g} a day, not {meant.figures[1]:.6g}")
    return patched


def _mismatch(case: Case, how: str) -> PipeoptError:
    return PipeoptError(
        f'Nothing was written: solved again in scenario "{case.name}", the exported file does not '
        f"behave like the design ({how})."
    )


def _positions(names: tuple[str, ...], index: dict[str, int]) -> Ints:
    return np.array([index[name] for name in names])


def _reordered(solution: Solution, exported: Network, network: Network) -> Solution:
    """For the problem's network, in which the links that the export lacks carry nothing."""
    nodes = _positions(network.node_ids, exported.node_index)
    links = _positions(exported.link_ids, network.link_index)
    flows = np.zeros((len(solution.times), len(network.link_ids)))
    flows[:, links] = solution.flows
    return solution._replace(
        heads=solution.heads[:, nodes],
        flows=flows,
        valve_misses=solution.valve_misses[:, np.argsort(links[exported.pressure_valves])],
        speeds=solution.speeds[:, np.argsort(links[exported.pumps])],
    )


def _solve_as_drawn(problem: DesignProblem, exported: Network) -> list[Solution]:
    """The problem's cases on the exported network, whose links may be fewer and in a new order."""
    links = _positions(exported.link_ids, problem.network.link_index)
    cases = [
        replace(case, closed=tuple(np.flatnonzero(np.isin(links, case.closed)).tolist()))
        for case in problem.cases
    ]
    with closing(Simulator(exported, NO_SIZING, cases)) as simulator:
        return [simulator.solve(None, index) for index in range(len(cases))]
