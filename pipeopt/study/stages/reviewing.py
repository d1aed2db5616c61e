"""Examining a finished search and its shortlist for cautions."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeopt.checks.cautions import Review
from pipeopt.checks.compliance import check_design
from pipeopt.checks.stress import Stress, stress_test
from pipeopt.checks.summary import explain_shortfall
from pipeopt.checks.troubles import Caution
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.comparison import IndicatorScale
from pipeopt.runs.state import SearchState
from pipeopt.study import clock
from pipeopt.study.stages.confirming import Confirmed
from pipeopt.study.study import Study
from pipeopt.wording import counted

#: A search is still improving if the last part of it added this much to the hypervolume.
_LAST_PART, _NOTABLE_GAIN = 0.25, 0.005
#: With fewer evaluations than this for each decision, it has hardly begun.
_FEWEST_TRIES = 20
#: From these estimated microseconds a design, only those with a role are tested for growth.
_VERY_SLOW = 200_000
#: In checks of one design.
_CHECKS_TO_REVIEW, _CHECKS_FOR_GROWTH = 3, 8


class Examined(NamedTuple):
    """A shortlisted design."""

    figures: dict[str, float]
    stress: Stress
    cautions: list[Caution]


def examine(study: Study, shortlist: pd.DataFrame, deadline: float) -> dict[int, Examined]:
    """The stress tests and cautions of the shortlist's rows, those with a role first.

    Those always get their cautions. Past the deadline, the others are left out.
    """
    problem, check_seconds = study.problem, study.wait.check_seconds
    is_quick = problem.assessor.confirm_effort < _VERY_SLOW * len(problem.cases)
    designs, roles = problem.decisions.designs_of(shortlist), shortlist["role"].tolist()
    rows = sorted(range(len(roles)), key=lambda row: not roles[row])

    def one(row: int) -> Examined | None:
        is_late = clock.now() + _CHECKS_TO_REVIEW * check_seconds > deadline
        if study.stop.is_set() or (is_late and not roles[row]):
            return None
        check = check_design(problem, designs[row])
        cautions = review.cautions(designs[row], check)
        lowest = min(scenario.pressures.min() for scenario in check.scenarios)
        # A role's tests must leave time for the reviews of the other roles.
        waiting = sum(map(bool, roles)) // study.cores * bool(roles[row])
        left = deadline - clock.now() - waiting * _CHECKS_TO_REVIEW * check_seconds
        with_growth = (is_quick or bool(roles[row])) and left > _CHECKS_FOR_GROWTH * check_seconds
        return Examined(
            {"min_pressure_anywhere": lowest, "unmet_demand": check.unmet_demand},
            stress_test(problem, designs[row], check, with_growth, left / 2),
            cautions,
        )

    problem.layout.outages  # noqa: B018 - set up once, before the threads ask for it
    found: dict[int, Examined] = {}
    with closing(Review(problem)) as review, ThreadPoolExecutor(study.cores) as threads:
        for done, (row, each) in enumerate(zip(rows, threads.map(one, rows), strict=True), 1):
            study.monitor.count(done, len(rows))
            found |= {} if each is None else {row: each}
    return dict(sorted(found.items()))


def unconfirmed_designs(confirmed: Confirmed) -> list[str]:
    if (checked := len(confirmed.violation)) == len(confirmed.designs):
        return []
    return [
        f"There was time for EPANET to check {checked:,} of the search's "
        f"{counted(len(confirmed.designs), 'design')}, spread from end to end of the front. Only "
        "those are listed. A longer --time gives more."
    ]


def dropped_designs(problem: DesignProblem, confirmed: Confirmed) -> list[str]:
    """How many of the search's designs EPANET's check refused, and why."""
    if not len(dropped := np.flatnonzero(confirmed.violation)):
        return []
    worst = confirmed.designs[dropped[confirmed.violation[dropped].argmax()]]
    reason = explain_shortfall(problem, worst).partition("\n")[0]
    return [
        f"EPANET's final check dropped {len(dropped):,} of the search's "
        f"{counted(len(confirmed.violation), 'design')}. The worst of them: "
        f"{reason or 'it misses a limit by a rounding error.'}"
    ]


def still_improving(search: SearchState, scale: IndicatorScale, decisions: int) -> list[str]:
    advice = "For better designs, go on with --resume and a larger budget."
    evaluations = sum(track.evaluations for track in search.tracks)
    if evaluations < _FEWEST_TRIES * decisions:
        tried = f"{counted(evaluations, 'design')} for {counted(decisions, 'decision')}"
        return [f"The search was still improving when it stopped: it tried only {tried}. {advice}"]
    earlier = []
    for track in search.tracks:
        is_last = (track is search.refinement) == bool(search.refinement.evaluations)
        history = track.history[
            track.history[:, 0] <= track.evaluations * (1 - _LAST_PART * is_last)
        ]
        earlier.append(history[history[:, 0] == history[:, 0].max(initial=0), 2:])
    latest = [
        t.history[t.history[:, 0] == t.history[:, 0].max(initial=0), 2:] for t in search.tracks
    ]
    before, after = (each[np.isfinite(each[:, 0])] for each in map(np.vstack, (earlier, latest)))
    gain = scale.hypervolume(after) - scale.hypervolume(before)
    how = f"added {gain:.1%} to the front's hypervolume"
    if after.shape[1] == 1 and len(before):
        gain = (before.min() - after.min()) / max(abs(before.min()), 1e-9)
        how = f"bettered the best design by {gain:.1%}"
    if gain < _NOTABLE_GAIN:
        return []
    return [f"The search was still improving when it stopped: its last quarter {how}. {advice}"]
