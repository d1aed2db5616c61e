"""Pumps, tanks and schedules in both engines and in exports, held against EPANET 2.3."""

import numpy as np
import pytest

import pipeopt
from pipeopt.checks.compliance import check_design
from pipeopt.errors import PipeoptError
from pipeopt.handover.export import export_design
from pipeopt.hydraulics.engine import UNSOLVED
from tests import judge
from tests.design.decisions.plants import CONTROLS, OPTIONS, RULES, problem_of, scheme, spec

VARIANTS = {
    "controls": ({"operation": CONTROLS}, ()),
    "rules": ({"operation": RULES}, ()),
    "a pump of constant power": ({"assist": "POWER 12"}, ()),
    "one schedule among controls": ({"operation": CONTROLS, "start": "6:00"}, ("Assist",)),
    "one schedule among rules": ({"operation": RULES}, ("Duty",)),
    "two schedules, one at a lower speed": (
        {"assist": "HEAD small SPEED 0.95"},
        ("Duty", "Assist"),
    ),
}


def random_designs(problem, count):
    options = problem.decisions.n_options
    designs, others = np.random.default_rng(0).integers(0, options, (2, count, len(options)))
    return (designs | others * (options == 2)).astype(np.uint8)  # pumps are mostly on


def design_of(problem, **cells):
    row = problem.confirm(problem.as_drawn[None]).iloc[0].copy()
    for name, cell in cells.items():
        row[name.replace("_", ":")] = cell
    return problem.decisions.designs_of(row)[0]


def exported(problem, design, path):
    path.write_bytes(export_design(problem, design, check_design(problem, design)).data)
    return path


@pytest.mark.parametrize("name", VARIANTS)
def test_the_kernel_epanet_and_the_export_in_2_3_agree(name, tmp_path):
    drawing, scheduled = VARIANTS[name]
    problem = problem_of(scheme(tmp_path, **drawing), spec(scheduled))
    designs = random_designs(problem, 96)
    found, confirmed = problem.assessor.assess(designs), problem.assessor.confirm(designs)
    checks = [check_design(problem, design) for design in designs]
    solutions = [check.scenarios[0].solution for check in checks]
    # A tank that opens and shuts by the second, or runs dry, magnifies any rounding.
    is_calm = [len(s.times) < 80 and (s.heads[:, -2:] > [158.51, 159.51]).all() for s in solutions]
    rows = np.flatnonzero(is_calm & (confirmed.violation < 100))
    assert len(rows) >= 20 and problem.assessor.kernel.handed_over < 10
    assert found.violation[rows] == pytest.approx(confirmed.violation[rows], abs=0.02)
    assert found.figures[rows] == pytest.approx(confirmed.figures[rows], abs=0.02, rel=1e-3)
    assert [check.feasible for check in checks] == list(confirmed.violation == 0)

    table = problem.confirm(designs)
    assert {"0", "keep", "400", "1500"} <= {*table["tank:East"][rows], *table["tank:West"][rows]}
    assert "none" in set(table["pump:Assist"][rows])
    if "power" in name:  # which EPANET 2.3.5 makes 34% too great in metric units
        rows = rows[table["pump:Assist"][rows] != "keep"]
    for row in rows[:12]:
        path = exported(problem, designs[row], tmp_path / f"{row}.inp")
        assert judge.energy_cost(path) == pytest.approx(table["energy_cost"][row], rel=2e-3)
        levels = [series[-1] + 0.5 for series in judge.replay(path, days=1).reserves.values()]
        assert levels == pytest.approx(solutions[row].heads[-1, -2:] - [158, 159], abs=0.02)


def test_steady_scenarios_see_the_schedule_and_what_is_left_out(tmp_path):
    scenarios = [{"extended": True}, {"at": "7:00", "fire_flow": {"C": 20}}]
    path = scheme(tmp_path, operation="", start="4:00")
    problem = problem_of(path, spec(("Duty", "Assist"), scenario=scenarios))
    designs, fire = random_designs(problem, 64), np.array([1])
    found = problem.assessor.assess(designs, cases=fire)
    plain = problem_of(path, spec(("Duty", "Assist"), scenario=scenarios), "epanet")
    expected = plain.assessor.assess(designs, cases=fire)
    solved = expected.violation < UNSOLVED
    assert solved.sum() > 40 and ((found.violation < UNSOLVED) == solved).all()
    assert found.figures[solved] == pytest.approx(expected.figures[solved], abs=0.01, rel=1e-4)
    for hours, is_on in (("on 6:00-8:00", True), ("on 0:00-6:00, 8:00-24:00", False)):
        solution = problem.assessor.solve(design_of(problem, schedule_Duty=hours), 1)
        assert (solution.flows[0, problem.network.link_index["Duty"]] > 1) == is_on


def test_a_result_depends_on_no_design_solved_before(tmp_path):
    for engine in ("epanet", "batch"):
        problem = problem_of(scheme(tmp_path, RULES, "POWER 12"), spec(("Duty",)), engine)
        designs = random_designs(problem, 40)
        forward, back = (problem.assessor.assess(each) for each in (designs, designs[::-1]))
        assert np.array_equal(forward.figures, back.figures[::-1])


def test_an_export_is_evaluated_as_the_design(tmp_path):
    given = spec(("Assist",))
    problem = problem_of(scheme(tmp_path), given)
    hours = "on 0:00-4:00, 22:00-24:00"
    for number, cells in enumerate([
        {"pump_Duty": "C", "pump_Assist": "A", "tank_East": 400, "schedule_Assist": hours},
        {"pump_Assist": "none", "tank_West": 0, "tank_East": 1500, "pipe_AB": 150},
        {"tank_East": 0, "pipe_AB": 200, "schedule_Assist": "off"},
    ]):  # fmt: skip
        design = design_of(problem, **cells)
        row = problem.confirm(design[None]).iloc[0]
        measures = pipeopt.evaluate(exported(problem, design, tmp_path / f"{number}.inp"), given)
        for name in ("cost", "capital_cost", "energy", "energy_cost", "pump_starts"):
            assert measures["measures"][name] == pytest.approx(row[name], rel=1e-4)


def test_an_export_changes_only_what_it_must(tmp_path):
    path = scheme(tmp_path, RULES)
    problem = problem_of(path, spec(("Duty",)))
    cells = {"schedule_Duty": "on 0:00-8:00, 22:00-24:00", "pump_Duty": "A", "tank_East": 400}
    before = path.read_text().splitlines()
    after = exported(problem, design_of(problem, **cells), tmp_path / "out.inp").read_text()
    lines = after.splitlines()
    assert [line for line in lines if line not in before] == [
        " East 158 3 0.5 6 9.62284986982 0 ;pipeopt: build",  # 400 m3 in 5.5 m
        " Duty Sump PS HEAD Duty_head PATTERN Duty_schedule ;pipeopt: replace A",
        " ;PUMP: chosen by pipeopt",
        " Duty_head 30 72",
        " ;EFFICIENCY: chosen by pipeopt",
        " Duty_efficiency 30 80",
        " Duty_schedule 1 1 1 1 0 0 0 0 0 0 0 1",
        ";THEN PUMP Duty STATUS IS CLOSED",
        ";RULE low",
        ";IF TANK East LEVEL BELOW 2.5",
        ";THEN PUMP Duty STATUS IS OPEN",
        ";AND PUMP Duty STATUS IS OPEN",
        ";AND PUMP Duty STATUS IS CLOSED",
        "; Pump Duty Efficiency best",
        " Pump Duty Efficiency Duty_efficiency",
    ]
    assert ";THEN PUMP Duty STATUS IS CLOSED\nTHEN PUMP Assist STATUS IS CLOSED" in after


@pytest.mark.parametrize("ending", ["[END]\n", "", "\n"])
def test_sections_that_a_file_lacks_are_added(ending, tmp_path):
    path = tmp_path / "bare.inp"
    path.write_bytes(
        b"[JUNCTIONS]\r\nJ 10 5\r\n[RESERVOIRS]\r\nR 0\r\n[TANKS]\r\nT 40 2 0 4 30\r\n"
        b"[PIPES]\r\nP J T 100 200 130\r\n[PUMPS]\r\nU R J POWER 5\r\n[OPTIONS]\r\nUnits LPS"
        + (b"\r\n" + ending.encode() if ending else b"")
    )
    given = {
        "pumps": [{"ids": "U", "options": OPTIONS[0], "schedule": True}],
        "energy": {"price": [0.1, 0.3], "demand_charge": 2},
        "scenario": {"duration": "24:00"},
    }
    problem = problem_of(path, given)
    data = exported(problem, problem.largest, tmp_path / "out.inp").read_bytes()
    assert all(b"[%s]\r\n" % name in data for name in (b"CURVES", b"PATTERNS", b"ENERGY"))


@pytest.mark.parametrize("engine", ["epanet", "batch"])
@pytest.mark.parametrize(
    "curve, broken",
    [
        ([[30, 72]], None),
        ([[0, 130], [8, 120], [14, 110], [20, 95]], "pump_flow"),
        ([[30, 40]], "pump_lift"),
    ],
)
def test_a_chosen_pump_must_run_on_its_curve(engine, curve, broken, tmp_path):
    """The tanks stand 61 m above the sump. One point at 40 m gives a shutoff head of 53 m."""
    given = {
        "pumps": [{"ids": "Duty", "options": {"name": "new", "curve": curve, "cost": 1}}],
        "scenario": {"at": "0:00"},
    }
    problem = problem_of(scheme(tmp_path, operation=""), given, engine)
    limits = check_design(problem, problem.largest).scenarios[0].limits
    assert [limit.name for limit in limits if limit.broken] == [broken] * bool(broken)
    assert (problem.assess(problem.largest[None])[0].violation[0] > 0) == bool(broken)


def test_starts_are_counted_round_midnight(tmp_path):
    problem = problem_of(scheme(tmp_path, operation=""), spec(("Duty", "Assist")))
    for hours, starts in {
        "on 0:00-24:00": 0,
        "on 0:00-12:00, 20:00-24:00": 1,
        "on 0:00-2:00, 4:00-6:00, 8:00-10:00, 12:00-20:00, 22:00-24:00": 4,
        "on 0:00-2:00, 4:00-6:00, 8:00-22:00": 3,
    }.items():
        tanks = {"tank_East": 1500, "tank_West": 1500}
        design = design_of(problem, schedule_Duty=hours, schedule_Assist="off", **tanks)
        row = problem.confirm(design[None]).iloc[0]
        assert (row["schedule:Duty"], row["pump_starts"]) == (hours, starts)
        assert any(map(np.any, problem.decisions.excesses(design[None]).values())) == (starts > 3)


def test_by_default_a_schedule_must_leave_its_tanks_as_full_as_it_found_them(tmp_path):
    given = spec(("Duty", "Assist"), limits={"min_pressure": 20, "nodes": "demand"})
    ends = problem_of(scheme(tmp_path), given).limits.end_head[0, 1:]
    assert ends == pytest.approx([161, 161.5], abs=0.001)


@pytest.mark.parametrize("engine", ["epanet", "batch"])
def test_a_tank_a_moment_short_of_empty_gives_no_water_and_is_refused(engine, tmp_path):
    """100 L/s empty 12.57 m2 by 8 mm a second, so 3 mm are gone in 0.4 s: too soon for a step.

    Plain EPANET draws on it for the whole hour, and so keeps the pressure that it gives.
    """
    (path := tmp_path / "moment.inp").write_text(
        "[JUNCTIONS]\nJ 0 100\n[RESERVOIRS]\nR 30\n[TANKS]\nT 50 0.003 0 4 4\n[PIPES]\n"
        "out T J 100 400 130\nspare R J 100 400 130 0 CV\n[TIMES]\nDuration 1\n[OPTIONS]\nUnits LPS"
    )
    assert judge.replay(path, days=1 / 24).times.tolist() == [0, 3600]
    given = {"tanks": {"ids": "T", "optional": True}, "limits": {"tank_refill": False}}
    scores, found = problem_of(path, given, engine).assess(np.array([[0], [1]], np.uint8))
    assert scores.violation == pytest.approx([0, 1])
    assert found.figures[0, 4] == pytest.approx(found.figures[1, 4], abs=0.001)


def test_an_export_that_drifts_is_passed_only_if_it_meets_the_limits_itself(tmp_path):
    def drifted(problem):
        check = check_design(problem, problem.as_drawn)
        later = check.scenarios[0]._replace(heads=check.scenarios[0].heads + 0.3)
        return export_design(problem, problem.as_drawn, check._replace(scenarios=[later]))

    assert drifted(problem_of(scheme(tmp_path), spec())).data
    with pytest.raises(PipeoptError, match="junction B misses the minimum pressure"):
        drifted(problem_of(scheme(tmp_path), spec(limits={"min_pressure": 41, "nodes": "demand"})))
