"""Products, classes, works and selectors, from the spec to the export and back."""

import numpy as np
import pytest

import pipeopt
from pipeopt.brief.inputs import load_brief
from pipeopt.checks.compliance import check_design
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError, NoFeasibleDesignError
from pipeopt.handover.export import export_design
from tests import judge
from tests.brief.briefs import hazen_williams_loss, problem_of, write_network
from tests.support import CASES, NETWORKS

QUICK = {"evaluations": 300, "workers": 1, "skip_validation": True, "algorithms": ["amopso-da"]}
#: A main that falls 150 m to B, and a stub to C where nothing is drawn.
HILL = """[JUNCTIONS]
A 100 5
B 0 5
C 90 0
[RESERVOIRS]
R 150
[PIPES]
upper R A 1000 100 130
lower A B 1000 100 130
stub A C 100 100 130
[TAGS]
LINK upper trunk
LINK lower trunk
LINK stub side
NODE B hydrant
[OPTIONS]
Units LPS
"""
PUMPED = """[JUNCTIONS]
S 0 0
A 0 0
B 30 10
[RESERVOIRS]
R 0
[PIPES]
rising S A 2000 150 130
top A B 500 150 130
[PUMPS]
P R S HEAD c
[CURVES]
c 10 90
[OPTIONS]
Units LPS
"""
CLASSES = {
    "diameters": [100, 100, 150, 150],
    "names": ["100 PN10", "100 PN16", "150 PN10", "150 PN16"],
    "pressure_ratings": ["10 bar", "PN16", "1 MPa", "16 bar"],
    "unit_costs": [10, 14, 20, 28],
}
WORKS = {"ids": "all", "clean_roughness": 120, "clean_unit_cost": 3}
OLD = HILL.replace("100 130", "80 70")


@pytest.fixture
def hill(tmp_path):
    return write_network(tmp_path, HILL)


def test_a_class_covers_the_static_head_although_the_flow_hides_it(tmp_path):
    """At 101 m below the source, A has 83 m while water flows, and PN10 is 101.97 m."""
    for fall, product in ((101, "100 PN10"), (103, "100 PN16")):
        network = write_network(tmp_path, HILL.replace("A 100 5", f"A {150 - fall} 5"))
        spec = {"objectives": ["cost"], "catalog": CLASSES}
        picked = pipeopt.pick(pipeopt.optimize(network, spec, out=tmp_path / product, **QUICK))
        assert picked.schedule["product"].tolist() == [product, "100 PN16", product]


def test_a_fall_that_no_class_holds_is_refused_before_the_search(tmp_path):
    network = write_network(tmp_path, HILL.replace("R 150", "R 170"))
    with pytest.raises(NoFeasibleDesignError, match=r"pipe lower would have up to 170.00 m"):
        pipeopt.optimize(network, {"catalog": CLASSES}, out=tmp_path / "run", **QUICK)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_both_engines_hold_a_pipe_to_its_rating_at_a_pumps_shutoff(engine, tmp_path):
    """The shutoff head is 4/3 of 90 m, which is 4 m over a rating of 116 m."""
    catalog = CLASSES | {"pressure_ratings": [116, 160, 116, 160]}
    brief = load_brief(write_network(tmp_path, PUMPED), {"catalog": catalog})
    problem = DesignProblem(brief, engine)
    names = [
        [option.name for option in group.options] for group in problem.decisions.kinds[0].groups
    ]
    designs = [[names[0].index(a), names[1].index("150 PN16")] for a in ("150 PN10", "150 PN16")]
    violation = problem.assess(np.array(designs, dtype=np.uint8))[0].violation
    assert violation == pytest.approx([4, 0], abs=0.01)


def test_products_of_one_bore_are_told_apart_in_the_front_and_the_export(tmp_path):
    network = write_network(tmp_path, PUMPED)
    spec = {"catalog": CLASSES | {"pressure_ratings": [116, 160, 116, 160]}}
    front = pipeopt.optimize(network, spec, out=tmp_path / "run", **QUICK)
    assert front["pipe:rising"].isin([100, 150]).all()
    assert front["product:rising"].str.endswith("PN16").all()
    picked = pipeopt.pick(tmp_path / "run", cheapest=True, export=tmp_path / "out.inp")
    again = pipeopt.evaluate(tmp_path / "out.inp", spec)
    assert again["feasible"] and again["measures"]["cost"] == picked.figures["cost"]


def test_evaluate_finds_a_drawn_pipe_that_is_overloaded(hill):
    catalog = {"diameters": [100], "unit_costs": [1], "pressure_ratings": "10 bar"}
    outcome = pipeopt.evaluate(hill, {"catalog": catalog})
    (limit,) = outcome["scenarios"][-1]["limits"]
    assert not outcome["feasible"] and (limit["name"], limit["broken"]) == ("pressure_rating", 1)
    assert limit["worst"][0]["margin"] == pytest.approx(101.97 - 150, abs=0.01)


@pytest.mark.parametrize(
    ("works", "cells"),
    [
        (["replace"], {"leave", "replace:100", "replace:150"}),
        (["duplicate"], {"leave", "100", "150"}),
        (["clean"], {"leave", "clean"}),
        (["replace", "clean", "keep"], {"leave", "clean", "replace:100", "replace:150"}),
    ],
)
def test_works_are_offered_in_any_combination_and_keeping_is_free(works, cells, tmp_path):
    catalog = {"diameters": [100, 150], "unit_costs": [10, 20], "roughness": 130}
    problem = problem_of(
        write_network(tmp_path, OLD), catalog=catalog, pipes=[WORKS | {"works": works}]
    )
    assert set(problem.decisions.kinds[0].cells[0]) == cells
    row = problem.confirm(problem.as_drawn[None]).iloc[0]
    assert (row["cost"], row["pipe:upper"]) == (0, "leave")


def test_a_replaced_pipe_has_the_new_size_and_roughness_and_no_duplicate(tmp_path):
    catalog = {"diameters": [150], "unit_costs": [20], "roughness": 130}
    pipes = [{"ids": "upper", "works": ["replace", "duplicate"]}]
    problem = problem_of(write_network(tmp_path, OLD), catalog=catalog, pipes=pipes)
    design = np.array([problem.decisions.kinds[0].cells[0].index("replace:150")], dtype=np.uint8)
    check = check_design(problem, design)
    loss = hazen_williams_loss(10, 1000, 150, 130)
    assert check.scenarios[0].pressures[0] == pytest.approx(50 - loss, abs=0.01)
    text = export_design(problem, design, check).data.decode()
    assert "upper R A 1000 150 130 ;pipeopt: replace" in text and "_dup" not in text
    assert problem.decisions.bill(design)[["item", "cost"]].values.tolist() == [
        ["replacement", 20_000]
    ]


@pytest.mark.parametrize("seed", range(6))
def test_any_export_evaluates_to_its_own_cost_and_figures(seed, tmp_path):
    network, spec = write_network(tmp_path, OLD), {
        "catalog": CLASSES | {"roughness": 130},
        "pipes": [WORKS | {"works": ["replace", "duplicate", "clean"]}],
    }  # fmt: skip
    if seed % 2:
        network, spec = NETWORKS / "town.inp", NETWORKS / "town.toml"
    problem = DesignProblem(load_brief(network, spec), "epanet")
    rng = np.random.default_rng(seed)
    design = rng.integers(problem.largest // 2 * (seed % 2), problem.largest + 1).astype(np.uint8)
    exported = tmp_path / "exported.inp"
    exported.write_bytes(export_design(problem, design, check_design(problem, design)).data)
    row, again = problem.confirm(design[None]).iloc[0], pipeopt.evaluate(exported, spec)
    assert again["measures"] == pytest.approx(row[list(again["measures"])].to_dict(), rel=1e-4)
    assert again["feasible"] == (row["violation"] == 0)
    judge.replay(exported)
    if seed % 2 == 0:  # as the start of a new study, all that it holds is paid for
        assert DesignProblem(load_brief(exported, spec)).decisions.as_drawn.cost == 0


def test_the_fire_of_a_file_in_cms_stays_the_same_in_its_export(tmp_path):
    front = pipeopt.optimize(CASES / "cms_fire.inp", out=tmp_path / "run", **QUICK)
    picked = pipeopt.pick(front, cheapest=True, export=tmp_path / "out.inp")
    fire = pipeopt.evaluate(tmp_path / "out.inp", CASES / "cms_fire.toml")["scenarios"][1]
    assert "25 LPS" in fire["loading"]
    assert fire["pressures"]["B"] == pytest.approx(picked.figures["min_pressure"], abs=0.01)


def test_selectors(hill):
    catalog = {"diameters": [97, 141, 176], "nominal": [110, 160, 200], "unit_costs": [1, 2, 3]}
    pipes = [{"ids": "all", "max_diameter": 160}, {"tag": ["trunk"], "min_diameter": "0.16 m"}]
    fires = [{"fire_flow": {"flow": 1, "at_each": each}} for each in ("all", {"tag": "hydrant"})]
    problem = problem_of(hill, catalog=catalog, pipes=pipes, scenario=fires)
    cells = dict(zip(problem.decisions.columns, problem.decisions.kinds[0].cells, strict=True))
    assert cells == {"pipe:stub": [97, 141], "pipe:upper": [141, 176], "pipe:lower": [141, 176]}
    assert [list(case.fire_flows) for case in problem.cases] == [[0], [1], [2], [1]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"pipes": [{"tag": ["trunk", "sid"]}]}, 'no pipe has the tag "sid".*Did you mean "side"'),
        ({"pipes": [{"ids": "all", "min_diameter": 900}]}, "nominal sizes are 25.4 to 609.6 mm"),
        ({"pipes": [{"ids": "all", "works": ["clean"]}]}, "cleaning needs both"),
        ({"pipes": [{"ids": "all", "works": ["keep"]}]}, "one or more of"),
        ({"pipes": [{"ids": "all", "works": ["replace"], "action": "size"}]}, "needs action"),
        ({"pipes": [{"ids": "all"}, {"ids": "all"}]}, "finds no pipe"),
        ({"scenario": [{"fire_flow": {"flow": 1, "at_each": {"tag": "x"}}}]}, "no junction has"),
        ({"catalog": CLASSES | {"names": ["a", "b"]}}, "4 diameters but 2 names"),
        ({"catalog": {"diameters": [100, 100], "unit_costs": [1, 2]}}, "different names"),
    ],
)
def test_bad_selectors_and_catalogs_are_explained(tables, message, hill):
    with pytest.raises(InputError, match=message):
        problem_of(hill, **tables)


def test_pipes_drawn_with_no_diameter_are_sized(tmp_path):
    network = write_network(tmp_path, HILL.replace("100 130", "0 130"))
    spec = {"objectives": ["cost"], "catalog": CLASSES}
    front = pipeopt.optimize(network, spec, out=tmp_path / "run", **QUICK)
    pipeopt.pick(front, export=tmp_path / "out.inp")
    assert pipeopt.evaluate(tmp_path / "out.inp", spec)["measures"]["cost"] == 25_000
    assert pipeopt.evaluate(network, spec)["measures"]["min_pressure"] is None


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_a_least_velocity_holds_where_water_is_drawn(engine, hill):
    """5 L/s runs at 0.637 m/s in 100 mm, and at 0.283 in 150. The stub carries nothing."""
    spec = {
        "catalog": {"diameters": [100, 150], "unit_costs": [1, 2]},
        "limits": {"min_velocity": 0.5},
    }
    problem = DesignProblem(load_brief(hill, spec), engine)
    designs = np.array([[1, 0, 1], [1, 1, 1]], dtype=np.uint8)
    assert problem.assess(designs)[0].violation == pytest.approx([0, 2.17], abs=0.01)
    limit = check_design(problem, designs[1]).scenarios[0].limits[-1]
    assert (limit.name, limit.checked, limit.worst[0].id) == ("min_velocity", 2, "lower")
