"""Faulty [[pumps]], [[tanks]] and [energy] tables are refused with the place, cause and fix."""

import pytest

from pipeopt.errors import InputError
from tests.design.decisions.plants import RULES, problem_of, scheme


def option(keys):
    return f'[[pumps]]\nids = "Duty"\noptions = [{{ name = "A", cost = 1, {keys} }}]'


TANK, SCHEDULE = '[[tanks]]\nids = "East"\n', '[[pumps]]\nids = "Duty"\nschedule = true\n'
STEADY = '\n[[scenario]]\nat = "peak"'
FAULTS = {
    option("curve = [[0, 50], [20, 60], [40, 30]]"): r"line 3, .*curve: the head must fall",
    option("curve = [[20, 60], [10, 70]]"): "by rising flow",
    option("curve = [[0, 60]]"): "a flow and a head above 0",
    option("curve = [[20, 60, 70]]"): "pairs of numbers",
    option("curve = [[0, 100], [50, 99.999], [51, 1]]"): "cannot fit a curve",
    option('curve = [["20 psi", 60]]'): "is not a flow",
    option("curve = [20, 60], efficiency = 0.72"): "in per cent",
    option("curve = [20, 60], efficiency = [[30, 70], [10, 50]]"): "by rising flow",
    option("curve = [20, 60]").replace('"A"', '"Keep"'): 'cannot be named "Keep"',
    '[[pumps]]\nids = "Duty"': "nothing is to be decided",
    '[[pumps]]\nids = "Dutty"\noptional = true': 'no pump "Dutty". Did you mean "Duty"',
    '[[pumps]]\nids = "AB"\noptional = true': "is a pipe, and this key takes pumps",
    '[[pumps]]\nids = "Duty"\noptional = true\nmax_starts = 2': "max_starts needs schedule",
    SCHEDULE + "max_starts = 1.5": "a whole number",
    SCHEDULE + SCHEDULE: r'"Duty" is already in pumps\[1\]',
    SCHEDULE + STEADY: "a schedule needs an extended scenario",
    SCHEDULE + '[[scenario]]\nduration = "12:00"': "of at least a day",
    TANK + "volumes = [300, 600]\ncosts = [1]": "one cost for each volume, in order: 2, not 1",
    TANK + "volumes = [300]\ncosts = [1]" + STEADY: "no scenario is extended",
    TANK + "volumes = [0]\ncosts = [1]": "write optional = true",
    TANK + 'volumes = ["3 m"]\ncosts = [1]': "is not a volume",
    TANK + "volumes = [3]\ncost = [1]": 'Did you mean "costs"',
    '[[tanks]]\nids = "Sump"\noptional = true': "is a reservoir",
    "[energy]\nyears = 20\ndiscount_rate = 4": "write 4% as 0.04",
    "[energy]\ndiscount_rate = 0.04": "needs years",
    "[energy]\nprice = [1, 2, 3, 4, 5]": "5 prices do not divide a day",
    '[energy]\nscenario = "dya"\n[[scenario]]\nname = "day"': 'no scenario "dya"',
}  # fmt: skip


def refused(path, text, message):
    path.with_suffix(".toml").write_text(text)
    with pytest.raises(InputError, match=message) as error:
        problem_of(path, None)
    assert str(error.value).startswith("scheme.")


def edited(path, old, new):
    path.write_text(path.read_text().replace(old, new))
    return path


@pytest.mark.parametrize("text", FAULTS)
def test_a_faulty_table_is_refused(text, tmp_path):
    refused(scheme(tmp_path), text, FAULTS[text])


def test_a_tank_with_a_volume_curve_can_be_left_out_but_not_resized(tmp_path):
    path = edited(scheme(tmp_path), "6 14 0\n", "6 14 0 cone\n")
    edited(path, " big 34", " cone 0 0\n cone 3 200\n cone 6 900\n big 34")
    refused(path, TANK + "volumes = [300]\ncosts = [1]", "volume curve, which cannot be scaled")
    problem = problem_of(path, {"tanks": {"ids": "East", "optional": True}})
    assert problem.decisions.kinds[0].cells == [["0", "keep"]]


def test_a_schedule_needs_pattern_steps_that_fit_a_day(tmp_path):
    refused(edited(scheme(tmp_path), "Timestep 2:00", "Timestep 5:00"), SCHEDULE, "divide a day")
    refused(scheme(tmp_path, start="0:30"), SCHEDULE, "a whole number of them")


def test_a_rule_that_would_be_left_with_only_an_else_is_refused(tmp_path):
    rules = RULES.replace("RULE west", "ELSE PUMP Assist STATUS IS CLOSED\nRULE west")
    refused(scheme(tmp_path, rules), SCHEDULE, "rule number 2 .* Split it in two")


def test_a_fault_in_energy_is_an_error_only_where_energy_is_priced(tmp_path):
    path = edited(scheme(tmp_path), "Assist Price 0.3", "Assist Pattern missing")
    refused(path, "[energy]", r'line 46: "Pump Assist Pattern missing" is not a valid row')
    assert problem_of(path, {}).energy is None


def test_free_energy_is_refused_where_it_would_be_minimised(tmp_path):
    path = edited(edited(scheme(tmp_path), "Price 0.", "Price 0 ;"), "Charge 0.8", "Charge 0")
    refused(path, 'objectives = ["energy_cost"]', "gives no price of energy")
    assert problem_of(path, {"objectives": ["energy"]}).energy


def test_a_candidate_pump_that_nothing_opens_is_announced(tmp_path):
    path = scheme(tmp_path, "[STATUS]\nAssist Closed")
    for schedule in (False, True):
        given = {"pumps": {"ids": "all", "optional": True, "schedule": schedule}}
        lines = problem_of(path, given).decisions.kinds[0].describe()
        assert ("No option of pump Assist would ever run" in lines[-1]) != schedule
