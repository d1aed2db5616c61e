"""The refinement's first rounds, which solve the given designs and build others to start from."""

import numpy as np

from pipeopt.arrays import Designs, Floats, State
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import UNSOLVED
from pipeopt.refinement.corridors import Choices, Corridors, is_reinforcement
from pipeopt.refinement.starts.reinforcing import Offer, Reinforcing, leave_everything
from pipeopt.refinement.starts.tapering import Tapering
from pipeopt.refinement.starts.throttling import CHANGES, STEPS, throttle
from pipeopt.refinement.starts.trimming import rank_steps, trimmed
from pipeopt.refinement.tasks import batch_size

#: So many rounds each size the tapering designs once, for the flows of the round before.
TAPERING_ROUNDS = 5
#: With an extended period, so many passes of trimming come before them, of so many rounds each.
TRIMMING_PASSES, TRIMMING_ROUNDS = 2, 3
#: Reinforcing comes last. It may have so many rounds, and more until this share of the budget.
REINFORCING_ROUNDS, OPENING_UNTIL = 8, 0.03
#: The microseconds of solving in one of them.
REINFORCING_ROUND = 50_000
#: The places among the tapering designs, from cheapest to dearest, of those that are throttled;
#: and the microseconds that this may take.
THROTTLED, THROTTLING = (1.0, 0.8, 0.9, 0.65), 500_000

_TRIMMING = ("trimming.design", "trimming.places", "trimming.bracket")


class Opening:
    """`offer` solves designs, with or without detail, and keeps those that better the front."""

    def __init__(
        self, problem: DesignProblem, corridors: Corridors, choices: Choices, starts: Designs,
        offer: Offer,
    ) -> None:  # fmt: skip
        self._problem, self._corridors, self._choices = problem, corridors, choices
        self._starts, self._offer, self._tapering = starts, offer, Tapering(corridors, choices)
        self._block = batch_size(problem.effort, problem.assessor.block_size)
        self._flows: Floats = np.zeros((0, 0))  # of the largest design, then of the tapering ones
        self._trimming_rounds = TRIMMING_PASSES * TRIMMING_ROUNDS * problem.has_period
        self._trimming: list[np.ndarray] = []  # a design, its ranked steps, the shares in doubt
        self._reinforced = starts[:0]  # the design at hand, then one to prune if that fails

    def step(self, number: int, progress: float, front: Designs, rng: np.random.Generator) -> bool:
        """Take the round of this number. False once there are no more."""
        last = self._trimming_rounds + TAPERING_ROUNDS
        if number == 0:
            # Where there is a design to trim, the largest waits until the tapering needs its flows.
            if not (self.take_starts() and self._trimming_rounds):
                self._flows = self._offer(self._problem.largest[None], True)[1].flows
        elif not self._choices.has_pipes.any():
            return False
        elif number <= self._trimming_rounds:
            self._trim(number, front)
        elif number <= last:
            tapered = self._taper(front[0] if len(front) else self._problem.largest)
            if number == last:
                self._flows = self._flows[:0]
                self._throttle(tapered, rng)
        else:
            if number == last + 1 and {"cost", "capital_cost"} & set(self._problem.objectives):
                self._begin_reinforcing(front)
            is_late = number > last + REINFORCING_ROUNDS and progress >= OPENING_UNTIL
            if is_late or not len(self._reinforced):
                self._reinforced = self._reinforced[:0]
                return False
            self._reinforce(rng)
        return True

    def state(self) -> State:
        state = {"starts": self._starts, "flows": self._flows, "reinforced": self._reinforced}
        return state | dict(zip(_TRIMMING, self._trimming, strict=False))

    def restore(self, state: State) -> None:
        self._starts, self._flows = state["starts"], state["flows"]
        self._reinforced = state.get("reinforced", self._reinforced)
        self._trimming = [state[name] for name in _TRIMMING if name in state]

    def take_starts(self) -> bool:
        """Solve as many of the given designs as two core-seconds allow. Is any feasible?"""
        starts, self._starts = self._starts, self._starts[:0]
        if not len(starts):
            return False
        count = int(np.clip(2e6 / self._problem.effort, 1, len(starts)))
        rows = np.linspace(len(starts) - 1, 0, count).astype(int)
        return not self._offer(starts[rows], False)[0].violation.all()

    def _trim(self, number: int, front: Designs) -> None:
        """Try shares of the steps, which divide evenly those that are still in doubt."""
        if not len(front):
            return
        if (number - 1) % TRIMMING_ROUNDS == 0 or not self._trimming:
            places = rank_steps(self._problem, self._corridors, self._choices, front[0])
            self._trimming = [front[0], places, np.array([0.0, 1.0])]
        design, places, (low, high) = self._trimming
        shares = np.linspace(low, high, 2 + max(self._block, 2))
        feasible = self._offer(trimmed(design, places, shares[1:-1]), False)[0].violation == 0
        most = np.flatnonzero(feasible).max(initial=-1) + 1
        is_last = number == self._trimming_rounds
        self._trimming = [] if is_last else [design, places, shares[most : most + 2]]

    def _taper(self, rest: Designs) -> Designs:
        tapering, count = self._tapering, 2 + 4 * self._block
        if not len(self._flows):
            self._flows = self._offer(self._problem.largest[None], True)[1].flows
        largest, flows = self._flows[:1], self._flows[1:]
        if not len(flows):
            # Through the largest pipes water also runs from one source into another, so most
            # designs begin with the flows in smaller ones.
            smaller = np.where(self._choices.has_pipes, self._problem.largest // 3, rest)
            scores, solved = self._offer(smaller[None], True)
            flows = (solved.flows if scores.violation[0] < UNSOLVED else largest).repeat(count, 0)
            flows[::3] = largest
        designs = tapering.designs(flows, *tapering.prices_and_floors(largest[0], len(flows)), rest)
        self._flows = np.vstack([largest, self._offer(designs, True)[1].flows])
        return designs

    def _throttle(self, tapered: Designs, rng: np.random.Generator) -> None:
        """The dearer of those that have a floor, as many as there is time for."""
        problem, floored = self._problem, tapered[1::2]
        if len(problem.objectives) > 1 and not is_reinforcement(self._choices):
            affordable = int(THROTTLING / (STEPS * CHANGES * problem.effort))
            for place in THROTTLED[:affordable]:
                design = floored[round(place * (len(floored) - 1))]
                throttle(design, self._choices, self._tapering.lost_power, self._offer, rng)

    def _begin_reinforcing(self, front: Designs) -> None:
        bare = leave_everything(self._choices, front[0] if len(front) else self._problem.largest)
        if bare is not None:
            self._reinforced = np.vstack([bare, front[:1]])

    def _reinforce(self, rng: np.random.Generator) -> None:
        most = max(int(REINFORCING_ROUND / self._problem.effort), 2 * self._block)
        reinforcing = Reinforcing(self._choices, self._tapering.lost_power, self._offer, most)
        design, rest = reinforcing.step(self._reinforced[0], rng), self._reinforced[1:]
        self._reinforced = rest if design is None else np.vstack([design, rest])
