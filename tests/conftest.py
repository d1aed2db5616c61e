import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the tests' validation results out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIPEOPT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
