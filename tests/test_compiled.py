import shutil

import pytest

from pipeopt import compiled
from tests.support import ROOT

KERNEL = "pipeopt.hydraulics.batch.kernel"


@pytest.mark.parametrize(
    ("edited", "is_read"),
    [
        ("hydraulics/batch/kernel.py", True),
        ("hydraulics/powers.py", True),  # intrinsics, two imports away
        ("hydraulics/engine.py", True),  # the constant UNSOLVED
        ("hydraulics/controls.py", True),  # imported as a module, not by its names
        ("report/page.py", False),
    ],
)
def test_the_cache_is_stamped_with_all_that_compiled_code_reads(
    edited, is_read, tmp_path, monkeypatch
):
    def stamp():
        monkeypatch.setattr(compiled, "_read", compiled._read.__wrapped__)
        found = compiled._stamp.__wrapped__(KERNEL)
        monkeypatch.setattr(compiled, "_read", cached)
        return found

    cached = compiled._read
    shutil.copytree(ROOT / "pipeopt", tmp_path / "pipeopt", ignore=shutil.ignore_patterns("__py*"))
    monkeypatch.setattr(compiled, "_ROOT", tmp_path)
    before = stamp()
    with (tmp_path / "pipeopt" / edited).open("a") as file:
        file.write("CHANGED = 1\n")
    assert (stamp() != before) == is_read
