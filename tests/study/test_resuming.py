import errno
import json
import os
import shutil
import signal
import sys

import numpy as np
import pytest

from pipeopt.errors import InputError, PipeoptError
from pipeopt.runs import checkpoint
from pipeopt.runs.folder import open_run
from pipeopt.study.monitor import Interrupted
from pipeopt.study.stages import optimizers, refining
from tests.study.runs import (
    SMALL,
    SMALL_FLAGS,
    TWO_LOOP,
    Listener,
    front_bytes,
    own_two_loop,
    start_pipeopt,
    study,
    wait_until,
)
from tests.support import DATA

QUICK = {"algorithms": ["amopso-da"], "evaluations": 600, "refine": False}


@pytest.fixture
def small_steps(monkeypatch):
    """One generation to a slice, and a snapshot after each round of the refinement."""
    monkeypatch.setattr(optimizers, "SLICE_SECONDS", 0)
    monkeypatch.setattr(refining, "SNAPSHOT_SECONDS", 0)


def at(stage, fraction, action):
    """A monitor that acts once, when a stage has come so far."""
    done = []

    def act(current, statuses):
        reached = min((status.fraction for status in statuses), default=0) >= fraction
        if current.startswith(stage) and reached and not done:
            done.append(True)
            action()

    return Listener(act)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("stage", "fraction"), [("Searching", 0.4), ("Refining", 0.01), ("Checking", 0), ("Stress", 0)]
)
def test_ctrl_c_writes_a_checked_front_and_resuming_ends_the_same(
    unbroken, tmp_path, small_steps, stage, fraction
):
    with pytest.raises(Interrupted):
        study(tmp_path, monitor=at(stage, fraction, ctrl_c), **SMALL)
    stopped = open_run(tmp_path)
    assert stopped.record["status"] == "interrupted"
    assert stopped.front["min_pressure"].min() >= 30
    assert front_bytes(study(tmp_path, resume=True).path) == front_bytes(unbroken.path)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_exits_130_on_ctrl_c(tmp_path):
    flags = ("--time", 600, "--skip-validation", "--workers", 1, "--out", tmp_path)
    process = start_pipeopt("optimize", TWO_LOOP, *flags)
    wait_until(lambda: (tmp_path / "checkpoint.npz").exists() or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    _, messages = process.communicate()
    assert process.returncode == 130
    assert "--resume" in messages and "Traceback" not in messages
    assert len(open_run(tmp_path).front)


def test_a_killed_run_frees_its_folder_and_resumes_with_its_own_settings(unbroken, tmp_path):
    with start_pipeopt("optimize", TWO_LOOP, *SMALL_FLAGS, "--out", tmp_path) as process:
        wait_until(lambda: (tmp_path / "run.json").exists() or process.poll() is not None)
        process.kill()
    (tmp_path / ".front.csv.partial").write_bytes(b"design,co")
    assert front_bytes(study(tmp_path, resume=True).path) == front_bytes(unbroken.path)
    assert (tmp_path / "inputs" / "two_loop.inp").exists()
    assert not list(tmp_path.glob(".*partial"))


def test_resume_without_out_takes_the_networks_latest_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monitor = Listener()
    first = study(None, monitor=monitor, resume=True, **QUICK)
    assert any("no run to resume" in note for note in monitor.notes)
    second = study(None, seed=9, **QUICK)
    study(None, network=TWO_LOOP.with_name("formula_priced.inp"), **QUICK)
    assert first.path.parent.name == "results" and first.path != second.path
    assert study(None, resume=True).path == second.path


def test_a_larger_budget_extends_a_finished_run(unbroken, finished):
    extended = study(finished, resume=True, evaluations=2500)
    assert extended.comparison["evaluations"].tolist()[:5] == [2500] * 5
    for before, after in zip(unbroken.fronts.values(), extended.fronts.values(), strict=True):
        assert after["cost"].min() <= before["cost"].min()
    points = extended.front[extended.objectives].to_numpy()
    for earlier in unbroken.front[unbroken.objectives].to_numpy():
        assert (points <= earlier).all(axis=1).any()
    with pytest.raises(InputError, match=r"--evaluations 2500.*not lower it to 1500"):
        study(finished, resume=True, evaluations=1500)


def test_a_budget_that_is_already_spent_keeps_the_refined_front(unbroken, finished):
    assert front_bytes(study(finished, resume=True, time=1e-3).path) == front_bytes(unbroken.path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 4}, "seed was 3, and is now 4"),
        ({"min_pressure": 25}, "limits.min_pressure was 30"),
        ({"objectives": "cost,todini_index"}, "objectives was"),
        ({"algorithms": ["ccmopso"]}, "algorithms was"),
        ({"parameters": {"amopso-da": {"population": 9}}}, "amopso-da.population was"),
        ({"refine": False}, "refine was true"),
    ],
)
def test_a_changed_setting_is_refused_by_name(finished, options, message):
    record = (finished / "run.json").read_bytes()
    with pytest.raises(InputError, match=message):
        study(finished, resume=True, **options)
    assert (finished / "run.json").read_bytes() == record


def test_a_changed_network_is_refused_and_the_folders_copy_is_not(unbroken, finished, tmp_path):
    network = own_two_loop(tmp_path)
    network.write_bytes(network.read_bytes().replace(b"210", b"211"))
    with pytest.raises(InputError, match=r"two_loop\.inp has changed"):
        study(finished, network=network, resume=True)
    study(finished, network=finished / "inputs" / "two_loop.inp", resume=True)
    assert front_bytes(finished) == front_bytes(unbroken.path)


def test_the_spec_flag_is_remembered_and_its_file_watched(tmp_path):
    spec = tmp_path / "brief.toml"
    shutil.copy(TWO_LOOP.with_suffix(".toml"), spec)
    first = study(tmp_path / "run", spec=spec, min_pressure="40 psi", **QUICK).front
    spec.write_bytes(spec.read_bytes().replace(b"550", b"560"))
    with pytest.raises(InputError, match=r"brief\.toml has changed"):
        study(tmp_path / "run", resume=True)
    spec.unlink()
    assert study(tmp_path / "run", resume=True).front.equals(first)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:2000])


def test_a_truncated_checkpoint_gives_way_to_the_one_before(
    unbroken, tmp_path, small_steps, monkeypatch
):
    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
        study(tmp_path, monitor=at("Searching", 0.3, ctrl_c), **SMALL)
    cut_short(tmp_path / "checkpoint.npz")
    monitor = Listener()
    study(tmp_path, monitor=monitor, resume=True)
    assert any("checkpoint.npz is damaged" in note for note in monitor.notes)
    assert front_bytes(tmp_path) == front_bytes(unbroken.path)


def test_with_no_good_checkpoint_the_results_stay(unbroken, finished):
    for path in finished.glob("checkpoint*"):
        cut_short(path)
    with pytest.raises(InputError, match="damaged or cut short"):
        study(finished, resume=True)
    assert front_bytes(finished) == front_bytes(unbroken.path)


def test_a_checkpoint_of_another_format_is_refused(finished):
    np.savez(finished / "checkpoint.npz", format=99)
    with pytest.raises(InputError, match="has format 99"):
        study(finished, resume=True)


def test_after_a_full_disk_the_run_resumes(unbroken, tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(PipeoptError, match=r"(?s)is full.*resume"):
        fill_disk = at("Checking", 0, lambda: patch.setattr(os, "fsync", no_space))
        study(tmp_path, monitor=fill_disk, **SMALL)
    assert front_bytes(study(tmp_path, resume=True).path) == front_bytes(unbroken.path)


def test_a_run_of_format_1_opens_and_resumes(tmp_path):
    kept = open_run(DATA / "run_format_1")
    assert len(kept.front) and len(kept.shortlist) and len(kept.comparison) == len(kept.fronts) == 5
    folder = shutil.copytree(kept.path, tmp_path / "run")
    budget = 2 * kept.record["settings"]["evaluations"]
    network = folder / "inputs" / kept.record["network"]
    resumed = study(folder, network, resume=True, evaluations=budget)
    assert resumed.comparison["evaluations"].tolist() == [budget] * 5
    assert resumed.front["cost"].min() <= kept.front["cost"].min()


def test_a_run_resumes_with_its_own_parameters_after_a_default_has_moved(tmp_path):
    folder = shutil.copytree(DATA / "run_format_1", tmp_path / "run")
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    record["settings"]["parameters"]["maoea-its"]["mutation_index"] = 17.0
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    resumed = study(folder, folder / "inputs" / record["network"], resume=True)
    assert resumed.record["settings"]["parameters"]["maoea-its"]["mutation_index"] == 17
    assert resumed.front["design"].equals(open_run(DATA / "run_format_1").front["design"])


def test_a_finished_run_keeps_one_checkpoint_and_a_large_one_extends_from_its_fronts(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    whole = study(tmp_path / "whole", **QUICK).path / checkpoint.CHECKPOINT
    monkeypatch.setattr(checkpoint, "_MOST_KEPT", 0)
    folder = tmp_path / "small"
    before = study(folder, **QUICK).front
    assert [path.name for path in folder.glob("*.npz")] == [checkpoint.CHECKPOINT]
    assert (folder / checkpoint.CHECKPOINT).stat().st_size < whole.stat().st_size / 2
    assert study(folder, resume=True).front.equals(before)
    after = study(folder, resume=True, evaluations=1500)
    assert after.comparison["evaluations"][0] == 1500
    assert after.front["cost"].min() <= before["cost"].min()
