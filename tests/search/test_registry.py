from dataclasses import dataclass
from typing import Literal

import pytest

from pipeopt.errors import InputError
from pipeopt.search.algorithms.registry import (
    PUBLISHED,
    check_strategy,
    find_strategy,
    make_parameters,
    strategy_names,
)
from pipeopt.search.strategy import Strategy

PLUG_IN = """
from pipeopt.search.strategy import Strategy

class Mine(Strategy):
    ask = tell = front = lambda self: None
"""

ENTRY_POINTS = """
[pipeopt.strategies]
mine = my_strategies:Mine
broken = my_strategies:Missing
ccmopso = my_strategies:Mine
"""


@pytest.fixture
def installed_plug_in(tmp_path, monkeypatch):
    (tmp_path / "my_strategies.py").write_text(PLUG_IN)
    record = tmp_path / "my_strategies-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: my_strategies\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)


def test_the_published_five_come_first_and_answer_to_their_names():
    assert tuple(strategy_names()[:5]) == PUBLISHED
    assert [find_strategy(name.upper()).name for name in PUBLISHED] == list(PUBLISHED)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "amopso-da"'):
        find_strategy("amopso_da")


def test_another_package_adds_a_strategy_but_replaces_none(installed_plug_in):
    assert strategy_names().count("mine") == strategy_names().count("ccmopso") == 1
    assert find_strategy("mine").title == "Mine"
    assert find_strategy("ccmopso").title == "CCMOPSO"


def test_a_plug_in_that_cannot_load_is_named(installed_plug_in):
    with pytest.raises(InputError, match='"broken" could not be loaded from my_strategies:Missing'):
        find_strategy("broken")


def test_an_incomplete_strategy_is_told_what_it_lacks():
    class Half(Strategy):
        def ask(self):
            pass

    with pytest.raises(InputError, match=r"Half must define front\(\), tell\(\)"):
        check_strategy(Half)
    with pytest.raises(InputError, match="not a strategy"):
        check_strategy(dict)


def test_overrides_replace_only_the_defaults_that_they_name():
    parameters = make_parameters(find_strategy("ccmopso"), {"group_size": 10, "mutation": 1})
    assert (parameters.group_size, parameters.mutation, parameters.inertia) == (10, 1, 0.729)


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"populaton": 5}, 'no parameter "populaton". Did you mean "population"'),
        ({"population": 1}, "population must be from 2 to 100000, not 1"),
        ({"population": 10.5}, "population must be a whole number, not 10.5"),
        ({"population": True}, "population must be a whole number, not True"),
        ({"inertia": "0.5"}, "inertia must be a number, not '0.5'"),
        ({"inertia": float("nan")}, "inertia must be a number, not nan"),
        ({"adaptive_flight": "no"}, "adaptive_flight must be true or false"),
        (
            {"min_inertia": 0.7, "max_inertia": 0.6},
            r"min_inertia \(0.7\) must not be above max_inertia \(0.6\)",
        ),
    ],
)
def test_a_wrong_parameter_is_named_with_its_algorithm(overrides, complaint):
    with pytest.raises(InputError, match=f"Algorithm amopso-da.*{complaint}"):
        make_parameters(find_strategy("amopso-da"), overrides)


def test_the_types_in_a_plain_dataclass_are_checked_too():
    class Plain(Strategy):
        ask = tell = front = lambda self: None

        @dataclass(frozen=True)
        class Parameters:
            shape: Literal["ring", "star"] = "ring"
            size: int | None = None

    assert make_parameters(Plain, {"size": 4}).size == 4
    with pytest.raises(InputError, match='shape must be "ring" or "star", not \'line\''):
        make_parameters(Plain, {"shape": "line"})
