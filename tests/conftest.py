import shutil

import pytest
from hypothesis import settings

from tests.study.runs import SMALL, study

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the tests' validation results out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIPEOPT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A small finished run on one core, which no test may change."""
    return study(tmp_path_factory.mktemp("unbroken") / "run", **SMALL)


@pytest.fixture
def finished(unbroken, tmp_path):
    """A copy of that run's folder."""
    return shutil.copytree(unbroken.path, tmp_path / "run")
