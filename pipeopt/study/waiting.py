"""`--time` as the wait: the search ends early enough for the checks and the report to fit."""

import math

from pipeopt.checks.compliance import check_design
from pipeopt.design.problem import DesignProblem
from pipeopt.study import clock

#: A run aims to end within this many times `--time`, and so many seconds.
OVERRUN, GRACE_SECONDS = 1.15, 4.0
#: The search keeps this share of `--time`, however slow the checks.
LEAST_SEARCH = 0.4
#: In EPANET checks of one design: what the final check and the stress tests should have at least,
#: and what the stress tests of the shortlist take at least and in full.
_FINISHING_CHECKS, _ROLE_CHECKS, _STRESS_CHECKS = 24, 4, 60
#: Up to this share of `--time` is set aside to check a front of so many designs.
_MOST_CHECKING, _LARGE_FRONT = 0.25, 3000
#: Seconds to write, read and draw the results: in any case, for each decision, and for each cell.
_WRITING, _PER_DECISION, _PER_CELL = 1.5, 3.5e-4, 1.2e-6
_MOST_REPORT_SOLVING = 2.5


class Wait:
    """Deadlines on `clock.now`, which are infinite without `--time`."""

    def __init__(self) -> None:
        self._began, self._end = clock.now(), math.inf
        self._writing = self._report = 0.0
        #: Measured: one design under every case.
        self.check_seconds = 0.0
        #: What each confirmed design will cost the tables and the report.
        self.row_seconds = 0.0

    def plan(self, problem: DesignProblem, time: float, searched: float) -> float:
        """Gives the seconds of search, with those already `searched`."""
        started = clock.now()
        check_design(problem, problem.as_drawn, stop_early=True)
        self.check_seconds = clock.now() - started
        self._writing = _WRITING + _PER_DECISION * len(problem.decisions)
        self.row_seconds = _PER_CELL * len(problem.decisions)
        left, finishing = max(time - searched, 0.0), _FINISHING_CHECKS * self.check_seconds
        whole_front = _LARGE_FRONT * (problem.assessor.confirm_effort / 1e6 + self.row_seconds)
        finishing = max(finishing, min(whole_front, _MOST_CHECKING * time))
        self._end = self._began + left + (OVERRUN - 1) * time + GRACE_SECONDS
        spare = self._end - clock.now() - self._writing - finishing
        search = min(max(spare, LEAST_SEARCH * time - searched, 0.0), left)
        if searched:  # a resumed run must not end with fewer designs than it had
            self._end = max(self._end, clock.now() + search + self._writing + finishing)
        return searched + search

    def confirm_by(self) -> float:
        """Call it as the final check begins. The report solves some of its designs again."""
        if self._end == math.inf:
            return self._end
        now, check = clock.now(), self.check_seconds
        left = self._end - now - self._writing
        left -= min(max(left / 3, _ROLE_CHECKS * check), _STRESS_CHECKS * check)
        self._report = min(max(left, 0.0) / 3, _MOST_REPORT_SOLVING)
        return now + left - self._report

    def stress_by(self, rows: int) -> float:
        return self._end - self._writing / 2 - self._report - rows * self.row_seconds / 2
