"""Fresh clones and virtual environments, and what a dashboard must show however it was installed."""

import sysconfig
from pathlib import Path

import pytest
import requests

from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import ROOT, program, run


def fresh_clone(folder):
    """Clone what is committed into this folder, and return it."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    run(program("git"), "clone", "--quiet", ROOT, folder)
    return folder


class Environment:
    """The folders of a virtual environment: `bin` for its programs, and `packages`."""

    def __init__(self, folder):
        places = {"base": folder, "platbase": folder}
        self.bin = Path(sysconfig.get_path("scripts", "venv", places))
        self.packages = Path(sysconfig.get_path("purelib", "venv", places))


def put_another_dash_project(folder):
    """Write modules with Dash's usual names, which stop any process that imports them."""
    for name in ("app.py", "layouts/__init__.py", "callbacks/__init__.py"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"raise SystemExit('the {name} of another project')", encoding="utf-8")
    return folder


def assert_our_dashboard(server):
    assert "<title>Mortality Lab</title>" in requests.get(server.url).text
    assert requests.get(f"{server.url}/assets/theme.css").content == (ROOT / "assets/theme.css").read_bytes()


def assert_styled_page_with_its_map(server):
    with chromium() as browser:
        lab = Dashboard(browser, server.url).open("map").says("The real Spanish tables are not on this machine yet")
        assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 17
        assert lab.page.locator("aside").bounding_box()["width"] == 288
        lab.button("Download them").click()
        lab.says("could not be downloaded")
        assert lab.problems == []
