"""`evaluate`: the network exactly as drawn, against EPANET run by WNTR."""

import csv
import json

import pytest

from pipeopt.brief.spec.values import seconds_of
from pipeopt.checks.evaluation import evaluate_network
from pipeopt.errors import InputError
from tests.brief.briefs import PUBLIC_MODELS, TWO_LOOP, edited_two_loop
from tests.support import DATA, NETWORKS, run_pipeopt, shared

INPUTS = DATA / "inputs"
TIMED = ("Net3.inp", "MICROPOLIS_v1.inp", "BWSN_Network_2.inp")  # whose links move by the clock
EXPECTED = list(csv.reader((INPUTS / "expected.csv").read_text().splitlines()))[1:]


@pytest.mark.parametrize(("name", "heads", "cause"), EXPECTED)
def test_files_as_people_save_them_give_their_pressures_or_a_cause(name, heads, cause):
    if cause:
        with pytest.raises(InputError, match=cause):
            evaluate_network(INPUTS / name)
        return
    outcome = evaluate_network(INPUTS / name, at="0:00")
    per_metre = {"m": 1, "psi": 0.4333 / 0.3048}[outcome["units"]["pressure"]]
    pressures = [value / per_metre for value in outcome["scenarios"][0]["pressures"].values()]
    assert pressures == pytest.approx([float(head) for head in heads.split()], abs=0.01)


def test_the_town_agrees_with_wntr_at_the_start_and_over_the_day(tmp_path):
    import wntr

    model = wntr.network.WaterNetworkModel(str(NETWORKS / "town.inp"))
    model.options.time.report_timestep = 300
    results = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "town"))
    pressures = results.node["pressure"][model.junction_name_list]
    spec = {"scenario": [{"at": "0:00"}, {"extended": True}]}
    start, day = evaluate_network(model, spec)["scenarios"]
    assert start["pressures"] == pytest.approx(pressures.iloc[0].to_dict(), abs=0.01)
    speeds = results.link["velocity"].iloc[0][model.pipe_name_list]
    assert start["velocities"] == pytest.approx(speeds.to_dict(), abs=0.001)
    assert day["pressures"] == pytest.approx(pressures.min().to_dict(), abs=0.05)


@pytest.mark.parametrize("name", [*PUBLIC_MODELS, "BWSN_Network_2.inp"])
def test_public_models_have_the_heads_that_epanet_gives_the_untouched_file(tmp_path, name):
    from wntr.epanet.toolkit import ENepanet
    from wntr.epanet.util import EN

    path = shared(f"networks/{name}")
    peak = evaluate_network(path, at="0:00" if name in TIMED else "peak")["scenarios"][0]
    epanet = ENepanet()
    epanet.ENopen(str(path), str(tmp_path / "report"), "")
    start = epanet.ENgettimeparam(EN.PATTERNSTART) + seconds_of(peak["time"])
    epanet.ENsettimeparam(EN.PATTERNSTART, start)
    epanet.ENopenH()
    epanet.ENinitH(0)
    epanet.ENrunH()
    heads = {n: epanet.ENgetnodevalue(epanet.ENgetnodeindex(n), EN.HEAD) for n in peak["heads"]}
    epanet.ENcloseH()
    epanet.ENclose()
    # Closed links shut these in with no demand, so their heads depend on when the solver stops.
    adrift = {"JUNCTION-12511", "JUNCTION-12513", "JUNCTION-12514"}
    assert max(abs(peak["heads"][node] - heads[node]) for node in heads.keys() - adrift) < 0.01


def test_sizes_outside_the_catalog_are_solved_and_priced_as_drawn(tmp_path):
    network = edited_two_loop(tmp_path, ("1000     508 ", "1000     482.6 "))
    outcome = evaluate_network(network, TWO_LOOP.with_suffix(".toml"))
    assert outcome["measures"]["cost"] == pytest.approx(517_000 - 20_000)
    assert outcome["scenarios"][0]["velocities"]["1"] == pytest.approx(1.7008, abs=1e-3)


def test_at_moves_every_scenario():
    outcome = evaluate_network(NETWORKS / "town.inp", at="3:30")
    assert {scenario["time"] for scenario in outcome["scenarios"]} == {"3:30"}


def test_a_scenario_that_cuts_demand_off_is_reported_not_refused():
    outcome = evaluate_network(TWO_LOOP, {"scenario": [{"closed": [6, 8]}]})
    assert not outcome["feasible"] and "junction 7" in outcome["scenarios"][0]["fault"]
    assert outcome["measures"]["min_pressure"] is None


def test_the_command_exits_0_with_json_even_where_limits_fail():
    done = run_pipeopt("evaluate", NETWORKS / "new_york.inp", "--json")
    outcome = json.loads(done.stdout)
    assert (done.returncode, outcome["feasible"], outcome["units"]["pressure"]) == (0, False, "psi")
    assert outcome["scenarios"][0]["heads"]["19"] == pytest.approx(98.82, abs=0.01)


def test_init_then_evaluate_names_the_worst_junctions_as_text(tmp_path):
    network = edited_two_loop(
        tmp_path,
        extra="[JUNCTIONS]\n[red] 170 1\n[PIPES]\n9 7 [red] 10 100 130".replace("[red]", "a[red]"),
    )
    assert run_pipeopt("init", network).returncode == 0
    done = run_pipeopt("evaluate", network, "--min-pressure", "30")
    assert "Minimum pressure: NOT MET at 1 of 7 junctions" in done.stdout
    assert "a[red]" in done.stdout and "does not meet" in done.stdout
