"""The run loop: it alone owns the budget, the evaluation, progress and stopping."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from pipeopt.arrays import Floats, State
from pipeopt.errors import InputError, PipeoptError
from pipeopt.search.dominance import best_of
from pipeopt.search.generator import restore_generator, save_generator
from pipeopt.search.memory import Remembering
from pipeopt.search.population import empty, join
from pipeopt.search.problem import Population, Problem, Scores, Space
from pipeopt.search.strategy import Strategy


class Run(Remembering):
    """One strategy on one problem from one seed.

    A strategy is always told the scores of a whole ask. Where a limit falls inside one, the rest
    of it waits, so neither a pause nor a checkpoint changes what follows.
    """

    remembered = ("evaluations", "strategy", "_waiting", "_scored", "_kept", "_told")

    def __init__(
        self,
        problem: Problem,
        strategy_class: type[Strategy],
        seed: int | Sequence[int],
        parameters: Any = None,
        keep_all: bool = False,
        starts: Floats | None = None,
    ) -> None:
        self.problem = problem
        self.space = problem.space
        self.keep_all = keep_all
        self.rng = np.random.default_rng(seed)
        self._name = strategy_class.name
        with self._blaming("__init__()"):
            self.strategy = strategy_class(self.space, self.rng, parameters)
        if starts is not None and len(starts):
            if fault := _fault_in(starts, self.space):
                raise InputError(f"The starting candidates cannot be used: {fault}.")
            self.strategy.starts = np.array(starts, dtype=float)
        self.evaluations = 0
        self._told = False
        self._scored = empty(self.space)
        self._waiting = self._scored.variables
        self._kept = self._compact(self._scored)
        self._unsorted: list[Population] = []

    def step(self, progress: float, limit: int | None = None) -> None:
        """Ask, evaluate and tell once, evaluating no more than `limit` candidates."""
        if limit is not None and limit < 1:
            return
        if not len(self._waiting):
            self.strategy.progress = min(max(float(progress), 0.0), 1.0)
            self._waiting = self._ask()
        batch = self._evaluate(self._waiting[:limit])
        self._waiting = self._waiting[len(batch.violation) :]
        self._scored = join(self._scored, batch) if len(self._scored.violation) else batch
        if not len(self._waiting):
            with self._blaming("tell()"):
                self.strategy.tell(self._scored.objectives, self._scored.violation)
            self._scored, self._told = empty(self.space), True

    def advance(self, budget: int, until: int | None = None) -> None:
        """Step to exactly `budget` evaluations, or to the first whole step at or past `until`."""
        stop = budget if until is None else min(budget, until)
        while self.evaluations < stop:
            self.step(self.evaluations / budget, budget - self.evaluations)

    def front(self) -> Population:
        """The strategy's front; with `keep_all`, the best of everything ever evaluated."""
        if self.keep_all:
            self._sort_in()
            variables, objectives, violation = self._kept
            if self.space.choices is not None:
                variables = self.space.from_choices(variables.astype(np.uint8))
            return Population(variables.copy(), objectives.copy(), violation.copy())
        return best_of(self._checked_front() if self._told else self._scored)

    def state(self) -> State:
        """Everything needed to carry on in another process, as plain arrays."""
        self._sort_in()
        with self._blaming("state()"):
            return super().state() | {"generator": save_generator(self.rng)}

    def restore(self, state: State) -> None:
        """Carry on from the `state()` of a run built with the same arguments."""
        with self._blaming("restore()"):
            super().restore({key: state[key] for key in state if key != "generator"})
        restore_generator(self.rng, state["generator"])
        self._unsorted = []

    @contextmanager
    def _blaming(self, method: str) -> Iterator[None]:
        """A crash in a strategy becomes a message, with the last of its own lines that ran."""
        try:
            yield
        except PipeoptError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[2:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
            raise PipeoptError(
                f'Strategy "{self._name}" crashed in {method}: {type(error).__name__}: {error}'
                f"{place}. Repair it, or choose another algorithm."
            ) from error

    def _ask(self) -> Floats:
        with self._blaming("ask()"):
            asked = self.strategy.ask()
        if fault := _fault_in(asked, self.space):
            raise PipeoptError(f'Strategy "{self.strategy.name}" has a faulty ask(): {fault}.')
        return np.array(asked, dtype=float, order="C")

    def _evaluate(self, variables: Floats) -> Population:
        scores = Scores(*(np.array(part, dtype=float) for part in self.problem.evaluate(variables)))
        _check_scores(scores, len(variables), self.space)
        self.evaluations += len(variables)
        if self.keep_all:
            self._unsorted.append(self._compact(best_of(Population(variables, *scores))))
            if len(self._unsorted) >= 32:
                self._sort_in()
        return Population(variables, *scores)

    def _compact(self, population: Population) -> Population:
        """Choices are kept as one byte each."""
        if self.space.choices is None:
            return population
        designs: Any = self.space.to_choices(population.variables)
        return population._replace(variables=designs)

    def _sort_in(self) -> None:
        if self._unsorted:
            self._kept = best_of(join(self._kept, *self._unsorted))
            self._unsorted = []

    def _checked_front(self) -> Population:
        with self._blaming("front()"):
            front = self.strategy.front()
        with suppress(TypeError, ValueError):
            variables, objectives, violation = (np.asarray(part, dtype=float) for part in front)
            if (
                violation.ndim == 1
                and variables.shape == (len(violation), self.space.n_variables)
                and objectives.shape == (len(violation), self.space.n_objectives)
            ):
                return Population(variables, objectives, violation)
        raise PipeoptError(
            f'Strategy "{self.strategy.name}" has a faulty front(): it must return '
            "Population(variables, objectives, violation), with one row of each per member."
        )


def _fault_in(candidates: Any, space: Space) -> str | None:
    """What is wrong with an array of candidates, if anything."""
    wanted = f"an array of shape (candidates, {space.n_variables}) is needed"
    try:
        array = np.asarray(candidates, dtype=float)
    except (TypeError, ValueError):
        return f"{wanted}, not this {type(candidates).__name__}"
    if array.ndim and not len(array):
        return "there are no candidates, and at least one is needed"
    if array.ndim != 2 or array.shape[1] != space.n_variables:
        return f"{wanted}, not {'None' if candidates is None else f'shape {array.shape}'}"
    inside = (array >= space.lower) & (array <= space.upper)
    if inside.all():
        return None
    row, column = np.argwhere(~inside)[0]
    return (
        f"variable {column} of candidate {row} is {array[row, column]}, and must lie from "
        f"{space.lower[column]:g} to {space.upper[column]:g} (space.lower and space.upper)"
    )


def _check_scores(scores: Scores, count: int, space: Space) -> None:
    objectives, violation = scores
    if objectives.shape != (count, space.n_objectives) or violation.shape != (count,):
        raise PipeoptError(
            f"The problem scored {count} candidates with objectives of shape {objectives.shape} "
            f"and violations of shape {violation.shape}; "
            f"{(count, space.n_objectives)} and {(count,)} are needed."
        )
    if not (np.isfinite(objectives).all() and (violation >= 0).all()):
        raise PipeoptError(
            "The problem gave an objective that is not finite, or a violation that is negative or "
            "not a number. Give a failed candidate finite objectives and a large violation."
        )
