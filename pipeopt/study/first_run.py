"""A first run's compilation: announced, and shared with a second core."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from pipeopt.arrays import Designs
from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import UNSOLVED, Assessment, blank_assessment
from pipeopt.refinement.rounds import Refinement
from pipeopt.refinement.starts.opening import TAPERING_ROUNDS
from pipeopt.search.problem import Scores
from pipeopt.study import clock
from pipeopt.study.bundled import networks_folder
from pipeopt.study.monitor import Monitor
from pipeopt.study.workers.processes import Processes

_NOTICE = "Compiling for this machine: up to half a minute, on the first run only."


@contextmanager
def compiling(monitor: Monitor, with_help: bool) -> Iterator[None]:
    """Once anything needs compiling, say so.

    `with_help`, another process then puts the later stages into the cache while this one compiles
    the kernel. Nothing waits for it: whatever it has not finished is compiled here.
    """
    with closing(Processes(1)) as spare:

        def begin() -> None:
            monitor.remark(_NOTICE)
            if with_help:
                spare.submit(compile_later_stages)

        with clock.on_first_compilation(begin):
            yield


def compile_later_stages() -> None:
    """The refinement's usual kinds of round, with no engine; then the final check and outages."""
    problem = DesignProblem(load_brief(networks_folder() / "two_loop.inp"), engine="epanet")
    shape = len(problem.network.node_ids), len(problem.network.link_ids)

    def unsolved(
        designs: Designs, _: object, detail: int, *__: object
    ) -> tuple[Scores, Assessment]:
        blank = blank_assessment(len(designs), 0, *shape, detail)
        blank.violation[:] = UNSOLVED
        return Scores(np.zeros((len(designs), len(problem.objectives))), blank.violation), blank

    refinement = Refinement(problem, 0, problem.largest[None], assess=unsolved)
    for _ in range(TAPERING_ROUNDS + 2):
        refinement.step(0.0)
    problem.confirm(problem.largest[None])
    problem.layout.outages.worst(problem.largest[None])
