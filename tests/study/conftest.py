import shutil

import pytest

from tests.study.runs import SMALL, study


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A small finished run on one core, which no test may change."""
    return study(tmp_path_factory.mktemp("unbroken") / "run", **SMALL)


@pytest.fixture
def finished(unbroken, tmp_path):
    """A copy of that run's folder."""
    return shutil.copytree(unbroken.path, tmp_path / "run")
