"""Figures for batches of designs: one front for both engines."""

import math
from functools import cached_property
from threading import Event

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.errors import InputError, suggestion
from pipeopt.hydraulics.batch.link_states import UncoveredError, UncoveredPeriodError
from pipeopt.hydraulics.batch.solver import BatchEngine
from pipeopt.hydraulics.criteria import make_criteria
from pipeopt.hydraulics.engine import Assessment, Engine, Limits, Solution, blank_assessment
from pipeopt.hydraulics.epanet.driver import EpanetEngine
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.threads import SharedThreads

ENGINES = ("auto", "epanet", "batch")

#: With more than this in one factorization, the kernel's cold solves are no quicker than EPANET's.
_MOST_OPERATIONS_PER_LINK = 5000
_NO_WARM = np.zeros((0, 0), dtype=np.float32)


class Assessor:
    """Solves designs under every case and holds them to the limits.

    A result depends only on the design and its `warm` row: never on the threads, on the rest of
    the batch or on what was solved before. Any number of threads may call at once.
    """

    def __init__(
        self,
        simulator: Simulator,
        costs: Floats,
        limits: Limits,
        engine: str = "auto",
        threads: int = 1,
    ) -> None:
        if engine not in ENGINES:
            raise InputError(f'There is no engine "{engine}".{suggestion(engine, ENGINES)}')
        network, sizing, cases = simulator.network, simulator.sizing, simulator.cases
        self._network, self._sizing, self._cases, self._asked = network, sizing, cases, engine
        self._criteria = make_criteria(network, sizing, costs, cases, limits)
        self._simulator, self._every = simulator, np.arange(len(cases), dtype=np.int64)
        self._epanet = EpanetEngine(simulator, self._criteria, limits, stop_early=True)
        self._thorough = EpanetEngine(simulator, self._criteria, limits)
        self._threads = SharedThreads(threads)
        self._decisions, self._options = np.shape(costs)
        if engine == "batch":
            self._choice  # noqa: B018 - refuse now what the kernel cannot cover

    @cached_property
    def _choice(self) -> tuple[Engine, str]:
        """Made on first use, so that checking one design never pays for the kernel's set-up."""
        if self._asked == "epanet":
            return self._epanet, "it was asked for"
        network, chosen = self._network, self._asked == "auto"
        most = _MOST_OPERATIONS_PER_LINK * len(network.link_ids) if chosen else math.inf
        try:
            batch = BatchEngine(
                network, self._sizing, self._cases, self._criteria, self._epanet, most
            )
        except UncoveredError as reason:
            if chosen or isinstance(reason, UncoveredPeriodError):
                return self._epanet, str(reason)
            raise InputError(
                f'{network.source.name}: the "batch" engine cannot be used, because {reason}. '
                'Use "auto" or "epanet".'
            ) from None
        return batch, "it covers this network and its scenarios" if chosen else "it was asked for"

    @property
    def engine(self) -> str:
        return "batch" if self.kernel else "epanet"

    @property
    def kernel(self) -> BatchEngine | None:
        engine = self._choice[0]
        return engine if isinstance(engine, BatchEngine) else None

    @property
    def engine_reason(self) -> str:
        """Why that engine, as a clause that can follow "because"."""
        return self._choice[1]

    @property
    def block_size(self) -> int:
        return self._choice[0].block_size

    @property
    def effort(self) -> float:
        """Estimated microseconds a design for `assess` on one core, from structure alone."""
        return float(self.efforts.sum())

    @property
    def efforts(self) -> Floats:
        """The same, case by case."""
        return self._choice[0].efforts

    @property
    def confirm_effort(self) -> float:
        """The same for `confirm`."""
        return float(self._epanet.efforts.sum())

    def assess(
        self,
        designs: Designs,
        warm: Floats | None = None,
        detail: int = False,
        spread: bool = True,
        cases: Ints | None = None,
    ) -> Assessment:
        """`warm` has a row for each design, from the assessment of a similar one.

        `detail` also gives the tightest case with its heads and flows, or the MARGINS. Without
        `spread`, all the work is done on the calling thread. With `cases`, only those are solved.
        """
        return self._run(self._choice[0], designs, warm, detail, spread, cases)

    def confirm(self, designs: Designs, detail: int = False) -> Assessment:
        """The same figures from EPANET, started cold, at an accuracy of 1e-5."""
        return self._run(self._thorough, designs, None, detail, True, None)

    def solve(
        self, design: Designs | None, case_index: int, growth: float = 1.0, stop_early: bool = False
    ) -> Solution:
        """EPANET's whole solution of one case. None is the network exactly as drawn.

        The keywords are `Simulator.solve`'s. Only a long run compiles anything.
        """
        checked = None if design is None else self._checked(np.atleast_2d(design))[0]
        return self._simulator.solve(checked, case_index, growth, stop_early)

    def close(self) -> None:
        """Free the threads and EPANET's memory. They come back if the assessor is used again."""
        self._threads.close()
        self._simulator.close()

    def _checked(self, designs: Designs) -> Designs:
        """Compiled code checks no index, and is compiled for one type of array."""
        designs = np.asarray(designs)
        if designs.ndim != 2 or designs.shape[1] != self._decisions:
            raise ValueError(f"Designs need {self._decisions} columns, not shape {designs.shape}.")
        negative = designs.dtype != np.uint8 and designs.min(initial=0) < 0
        if negative or designs.max(initial=0) >= max(self._options, 1):
            raise ValueError(f"A design's options run from 0 to {self._options - 1}.")
        return np.require(designs, np.uint8, ("C", "W"))

    def _run(
        self,
        engine: Engine,
        designs: Designs,
        warm: Floats | None,
        detail: int,
        spread: bool,
        cases: Ints | None,
    ) -> Assessment:
        designs = self._checked(designs)
        chosen = self._every if cases is None else self._every[cases]
        count, width = len(designs), engine.warm_width(len(chosen))
        starts = _NO_WARM if warm is None or not width else np.require(warm, np.float32, ("C", "W"))
        if starts is not _NO_WARM and starts.shape != (count, width):
            raise ValueError(f"`warm` needs shape {(count, width)}, not {starts.shape}.")
        nodes, links = len(self._network.node_ids), len(self._network.link_ids)
        result = blank_assessment(count, width, nodes, links, detail)

        def assess_rows(rows: slice, stop: Event) -> None:
            engine.assess(designs[rows], starts[rows], chosen, result.part(rows), stop)

        self._threads.share(
            assess_rows, count, engine.efforts[chosen].sum(), engine.block_size, spread
        )
        return result
