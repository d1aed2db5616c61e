import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.errors import InputError, PipeoptError
from pipeopt.search.dominance import best_of
from pipeopt.search.generator import restore_generator, save_generator
from pipeopt.search.problem import Population
from pipeopt.search.run import Run
from pipeopt.search.strategy import Strategy
from tests.search.problems import (
    Recorded,
    assert_same,
    box,
    fenced_line,
    pareto_set,
    pipes_in_series,
    through_file,
)


class Forgetful(Strategy):
    """Ten random candidates at a time; its front is the best of the last ten."""

    asked = last = None
    progress_seen = np.empty(0)

    def ask(self):
        self.progress_seen = np.append(self.progress_seen, self.progress)
        self.asked = self.first_population(10)
        return self.asked

    def tell(self, objectives, violation):
        self.last = Population(self.asked, objectives, violation)

    def front(self):
        return best_of(self.last)


def test_progress_is_the_share_of_the_budget_spent_before_each_ask():
    run = Run(fenced_line(), Forgetful, 1)
    run.advance(40)
    assert run.strategy.progress_seen.tolist() == [0, 0.25, 0.5, 0.75]


def test_a_pause_falls_on_the_next_generation_boundary_but_never_past_the_budget():
    run = Run(fenced_line(), Forgetful, 1)
    stops = []
    for until in (11, 20, 21, 1000):
        run.advance(35, until)
        stops.append(run.evaluations)
    assert stops == [20, 20, 30, 35]


def test_a_limit_of_zero_evaluates_nothing():
    run = Run(fenced_line(), Forgetful, 1)
    run.step(0, 0)
    assert run.evaluations == len(run.front().violation) == 0


@given(st.lists(st.integers(0, 420), max_size=4), st.booleans())
def test_pauses_and_checkpoints_never_change_the_result(pauses, keep_all):
    straight = Run(pipes_in_series(), Forgetful, (3, 4), keep_all=keep_all)
    straight.advance(405)
    run = Run(pipes_in_series(), Forgetful, (3, 4), keep_all=keep_all)
    for until in pauses:
        run.advance(405, until)
        state = through_file(run.state())
        run = Run(pipes_in_series(), Forgetful, 0, keep_all=keep_all)
        run.restore(state)
    run.advance(405)
    assert_same(run.front(), straight.front())


@pytest.mark.parametrize("make_problem", [fenced_line, pipes_in_series])
def test_keep_all_gives_every_non_dominated_feasible_candidate_once(make_problem):
    problem = make_problem()
    run = Run(problem, Forgetful, 1, keep_all=True)
    run.advance(505)
    seen, front = problem.seen, run.front()
    expected = pareto_set(seen.objectives[seen.violation == 0])
    assert sorted(map(tuple, front.objectives)) == sorted(expected)
    np.testing.assert_allclose(problem.score(front.variables)[0], front.objectives)


def test_keep_all_gives_the_least_violating_where_nothing_is_feasible():
    problem = Recorded(box(2), lambda x: (x, 1 + x[:, 0]))
    run = Run(problem, Forgetful, 1, keep_all=True)
    run.advance(100)
    assert run.front().violation.tolist() == [problem.seen.violation.min()]


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [
        (np.zeros((4, 2)), r"shape \(candidates, 3\) is needed, not shape \(4, 2\)"),
        (np.zeros(3), r"not shape \(3,\)"),
        (None, "not None"),
        ([[0, 0, 0], [0]], "not this list"),
        (np.zeros((0, 3)), "no candidates"),
        ([], "no candidates"),
        ([[0, 0, 0], [0, np.nan, 0]], "variable 1 of candidate 1 is nan"),
        ([[0, 0, 1.5]], "variable 2 of candidate 0 is 1.5, and must lie from -3 to 1"),
    ],
)
def test_a_faulty_ask_is_named_before_anything_is_evaluated(asked, complaint):
    class Faulty(Forgetful):
        def ask(self):
            return asked

    problem = fenced_line()
    with pytest.raises(PipeoptError, match=f'Strategy "faulty" has a faulty ask.*{complaint}'):
        Run(problem, Faulty, 1).advance(10)
    assert not problem.batches


@pytest.mark.parametrize(
    "front", [None, np.zeros((3, 2)), (np.zeros((2, 3)), [[1, 2]], [0]), ([[1], [1, 2]], 0, 0)]
)
def test_a_faulty_front_is_named(front):
    class Faulty(Forgetful):
        def front(self):
            return front

    run = Run(fenced_line(), Faulty, 1)
    run.advance(10)
    with pytest.raises(PipeoptError, match="faulty front"):
        run.front()


@pytest.mark.parametrize(
    ("score", "complaint"),
    [
        (lambda x: (x[:, :1], x[:, 0]), r"objectives of shape \(10, 1\)"),
        (lambda x: (x * np.nan, x[:, 0]), "not finite"),
        (lambda x: (x, -x[:, 0]), "negative"),
    ],
)
def test_a_faulty_problem_is_named(score, complaint):
    with pytest.raises(PipeoptError, match=complaint):
        Run(Recorded(box(2), score), Forgetful, 1).step(0)


def test_starts_outside_the_bounds_are_refused():
    with pytest.raises(InputError, match=r"starting candidates.*variable 0 of candidate 0 is 2"):
        Run(fenced_line(), Forgetful, 1, starts=np.array([[2.0, 0, 0]]))


def test_a_strategy_that_changes_its_scores_in_place_cannot_change_what_is_kept():
    class Rescaling(Forgetful):
        def tell(self, objectives, violation):
            objectives *= 0

    run = Run(fenced_line(), Rescaling, 1, keep_all=True)
    run.advance(50)
    assert run.front().objectives.sum(axis=1).min() >= 1.5


def test_numbers_and_none_come_back_as_they_were_saved():
    saved = Forgetful(box(2), np.random.default_rng(0))
    values = {"count": 3, "step": 0.5, "done": True, "phase": "late", "leader": None}
    vars(saved).update(values)
    fresh = Forgetful(box(2), np.random.default_rng(0))
    fresh.leader = np.ones(2)
    fresh.restore(through_file(saved.state()))
    for name, value in values.items():
        assert repr(getattr(fresh, name)) == repr(value)


def test_an_attribute_that_cannot_be_saved_is_named_unless_it_is_left_out():
    class WithTable(Forgetful):
        def tell(self, objectives, violation):
            self.table = {"best": objectives.min()}

    class Declared(WithTable):
        remembered = ("asked",)

    runs = Run(fenced_line(), WithTable, 1), Run(fenced_line(), Declared, 1)
    for run in runs:
        run.step(0)
    with pytest.raises(PipeoptError, match='attribute "table" is a dict'):
        runs[0].state()
    assert list(runs[1].strategy.state()) == ["asked"]


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937])
def test_a_generator_carries_on_where_it_was_saved(kind):
    rng, other = np.random.Generator(kind(1)), np.random.Generator(kind(2))
    rng.random(3, dtype=np.float32)  # leaves half of a 64-bit draw waiting
    restore_generator(other, save_generator(rng))
    np.testing.assert_array_equal(rng.random(5, dtype="f4"), other.random(5, dtype="f4"))
