"""Each design's pipes, pressures and tightest limits, for as many designs as a page can hold."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Ints
from pipeopt.checks.compliance import CaseCheck, check_solution
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Solution
from pipeopt.report.packing import pack_pressures, pack_rows
from pipeopt.wording import LIMIT_LABELS, UPPER_LIMITS

#: Bounds that keep a report small enough to mail and quick to write. The shortlist is exempt.
MAX_CHOICES = 8_000_000  # designs times decisions
MAX_PRESSURES = 3_000_000  # designs times junctions
MAX_SOLVE_SECONDS = 3.0  # by the assessor's estimate, on one core

_READINGS = 5  # junctions or pipes kept for each limit
_CHUNK_VALUES = 500_000


class Coverage(NamedTuple):
    """The rows of the front whose pipes the page holds, and those of them that are solved."""

    sized: Ints
    solved: Ints


def choose_coverage(problem: DesignProblem, designs: int, shortlist: Sequence[int]) -> Coverage:
    """Every row if the bounds allow; else evenly spaced rows, and the shortlist."""
    solvable = min(
        MAX_PRESSURES / problem.network.n_junctions,
        MAX_SOLVE_SECONDS * 1e6 / problem.assessor.confirm_effort,
    )
    sized = spread_rows(np.arange(designs), MAX_CHOICES / len(problem.decisions), shortlist)
    return Coverage(sized, spread_rows(sized, solvable, shortlist))


def spread_rows(rows: Ints, most: float, always: Sequence[int]) -> Ints:
    places = np.linspace(0, len(rows) - 1, int(min(most, len(rows)))).round().astype(int)
    return np.union1d(rows[places], np.array(always, dtype=int))


def design_details(
    problem: DesignProblem, front: pd.DataFrame, coverage: Coverage
) -> dict[str, Any]:
    """The covered designs' choices, and their pressures and limits in their tightest case."""
    designs = problem.decisions.designs_of(front.iloc[coverage.sized])
    pressures = np.empty((len(coverage.solved), problem.network.n_junctions), dtype=np.float32)
    checks = []
    limits: dict[str, dict[str, Any]] = {}
    solved = designs[np.searchsorted(coverage.sized, coverage.solved)]
    for row, check in enumerate(_tightest_cases(problem, solved)):
        pressures[row] = check.pressures
        checks.append({"scenario": check.case.name, "readings": readings_of(check)})
        limits |= limit_labels(check)
    return {
        "sized": coverage.sized,
        "choices": pack_rows(designs),
        "solved": coverage.solved,
        "pressures": pack_pressures(pressures),
        "checks": checks,
        "limits": limits,
        "scenarios": len(problem.cases),
        "extended": [case.name for case in problem.cases if case.extended],
    }


def _tightest_cases(problem: DesignProblem, designs: Designs) -> Iterator[CaseCheck]:
    """Each design, solved cold by EPANET, in the case and step that come nearest to a limit."""
    size = max(1, _CHUNK_VALUES // len(problem.network.link_ids))
    one_step, none_cut_off = np.zeros(1, dtype=int), np.zeros(0, dtype=int)
    no_misses = np.zeros((1, len(problem.network.pressure_valves)))
    idle = np.zeros((1, len(problem.network.pumps)))
    for first in range(0, len(designs), size):
        chunk = designs[first : first + size]
        result = problem.assessor.confirm(chunk, detail=True)
        for design, case, heads, flows in zip(
            chunk, result.case, result.heads[:, None], result.flows[:, None], strict=True
        ):
            state = (one_step, heads, np.zeros_like(heads), flows)
            solution = Solution(*state, "", none_cut_off, np.zeros(1), no_misses, idle, idle, {})
            check = check_solution(problem, design, case, solution)
            # One step says nothing of how a tank or a pump fares, nor of a pipe's highest pressure.
            shown = (each for each in check.limits if each.name != "pressure_rating")
            yield check._replace(
                limits=[each for each in shown if each.element not in ("tank", "pump")]
            )


def readings_of(check: CaseCheck) -> dict[str, list[tuple[str, float, float]]]:
    return {
        limit.name: [(r.id, round(r.value, 3), round(r.limit, 3)) for r in limit.worst[:_READINGS]]
        for limit in check.limits
    }


def limit_labels(check: CaseCheck) -> dict[str, dict[str, Any]]:
    return {
        limit.name: {
            "label": LIMIT_LABELS[limit.name],
            "unit": limit.unit,
            "at": limit.element,
            "upper": limit.name in UPPER_LIMITS,
        }
        for limit in check.limits
    }
