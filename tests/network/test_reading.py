import csv
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pipeopt.errors import InputError, PipeoptError
from pipeopt.network import toolkit
from pipeopt.network.codes import LinkValue, NodeValue
from pipeopt.network.model import LinkKind, NodeKind
from pipeopt.network.reading import add_parallel_pipes, network_from_wntr, read_network
from pipeopt.network.toolkit import Project, ToolkitError
from tests.network.samples import (
    BASE,
    EVERYTHING,
    INPUTS,
    assert_behaves_like,
    edited,
    heads,
    parse,
    plain_heads,
)
from tests.support import run_pipeopt, shared

with (INPUTS / "expected.csv").open() as file:
    EXPECTED = list(csv.reader(file))[1:]


@pytest.mark.parametrize(("name", "pressures"), [row[:2] for row in EXPECTED if row[1]])
def test_files_as_people_save_them_give_the_expected_pressures(name, pressures):
    network = read_network(INPUTS / name)
    metres = (heads(network)[0] - network.elevation)[:6] * 0.3048 / network.units.length_per_foot
    assert metres == pytest.approx([float(value) for value in pressures.split()], abs=0.01)


@pytest.mark.parametrize(
    ("name", "line"),
    [("headloss_mixed", 32), ("id_with_space", 8), ("long_id", 8), ("unconnected_node", 11),
     ("v23_leakage", 26)],
)  # fmt: skip
def test_refusals_name_the_cause_and_the_line(name, line):
    cause = next(row[2] for row in EXPECTED if row[0] == f"{name}.inp")
    with pytest.raises(InputError, match=f"{name}.inp, line {line}: .*{cause}"):
        read_network(INPUTS / f"{name}.inp")


def test_demand_behind_closed_pipes_is_refused_by_the_command():
    done = run_pipeopt("evaluate", INPUTS / "closed_off_demand.inp")
    assert done.returncode == 2
    assert "junction 7" in done.stderr.lower()


@pytest.mark.parametrize("folder", ["benchmarks", "networks"])
def test_public_models_have_the_heads_that_epanet_gives_their_untouched_files(folder):
    for path in shared(folder).glob("*.[iI][nN][pP]"):
        network = read_network(path)
        with Project(network.source) as project:
            project.open_hydraulics()
            project.start_hydraulics()
            project.run_hydraulics()
            found = project.node_values(NodeValue.HEAD)
        expected = plain_heads(path.read_bytes(), pattern_start=0)
        assert found == pytest.approx([steps[0] for steps in expected.values()], abs=1e-6), path


def test_the_model_holds_the_files_own_numbers():
    network = parse(EVERYTHING)
    assert_behaves_like(network, EVERYTHING)
    assert network.source.notes == ()
    assert (network.title, network.headloss, network.duration) == (
        "One of everything that EPANET models", "H-W", 4 * 3600,
    )  # fmt: skip
    assert network.node_kind[-2:].tolist() == [NodeKind.RESERVOIR, NodeKind.TANK]
    assert network.link_kind[[4, 9, 10]].tolist() == [
        LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP, LinkKind.PRV,
    ]  # fmt: skip
    first = (network.length[0], network.diameter[0], network.roughness[0], network.minor_loss[0])
    assert first == (400, 200, 120, 0.5)
    names = np.array(network.link_ids)
    assert names[~network.initially_open].tolist() == ["P8"]
    assert names[network.controlled].tolist() == ["P8", "Reducer", "Limiter"]
    assert network.link_tags[:2] == ("trunk", "")
    assert network.coordinates[1].tolist() == [400.5, 0]
    assert np.isnan(network.coordinates[2]).all()
    assert {link: bends.tolist() for link, bends in network.vertices.items()} == {0: [[200, 25]]}
    assert pickle.loads(pickle.dumps(network)).link_ids == network.link_ids


def test_parallel_pipes_change_nothing_until_they_are_opened():
    network = add_parallel_pipes(parse(BASE), {"twin": 1})
    np.testing.assert_allclose(heads(network), heads(parse(BASE)), atol=0.005)
    with Project(network.source) as project:
        assert project.link_ids() == network.link_ids
        assert project.link_ends(8) == (network.start_node[1], network.end_node[1])
        assert project.link_value(8, LinkValue.LENGTH) == pytest.approx(network.length[8])


def test_a_wntr_model_is_read_the_same_way_every_time():
    import wntr

    model = wntr.network.WaterNetworkModel(str(INPUTS / "base.inp"))
    network = network_from_wntr(model)
    assert_behaves_like(network, BASE, tolerance=1e-4)
    assert network.source.original.startswith(b"[TITLE]")
    with pytest.raises(InputError, match="WaterNetworkModel, not a dict"):
        network_from_wntr({})


def test_any_path_works_and_the_working_folder_is_never_touched(tmp_path, monkeypatch):
    path = tmp_path / "réseau 管网 (v2)" / "模型 1.inp"
    path.parent.mkdir()
    path.write_text(edited(BASE, ("Units CMH", "Units CMH\nHydraulics Save hyd.bin")))
    monkeypatch.chdir(path.parent)
    os.utime(path.parent, (0, 0))
    found = heads(read_network(path))
    assert found[0, 0] == pytest.approx(150 + 53.247, abs=0.01)
    assert path.parent.stat().st_mtime == 0


def test_projects_open_and_solve_in_several_threads_at_once():
    network = parse(EVERYTHING)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(heads, [network] * 40):
            assert (found == heads(network)).all()


def test_a_closed_project_and_a_refused_call_raise():
    with Project(parse(BASE).source) as project, pytest.raises(ToolkitError, match="211"):
        project.set_link_value(0, LinkValue.DIAMETER, 0)
    with pytest.raises(ToolkitError, match="closed"):
        project.node_ids()


def test_a_missing_library_names_the_variable(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "riscv64")
    monkeypatch.delenv(toolkit.LIBRARY_VARIABLE, raising=False)
    with pytest.raises(PipeoptError, match=r"riscv64.*PIPEOPT_EPANET_LIBRARY"):
        toolkit.library.__wrapped__()


def test_paths_that_cannot_be_read_say_why(tmp_path):
    (tmp_path / "town.inp").write_bytes(b"")
    for name, cause in (("twon.inp", 'not exist. Did you mean "town.inp"'), ("town.inp", "empty")):
        with pytest.raises(InputError, match=cause):
            read_network(tmp_path / name)
    with pytest.raises(InputError, match="is a folder"):
        read_network(tmp_path)
    with (tmp_path / "huge.inp").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_network(tmp_path / "huge.inp")
