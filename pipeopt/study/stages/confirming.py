"""From the designs that a search kept to front tables, of which EPANET has confirmed every row."""

import hashlib
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.brief.objectives import price_measure
from pipeopt.runs.shortlist import minimised
from pipeopt.runs.state import REFINEMENT, STARTS, coarse_to_fine, spread_evenly
from pipeopt.search.dominance import non_dominated
from pipeopt.study import clock
from pipeopt.study.study import Study
from pipeopt.study.workers.batches import batch_size

MAX_ROWS = 5000
#: How long checking may go on after Ctrl-C.
GRACE_SECONDS = 0.5

_SIGNIFICANT_DIGITS = 8
#: No vowels, so no words or month names, which a spreadsheet would turn into dates.
_ID_LETTERS = "23456789bcdfghjkmnpqrstvwxz"
_ID_LENGTH = 8


class Confirmed:
    """Several searches' designs, each solved once by EPANET. A front is an array of row numbers."""

    def __init__(self, study: Study, searched: Sequence[tuple[Designs, Floats]]) -> None:
        """The first of `searched` is the merged front, which goes first where time is short."""
        problem = study.problem
        candidates = [problem.decisions.settled(_thinned(*front)) for front in searched]
        self.designs, rows = _interleaved(candidates)
        self._table = _confirm(study, self.designs, 1 + max(own[0] for own in rows if len(own)))
        self.violation = self._table.pop("violation").to_numpy()
        self._ids = np.array(design_ids(self.designs[: len(self._table)]))
        self._table.insert(0, "design", self._ids)
        self._first_pipe = 1 + len(problem.front_figures)
        self.costs = self._table[price_measure(problem.objectives)].to_numpy()
        self.points = minimised(self._table, problem.objectives)
        #: What is left of each of `searched`.
        self.fronts = [self.best(own[own < len(self._table)]) for own in rows]

    def best(self, *fronts: Ints) -> Ints:
        """The feasible, non-dominated rows among these, cheapest first.

        Of rows with equal objectives, the cheapest stays, and then the first by ID.
        """
        rows = np.unique(np.concatenate(fronts))
        rows = rows[self.violation[rows] == 0]
        rows = rows[np.lexsort((self._ids[rows], *self.points[rows].T[::-1], self.costs[rows]))]
        rows = rows[non_dominated(self.points[rows])]
        return rows[spread_evenly(self.points[rows], MAX_ROWS)]

    def table(self, rows: Ints, finders: Mapping[str, Ints], starts: Ints) -> pd.DataFrame:
        """The front file of these rows. `finders` holds each algorithm's own front."""
        is_given = np.isin(rows, starts)
        held = {name: np.isin(rows, own) & ~is_given for name, own in finders.items()}
        held[STARTS] = is_given
        found_by = [
            "+".join(name for name in held if held[name][position]) or REFINEMENT
            for position in range(len(rows))
        ]
        table = self._table.iloc[rows].reset_index(drop=True)
        table.insert(self._first_pipe, "found_by", pd.Series(found_by, dtype=str))
        return table


def design_ids(designs: Designs) -> list[str]:
    """A name for each of these different designs, which depends only on its choices."""
    numbers = [int.from_bytes(hashlib.sha256(design.tobytes()).digest()) for design in designs]
    base, length = len(_ID_LETTERS), _ID_LENGTH
    while len({number % base**length for number in numbers}) < len(set(numbers)):
        length += 1
    return [
        "d" + "".join(_ID_LETTERS[number // base**place % base] for place in range(length))
        for number in numbers
    ]


def rounded(value: float) -> float:
    """To eight significant digits, but never fewer than two decimals."""
    if value == 0 or not math.isfinite(value):
        return value + 0.0
    return round(value, max(2, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value)))))


def _thinned(designs: Designs, objectives: Floats) -> Designs:
    rows = spread_evenly(objectives, MAX_ROWS)
    return designs[rows[coarse_to_fine(objectives[rows])]]


def _interleaved(lists: Sequence[Designs]) -> tuple[Designs, list[Ints]]:
    """The different designs, taken from the lists in turn, and where each list's are among them."""
    designs = np.vstack(lists)
    turns = np.concatenate([np.arange(len(own)) for own in lists])
    merged = turns[: len(lists[0])]
    merged[:] = (merged + len(lists) - 2) // len(lists)
    row_of: dict[bytes, int] = {}
    rows = np.empty(len(designs), dtype=np.intp)
    for index in np.argsort(turns, kind="stable"):
        rows[index] = row_of.setdefault(designs[index].tobytes(), len(row_of))
    different = designs[np.unique(rows, return_index=True)[1]]
    return different, np.split(rows, np.cumsum([len(own) for own in lists])[:-1])


def _confirm(study: Study, designs: Designs, least: int) -> pd.DataFrame:
    """EPANET's figures, rounded, for all the designs; if time is short, for the first few."""
    problem, deadline, parts = study.problem, study.wait.confirm_by(), []
    size = batch_size(problem.assessor.confirm_effort + problem.layout.effort, study.cores)
    for done in range(size, len(designs) + size, size):
        parts.append(problem.confirm(designs[done - size : done]))
        study.monitor.count(min(done, len(designs)), len(designs))
        is_late = done >= least and clock.now() + done * study.wait.row_seconds > deadline
        if study.stop.overdue(GRACE_SECONDS) or (
            is_late and any((part["violation"] == 0).any() for part in parts)
        ):
            break
    silent = [name for name in problem.figure_names if name not in problem.front_figures]
    table = pd.concat(parts, ignore_index=True).drop(columns=silent).copy()
    for name in problem.front_figures:
        table[name] = [rounded(value) for value in table[name].tolist()]
    return table
