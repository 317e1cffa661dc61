import pytest

from tests.support.servers import ROOT, program, run


@pytest.fixture
def clone(tmp_path, monkeypatch):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    run(program("git"), "clone", "--quiet", ROOT, tmp_path / "clone")
    return tmp_path / "clone"
