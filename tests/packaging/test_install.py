"""The committed product, installed as users install it, away from this checkout and from the shared files."""

import sys
import sysconfig
import zipfile

import pytest

from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import Server, program, run


def assert_styled_page_with_its_map(server):
    with chromium() as browser:
        lab = Dashboard(browser, server.url).open("map").says("The real Spanish tables are not on this machine yet")
        assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 17
        assert lab.page.locator("aside").bounding_box()["width"] == 288
        lab.button("Download them").click()
        lab.says("could not be downloaded")
        assert lab.problems == []


def test_make_run_in_a_fresh_clone(clone, tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_COMPILE", "false")  # half of pip's time, mostly for modules that this test never imports
    command = [program("make"), "run", f"PYTHON={sys.executable}"]
    with Server(tmp_path, command=command, cwd=clone, patience=600) as server:
        assert "The dashboard opens on simulated data" in server.log.read_text()
        assert_styled_page_with_its_map(server)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_package(source, clone, tmp_path):
    """The dependencies are borrowed from this environment; the test above installs them afresh."""
    target, environment = f"git+{clone.as_uri()}", tmp_path / "environment"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, clone)
        (target,) = tmp_path.glob("*.whl")
        tops = {name.partition("/")[0] for name in zipfile.ZipFile(target).namelist() if "dist-info" not in name}
        assert tops == {"app.py", "callbacks", "layouts", "mortality_core", "mortality_service"}
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    run(sys.executable, "-m", "pip", "--python", environment / "bin/python", "install", "--no-deps", target)
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    clone.rename(tmp_path / "gone")
    with Server(tmp_path, command=[environment / "bin/mortality", "serve"], cwd=tmp_path) as server:
        assert_styled_page_with_its_map(server)
