"""The cases that govern. With many cases, the chains solve only these.

What they find is then checked against all, and a case that it breaks, or that gives it a worse
objective, joins the set. So the front holds only designs that have met every case.
"""

from collections.abc import Callable

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Assessment
from pipeopt.refinement.archive import Archive
from pipeopt.search.problem import Scores

#: With fewer cases than this, all are solved.
FEWEST_CASES = 8
#: A case leaves the set after so many rounds in which it has governed nothing.
PATIENCE = 8
#: A round's check takes this share of its work, at so many times the effort of a warm solve.
CHECKING_SHARE, COLD_EFFORT = 0.25, 2.0

_NEVER, _FOR_GOOD = -(2**40), 2**40
_SAME_OBJECTIVE = 1e-4  # as a share of it


class WorkingSet:
    def __init__(
        self, problem: DesignProblem, assess: Callable[..., tuple[Scores, Assessment]]
    ) -> None:
        self._problem, self._assess = problem, assess
        self.is_partial = len(problem.cases) >= FEWEST_CASES and not (
            problem.brief.legacy or problem.layout.names
        )
        #: For each case, the last round in which it governed.
        self.needed = np.full(len(problem.cases), _NEVER if self.is_partial else _FOR_GOOD)
        self.needed[[0, problem.energy.number if problem.energy else 0]] = _FOR_GOOD

    def cases(self, number: int) -> Ints | None:
        """Those of a round, or None for all."""
        return np.flatnonzero(self.needed >= number - PATIENCE) if self.is_partial else None

    def effort(self, number: int) -> float:
        problem = self._problem
        return problem.assessor.efforts[self.cases(number)].sum() + problem.layout.effort

    def least_round(self) -> float:
        """The microseconds of a round that pays for its check."""
        return self.is_partial * self._least_check() / CHECKING_SHARE

    def affordable(self, budget: float) -> int:
        """How many designs a round of so many microseconds may check."""
        return (
            2
            * self._problem.assessor.block_size
            * max(int(CHECKING_SHARE * budget / self._least_check()), 1)
        )

    def _least_check(self) -> float:
        return 2 * self._problem.assessor.block_size * COLD_EFFORT * self._problem.effort

    def keep(self, cases: Ints, number: int) -> None:
        self.needed[cases] = np.maximum(self.needed[cases], number)

    def learn(self, found: Archive, scores: Scores, tightest: Ints, number: int) -> float:
        """From the scores of a round's finds under all cases. Gives the work that it took."""
        self.keep(tightest, number)
        worse = (scores.objectives - found.objectives) / (np.abs(scores.objectives) + 1e-12)
        worse[scores.violation > 0] = 0
        if worse.max(initial=0) < _SAME_OBJECTIVE:
            return 0.0
        rows = np.argsort(-worse.max(axis=1))[: self._problem.assessor.block_size]
        rows = rows[worse[rows].max(axis=1) >= _SAME_OBJECTIVE]
        off = np.abs(self._case_by_case(found.designs[rows]) - scores.objectives[rows])
        self.keep(off.argmin(axis=0)[worse[rows] >= _SAME_OBJECTIVE], number + 3 * PATIENCE)
        return self._least_check() / 2

    def _case_by_case(self, designs: Designs) -> Floats:
        cases = np.arange(len(self.needed))[:, None]
        return np.array([self._assess(designs, None, False, False, each)[0][0] for each in cases])
