import errno
import os
from pathlib import Path

import pytest

from pipeopt.errors import InputError, PipeoptError
from pipeopt.runs.writing import write_atomically


def refusing(code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    return refuse


@pytest.fixture
def result(tmp_path):
    (tmp_path / "front.csv").write_bytes(b"earlier")
    yield tmp_path / "front.csv"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


def test_a_full_disk_leaves_the_earlier_file(result, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(errno.ENOSPC))
    with pytest.raises(PipeoptError, match=r"front\.csv: the disk is full"):
        write_atomically(result, b"later")


def test_a_file_held_open_is_named(result, monkeypatch):
    monkeypatch.setattr(Path, "replace", refusing(errno.EACCES))  # as Windows does
    with pytest.raises(InputError, match=r"front\.csv: it is open in another program"):
        write_atomically(result, b"later")


def test_a_folder_that_cannot_be_made(result):
    with pytest.raises(InputError, match="folder that you can write to"):
        write_atomically(result / "fronts" / "nsga2.csv", b"later")
