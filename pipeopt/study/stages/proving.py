"""In place of the refinement, where only cost counts: the proved optimum of a branched network."""

from concurrent.futures import Future, wait
from dataclasses import replace
from threading import Thread

import numpy as np

from pipeopt.runs.state import history_entry
from pipeopt.study.study import Study

#: The time that a proof may take: without --time, and as a share of what is left of that.
_SECONDS, _SHARE = 120.0, 0.5
_PROVED = "proved"


def is_proved(study: Study) -> bool:
    return _PROVED in study.search.refinement.state


def run_proof(study: Study) -> None:
    """Leave the optimum in the refinement's track. Under --time, an unproved one too."""
    problem, track, limit = study.problem, study.search.refinement, study.search_time
    if (
        problem.objectives != ("cost",)
        or not study.settings.refine
        or track.state
        or study.stop.is_set()
    ):
        return
    from pipeopt.checks.optimum import Optimum, least_cost, tree_of  # SciPy is slow to import

    if (tree := tree_of(problem)) is None:
        return
    study.monitor.stage("Solving the branched network exactly")
    began = study.read_clock()
    seconds = _SECONDS if limit is None else _SHARE * (limit - began)
    answer: Future[Optimum | None] = Future()

    def solve() -> None:
        try:
            answer.set_result(least_cost(problem, tree, seconds))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=solve, daemon=True).start()  # HiGHS would not return for Ctrl-C
    while wait([answer], timeout=0.1).not_done:
        if study.stop.is_set():
            return
    found = answer.result()
    if found is None or not found.proved:
        study.monitor.remark("No optimum was proved, so the search goes on.")
    if found is not None and (found.proved or limit is not None):
        costs, spent = problem.assess(found.design[None])[0].objectives, study.read_clock() - began
        study.search.refinement = replace(
            track,
            designs=found.design[None],
            objectives=costs,
            violation=0.0,
            history=np.vstack([track.history, history_entry(track.evaluations + 1, spent, costs)]),
            evaluations=track.evaluations + 1,
            seconds=spent,
            state={_PROVED: np.ones(1)} if found.proved else {},
        )
