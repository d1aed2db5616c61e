"""The check before design use: whom it stops, whom it lets through, and what it remembers."""

import importlib
import json
import sys

import pytest

from pipeopt.errors import PipeoptError
from pipeopt.search.algorithms.registry import PUBLISHED, find_strategy, make_parameters
from pipeopt.validation import gate
from pipeopt.validation.fingerprint import fingerprint
from pipeopt.validation.gate import ensure_validated
from tests.validation.strategies import (
    Boastful,
    Crashing,
    Heedless,
    Lawless,
    NoSelection,
    OneObjective,
    RandomSearch,
    UnitBox,
)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PIPEOPT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def validated(name, **overrides):
    strategy = find_strategy(name)
    return ensure_validated(strategy, make_parameters(strategy, overrides))


@pytest.mark.parametrize("name", [*PUBLISHED, "nsga2"])
def test_sound_optimizers_pass_on_one_problem_of_each_suite(name):
    result = json.loads(json.dumps(validated(name)))
    assert result["passed"] and not result["cached"]
    assert [check["problem"] for check in result["checks"]] == [
        "zdt1",
        "dtlz2",
        "wfg4",
        "fenced",
        "catalog",
    ]


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_large_population_passes(name):
    assert validated(name, population=400)["passed"]


@pytest.mark.parametrize("strategy", [RandomSearch, Boastful, NoSelection, OneObjective])
def test_broken_optimizers_fail_and_are_not_remembered(strategy, cache):
    with pytest.raises(PipeoptError, match=r"failed validation.*zdt1.*--skip-validation"):
        ensure_validated(strategy)
    assert not cache.exists()


@pytest.mark.parametrize(
    ("strategy", "problem"), [(Lawless, "fenced"), (Heedless, "fenced"), (UnitBox, "catalog")]
)
def test_an_optimizer_that_mishandles_limits_or_choices_fails_there_alone(strategy, problem):
    with pytest.raises(PipeoptError, match=rf"IGD\+ was {problem} infinite.*falls short"):
        ensure_validated(strategy)


def test_a_crash_names_the_strategy_the_method_and_its_own_line():
    words = r'"crashing" crashed in tell\(\): IndexError: .*strategies\.py, line \d+\)'
    with pytest.raises(PipeoptError, match=words):
        ensure_validated(Crashing)


def test_parameters_that_cripple_an_optimizer_fail():
    with pytest.raises(PipeoptError, match="maoea-its"):
        validated("maoea-its", crossover_probability=0.0, mutation_probability=0.0)


def test_a_pass_is_remembered_for_the_same_parameters_only(monkeypatch):
    first = validated("ccmopso")
    assert not validated("ccmopso", inertia=0.7)["cached"]
    monkeypatch.delattr(gate, "final_front")
    assert validated("ccmopso") == first | {"cached": True}


@pytest.mark.parametrize("damage", [b"", b"\xff\xfe", b"[]", b"[1, 2, 3]", b"null", b'{"a": 1}'])
def test_a_damaged_cache_only_means_checking_again(cache, damage):
    validated("ccmopso")
    (path,) = cache.rglob("*.json")
    path.write_bytes(damage)
    assert not validated("ccmopso")["cached"]


def test_an_unwritable_cache_does_no_harm(cache):
    cache.write_text("a file where the folder should be")
    assert validated("ccmopso")["passed"]


def test_editing_a_plug_in_or_its_helper_changes_the_fingerprint(tmp_path, monkeypatch):
    source = "import plug_helper\nfrom pipeopt.search.strategy import Strategy\n"
    (tmp_path / "plug_in.py").write_text(source + "class Mine(Strategy): pass\n")
    (tmp_path / "plug_helper.py").write_text("STEP = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    strategy = importlib.import_module("plug_in").Mine
    seen = {fingerprint(strategy)}
    for name in ("plug_in", "plug_helper"):
        with (tmp_path / f"{name}.py").open("a") as file:
            file.write("EDITED = True\n")
        seen.add(fingerprint(strategy))
    del sys.modules["plug_in"], sys.modules["plug_helper"]
    assert len(seen - {None}) == 3


def test_a_class_made_in_a_function_is_never_remembered():
    class Local(RandomSearch):
        pass

    assert fingerprint(Local) is None
