"""`make run` in a fresh clone: pip installs the product, editable, and every dependency, from nothing.

It is the slowest install, and has a file of its own so that another worker can run test_install.py meanwhile.
"""

import sys

from tests.support.installing import (
    Environment,
    assert_our_dashboard,
    assert_styled_page_with_its_map,
    put_another_dash_project,
)
from tests.support.servers import Server, program


def test_make_run_serves_and_its_editable_install_works_beside_another_dash_project(clone, tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_COMPILE", "false")  # half of pip's time, mostly for modules that this test never imports
    command = [program("make"), "run", f"PYTHON={sys.executable}"]
    with Server(tmp_path, command=command, cwd=clone, patience=600) as server:
        assert "The dashboard opens on simulated data" in server.log.read_text()
        assert_styled_page_with_its_map(server)

    environment = Environment(clone / ".venv")
    put_another_dash_project(environment.packages)
    elsewhere = put_another_dash_project(tmp_path / "other")
    command = [environment.bin / "python", "-m", "mortality_service", "serve"]
    with Server(tmp_path, command=command, cwd=elsewhere) as server:
        assert_our_dashboard(server)
