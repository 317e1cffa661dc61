import pytest

from tests.support.installing import fresh_clone


@pytest.fixture(scope="module")
def empty_cache(tmp_path_factory):
    """Hide the user's downloads from a file's tests. They share what pip and uv fetch meanwhile."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def clone(tmp_path, empty_cache):
    return fresh_clone(tmp_path / "clone")
