"""Reading specs: as people save them, with their mistakes, and under flags and defaults."""

import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.brief.inputs import Brief, StoredBrief, load_brief
from pipeopt.brief.spec.parsing import parse_toml, spec_text, validate_spec
from pipeopt.brief.spec.place import Place
from pipeopt.checks.summary import describe_problem
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from tests.brief.briefs import TWO_LOOP, problem_of
from tests.support import NETWORKS

CLEAN = """\
objectives = ["cost", "todini_index"]  # the client's "must-haves"
currency = "€"
[catalog.default]
diameters = ["6 in", 300]
unit_costs = [16, 50]
[[pipes]]
ids = ["1", "2"]
same_size = true
[limits]
min_pressure_at = { "7" = -2 }
"""

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "smart quotes": CLEAN.replace('"cost"', "“cost”").replace('"1"', "‘1’").encode("cp1252"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u200b\u3000").encode(),
    "full-width marks": CLEAN.replace("16, 50", "16，50").replace("-2", "−2").encode(),
    "integer ids": CLEAN.replace('["1", "2"]', "[1, 2]").replace('"7"', "7").encode(),
    "python's truth": CLEAN.replace("true", "True").encode(),
    "pasted from markdown": f"```toml\n{CLEAN}```\n".encode(),
    "one stray byte": f"# Zoë Müller, Besançon\n{CLEAN}".encode().replace("€".encode(), b"\x80"),
    "padding": CLEAN.encode() + b"\x1a\0\0",
    "single brackets": CLEAN.replace("[[pipes]]", "[pipes]").replace(".default", "").encode(),
}


def load(folder, data, **flags):
    path = folder / "s.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_brief(TWO_LOOP, path, **flags)


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_spec_reads_the_same_however_it_was_saved(tmp_path, form):
    spec = load(tmp_path, SAVED_AS[form]).spec
    assert spec == load(tmp_path, CLEAN).spec
    assert (spec.currency, spec.pipes[0].ids) == ("€", ["1", "2"])
    assert spec.limits.min_pressure_at == {"7": -2}


def test_quotes_inside_proper_text_and_dotted_ids_survive():
    text = spec_text('[[scenario]]\nname = "the “big” fire"\ndemands = { J.1 = 3 }'.encode())
    place = Place("s.toml", text)
    scenario = validate_spec(parse_toml(place), place).scenarios[0]
    assert (scenario.name, scenario.demands) == ("the “big” fire", {"J.1": 3})


SIZES = "[catalog.default]\ndiameters = [100, 200]\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("[limits]\nmin_presure = 3", 2, 'Did you mean "min_pressure"?'),
        ("\n[[scenarios]]", 2, 'Did you mean "scenario"?'),
        ("min_pressure = 3", 1, "belongs under [limits]"),
        ('objectives = ["cost", "resilience"]', 1, '"network_resilience"'),
        ("objectives = []", 1, "one or more"),
        ("[limits]\nmin_pressure = 30,5", 2, "decimal point"),
        ("[limits]\nmin_pressure = 40 psi", 2, "in quotes"),
        ('[limits]\nmin_pressure = "40 gpm"', 2, "not a pressure"),
        ("[limits]\nmin_pressure = nan", 2, "finite"),
        ("[limits]\nmin_pressure = true", 2, "expected a number"),
        ("[limits]\nmax_velocity = 0", 2, "above 0"),
        ('[limits]\nexempt = [\n"2",\n"77"]', 4, 'Did you mean "7"?'),
        ("[limits]\nexempt = [1]", 2, "is a reservoir"),
        ("[limits]\nexempt = [2, 3, 4, 5, 6, 7]", 2, "every junction is exempt"),
        ("[[pipes]]\nids = [1]\n[[pipes]]\nids = [2, 1]", 4, "already in pipes[1]"),
        ("[[pipes]]\nids = [9]", 2, "pipes include 1, 2, 3"),
        ('[[pipes]]\ntag = "new"', 2, "no pipe has the tag"),
        ('[[pipes]]\nids = [1]\naction = "rehab"', 3, 'Did you mean "rehabilitate"?'),
        ('[[pipes]]\nids = [1]\ncatalog = "defalt"', 3, 'Did you mean "default"?'),
        ("[[pipes]]\nids = [1]\ntwins = [2]", 1, 'needs action = "rehabilitate"'),
        ('[[pipes]]\nids = [1]\naction = "rehabilitate"\ntwins = [2]', 4, "same nodes"),
        (SIZES, 1, "one of unit_costs, formula or file"),
        (SIZES + "unit_costs = [1, 1,200]", 3, "2 diameters but 3 prices"),
        (SIZES + "unit_costs = [1, 2]\nroughness = 0.1", 4, "Hazen-Williams C"),
        (SIZES + "formula = { b = 2, alfa = 3 }", 3, 'Did you mean "alpha"?'),
        ("[catalog.a]\ndiameters = [0.1, 0.2]\nunit_costs = [1, 2]", 2, "no pipe size"),
        ('[catalog.a]\ndiameters = [152.4, "6 in"]\nunit_costs = [1, 2]', 2, "twice"),
        ('[catalog.a]\nfile = "gone.csv"', 2, "gone.csv does not exist"),
        ('[[scenario]]\nat = "6pm"', 2, '"18:00"'),
        ("[[scenario]]\n[[scenario]]\nlimits = { max_velocty = 3 }", 3, "scenario[2].limits"),
        ("[[scenario]]\nfire_flow = { flow = 3 }", 2, "give both keys"),
        ('[[scenario]]\nname = "a"\n[[scenario]]\nname = "a"', 4, "two cases"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, words):
    with pytest.raises(InputError) as raised:
        DesignProblem(load(tmp_path, text))
    assert str(raised.value).startswith(f"s.toml, line {line}")
    assert words in str(raised.value)


def test_counts_beyond_the_stated_limits_are_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 250"):
        problem_of(catalog={"diameters": range(10, 270), "formula": {"b": 1, "alpha": 1}})
    with pytest.raises(InputError, match="limit of 2,000"):
        problem_of(scenario=[{}] * 2001)
    with pytest.raises(InputError, match="limit of 10 MB"):
        load(tmp_path, b"#" * 10_000_001)


WORDS = """objectives catalog default diameters unit_costs formula pipes ids tag action limits
exempt min_pressure max_pressure_at scenario at fire_flow flow at_each closed demands 2 7"""
KEYS = st.sampled_from(WORDS.split())
VALUES = st.recursive(
    st.one_of(KEYS, st.integers(-2, 300), st.floats(), st.booleans()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(st.sampled_from(["limits", "scenario", "pipes", "catalog"]), KEYS, VALUES)
def test_any_tables_give_a_problem_or_an_input_error(table, key, value):
    try:
        problem = problem_of(**{table: {key: value}})
    except InputError as error:
        assert str(error).startswith(f"the spec, {table}")
    else:
        assert problem.costs.shape[0] == problem.space.n_variables > 0


def test_without_a_spec_the_defaults_are_announced(tmp_path):
    network = tmp_path / "tunnels.inp"
    network.write_bytes((NETWORKS / "new_york.inp").read_bytes())
    brief = load_brief(network)
    notes = " ".join(brief.notes)
    assert "no spec" in notes and "30 psi" in notes and "illustrative" in notes
    sizes = brief.spec.catalogs["default"].diameters
    assert sizes[0] <= 60 and sizes[-1] >= 204


def test_flags_override_the_spec(tmp_path):
    prices = tmp_path / "list.csv"
    prices.write_text("Diameter (in),Price (GBP/ft)\n6,10\n12,30\n")
    text = CLEAN.replace("[[pipes]]", "roughness = 100\n[[pipes]]")
    brief = load(
        tmp_path, text, objectives="min_surplus_head, cost", catalog=prices, min_pressure="100 ft"
    )
    problem = DesignProblem(brief)
    assert problem.objectives == ("min_surplus_head", "cost")
    assert brief.spec.currency == "GBP"
    assert problem.limits.min_head[0, 0] == pytest.approx(150 + 30.48)
    assert problem.costs[0] == pytest.approx([2000 * 10 / 0.3048, 2000 * 30 / 0.3048])
    assert (problem.sizing.roughness == 100).all()
    with pytest.raises(InputError, match=r"^--objectives: unknown measure"):
        load(tmp_path, CLEAN, objectives=["cost", "todini"])


def test_a_price_list_is_found_by_a_windows_path(tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "prices.csv").write_text("diameter,price\n100,7\n200,9\n")
    brief = load(tmp_path, '[catalog.default]\nfile = ".\\new\\prices.csv"')
    assert DesignProblem(brief).costs[0].tolist() == [7000, 9000]


def test_a_brief_survives_a_run_folder_and_a_pickle(tmp_path):
    brief = load_brief(NETWORKS / "town.inp", min_pressure=22)
    assert set(brief.files()) == {"town.inp", "town.toml", "town_prices.csv"}
    for name, data in brief.files().items():
        (tmp_path / name).write_bytes(data)
    record = StoredBrief(**json.loads(json.dumps(brief.stored().model_dump(), allow_nan=False)))
    for copy in (Brief.restored(record, tmp_path), pickle.loads(pickle.dumps(brief))):
        assert copy.spec == brief.spec
        assert describe_problem(DesignProblem(copy)) == describe_problem(DesignProblem(brief))


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("minimum_pressure", "min_pressure"), ("pressure_min", "min_pressure"),
        ("MaxVelocity", "max_velocity"), ("max_velocty", "max_velocity"), ("exmept", "exempt"),
        ("max_tank_refill", None), ("min_headloss_gradient", None), ("max_outage_supply", None),
        ("min_taper_breaks", None), ("max_water_age", None), ("max_flow", None), ("pressure", None),
    ],
)  # fmt: skip
def test_only_a_likely_misspelling_of_a_key_gets_a_suggestion(key, meant):
    with pytest.raises(InputError) as error:
        load_brief(NETWORKS / "two_loop.inp", {"limits": {key: 1}})
    assert (f'Did you mean "{meant}"' if meant else f'"{key}". The keys') in str(error.value)


def test_a_guessed_code_page_is_announced(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_bytes('currency = "€"  # Höhe\n[catalog]\nfile = "p.csv"'.encode("cp1252"))
    (tmp_path / "p.csv").write_bytes("Diamètre;Prix (€/m)\nDN100;5".encode("cp1252"))
    notes = load_brief(NETWORKS / "two_loop.inp", spec).notes
    assert [note.partition(":")[0] for note in notes if "cp1252" in note] == ["spec.toml", "p.csv"]
