"""A run folder that has been edited, saved again or partly lost."""

import json
from contextlib import suppress

import pandas as pd
import pytest

import pipeopt
from pipeopt.cli.outcome import show_outcome
from pipeopt.errors import InputError
from pipeopt.runs.manifest import read_manifest
from tests.study.runs import SMALL, Listener, front_bytes, own_two_loop, study


@pytest.mark.parametrize("name", ["two_loop.inp", "two_loop.toml"])
def test_an_edited_input_is_named_by_all_that_would_use_it_and_is_kept(name, finished, tmp_path):
    copy = finished / "inputs" / name
    copy.write_bytes(edited := copy.read_bytes() + b"\n")
    for use in (
        lambda: pipeopt.pick(finished, export=tmp_path / "design.inp"),
        lambda: pipeopt.write_report(finished),
        lambda: pipeopt.write_report(finished, client=True),
        lambda: study(finished, resume=True),
    ):
        with pytest.raises(InputError, match=rf"{name} has been changed since the run"):
            use()
    assert copy.read_bytes() == edited and not (tmp_path / "design.inp").exists()
    assert pipeopt.open_run(finished).record["status"] == "finished"


def test_resuming_restores_a_missing_input_from_the_original(tmp_path):
    network, folder = own_two_loop(tmp_path), tmp_path / "run"
    before = front_bytes(study(folder, network, **SMALL | {"algorithms": "ccmopso"}).path)
    (folder / "inputs" / "two_loop.inp").unlink()
    with pytest.raises(InputError, match=r"two_loop.inp is missing.*--resume"):
        pipeopt.pick(folder)
    renamed = network.rename(tmp_path / "other.inp")
    study(folder, renamed, monitor := Listener(), spec=tmp_path / "two_loop.toml", resume=True)
    assert (folder / "inputs" / "two_loop.inp").read_bytes() == renamed.read_bytes()
    assert any("restored" in note for note in monitor.notes) and front_bytes(folder) == before


@pytest.mark.parametrize("name", ["comparison", "convergence"])
@pytest.mark.parametrize(
    "saved", [{"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}, {"quoting": 1}]
)
def test_a_table_that_excel_saved_again_reads_the_same(name, saved, finished):
    table = pd.read_csv(finished / f"{name}.csv")
    table.to_csv(finished / f"{name}.csv", index=False, lineterminator="\r\n", **saved)
    pd.testing.assert_frame_equal(
        getattr(pipeopt.open_run(finished), name), table, check_dtype=False
    )


@pytest.mark.parametrize(
    "name", ["comparison.csv", "convergence.csv", "shortlist.csv", "starts.csv"]
)
def test_an_empty_table_or_one_that_lacks_a_column_is_named_or_done_without(name, finished):
    table = pd.read_csv(finished / name)
    (finished / name).write_bytes(b"")
    with pytest.raises(InputError, match=name):
        pipeopt.write_report(finished)
    tests = list(table.filter(["outage_supply", "critical_pipe", "taper_breaks", "demand_growth"]))
    for damaged in (table[:0], *(table.drop(columns=c) for c in (*table.columns[:5:2], tests))):
        damaged.to_csv(finished / name, index=False)
        try:
            pipeopt.write_report(finished)
        except InputError as error:
            assert name in str(error)


def keys_of(table, depth=3):
    for key, value in table.items():
        yield (key,)
        if isinstance(value, dict) and depth > 1:
            yield from ((key, *inner) for inner in keys_of(value, depth - 1))


def test_a_record_that_lacks_any_one_key_is_refused_by_name_or_still_serves(finished):
    file = finished / "run.json"
    whole, refused = file.read_text(), 0
    for *outer, key in keys_of(json.loads(whole)):
        record = table = json.loads(whole)
        for name in outer:
            table = table[name]
        del table[key]
        file.write_text(json.dumps(record))
        try:
            read_manifest(file)
        except InputError as error:
            refused += "run.json is damaged" in str(error)
            continue
        with suppress(InputError):
            show_outcome(pipeopt.open_run(finished))
    assert refused > 40
