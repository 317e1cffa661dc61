"""Every sample in the README and the manual runs, in the order of its page."""

import os
import re
import subprocess

import pytest
import yaml

import mortality_core as mc
from docs.generate import PAGES, refreshed
from mortality_core.checks.subjects import THE_DATA
from mortality_core.validation.measures import MEASURES
from mortality_service.settings import Settings
from tests.support.publishers import Publishers
from tests.support.readme import readme_commands
from tests.support.servers import BIN, ROOT, Server, program
from tests.support.shared import shared

ALL_PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *PAGES]
# The blocks that cannot simply be run in an empty folder, and what covers them instead.
ELSEWHERE = {
    **{f"{command}\n": "test_install.py runs it in a fresh clone" for command in readme_commands()},
    "pip install .\n": "test_install.py",
    "mortality serve --workers 2\n": "it is the server of this file",
    "python -m docs.generate\n": "test_generated_tables_are_current",
    "docker compose up --detach\n": "needs a Docker engine; see docs/deployment.md",
    "POSTGRES_PASSWORD=choose-one docker compose --profile team up --detach team\n": "the same",
}


def samples(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, command = tmp_path_factory.mktemp("docs"), [BIN / "mortality", "serve", "--workers", 2]
    with Publishers() as publishers, Server(folder, command=command, mirror=publishers.url) as server:
        yield server


@pytest.mark.parametrize("page", [page for page in ALL_PAGES if samples(page)], ids=lambda page: page.name)
def test_samples_run(page, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A sample declares a check, which the other tests must not meet.
    monkeypatch.setattr(THE_DATA, "checks", list(THE_DATA.checks))
    names = {"__name__": "sample"}
    environment = server.environment | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    for language, code in samples(page):
        if re.search(r'"spain"| spain |benchmarks', code):
            shared("data/SpainRegions.rda")
        if '"europe-netherlands.csv"' in code:
            (tmp_path / "europe-netherlands.csv").symlink_to(shared("data/practice/europe-netherlands.csv"))
        if "curl" in code:
            program("curl")
        if language == "python":
            exec(code, names)
        elif language == "csv":
            data = mc.read(("sample.csv", code.encode())).select(sex="male", years=(2019, 2019))
            assert data.q[0, 0] == pytest.approx([0.0121, 0.0133], abs=2e-4)
        elif language == "bash" and code not in ELSEWHERE:
            done = subprocess.run(
                [program("bash"), "-eo", "pipefail", "-c", code.replace("8050", str(server.port))],
                env=environment,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
        else:
            assert language in ("bash", "nginx"), (
                "tests/browser/test_sharing.py runs the nginx block; nothing runs this one"
            )


def test_the_compose_commands_name_services_that_exist():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    assert [name for name, service in services.items() if "profiles" not in service] == ["lab"]
    assert {name for name, service in services.items() if service.get("profiles") == ["team"]} == {
        "team",
        "postgres",
        "scheduler",
        "worker",
    }
    settings = {
        key.removeprefix("MORTALITY_").lower()
        for key in services["team"]["environment"]
        if key.startswith("MORTALITY_")
    }
    # The library reads the settings of fetching by itself.
    assert settings <= Settings.model_fields.keys() | {"fetch", "mirror"}


def test_generated_tables_are_current():
    assert [page.name for page in PAGES if refreshed(text := page.read_text(encoding="utf-8")) != text] == [], (
        "run python -m docs.generate"
    )


def test_the_methods_page_has_every_model_and_measure():
    methods = (ROOT / "docs/methods.md").read_text(encoding="utf-8")
    # The p- and m- models stand in one table, by their suffix.
    models = [re.sub("^[pm]-", "", name) for name in mc.catalogue()]
    assert [name for name in (*models, *MEASURES) if f"`{name}`" not in methods] == [], "add its formula"


def test_links_lead_somewhere():
    for page in ALL_PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, (page.name, anchor)
