"""The committed product, installed as users install it, away from this checkout and from the shared files.

One wheel is built and installed for the whole file, which `--dist loadfile` gives to one worker. Any other source of an
install only has to build the same wheel.
"""

import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import dash
import geopandas
import numpy as np
import pandas as pd
import pytest

from tests.support.districts import Districts, as_csv
from tests.support.installing import (
    Environment,
    assert_our_dashboard,
    assert_styled_page_with_its_map,
    fresh_clone,
    put_another_dash_project,
)
from tests.support.readme import readme_commands
from tests.support.servers import BIN, ON_WINDOWS, ROOT, Server, clean_environment, free_port, run

SHELL = ["powershell", "-Command"] if ON_WINDOWS else ["sh", "-c"]


def wheel_in(folder):
    (wheel,) = folder.glob("*.whl")
    return wheel


def checksums(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {member.filename: member.CRC for member in archive.infolist()}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, empty_cache):
    """The wheel as it is released: built from the sdist of a clone. The clone is gone before anything is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    clone = fresh_clone(folder / "clone")
    run(sys.executable, "-m", "build", "--outdir", folder, clone)
    clone.rename(folder / "gone")
    return wheel_in(folder)


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """A new environment, in which pip has put the wheel beside another Dash project.

    It borrows the dependencies from this one. The README's commands and `make run` install those from nothing.
    """
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder)
    environment = Environment(folder)
    run(environment.bin / "python", "-m", "pip", "install", "--no-deps", wheel)
    (environment.packages / "borrowed.pth").write_text(str(Path(dash.__file__).parents[1]), encoding="utf-8")
    put_another_dash_project(environment.packages)
    return environment


def test_the_readmes_commands_in_a_fresh_clone(clone, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    run_command, test_command = readme_commands()
    with Server(tmp_path, command=[*SHELL, run_command], cwd=clone, patience=600) as server:
        assert_our_dashboard(server)
    few_tests = "tests/service/cli/test_commands.py::test_models tests/packaging/test_dependencies.py"
    assert " passed" in run(*SHELL, f"{test_command} {few_tests}", cwd=clone, env=clean_environment())
    assert run("git", "status", "--porcelain", cwd=clone) == ""
    assert not (clone / "uv.lock").exists()


def test_the_readme_and_make_run_the_same_tests():
    _, test_command = readme_commands()
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    options = re.search(r"^test:.*\n.* pytest (.*)", makefile, re.MULTILINE)[1]
    assert test_command.endswith(f" pytest {options.replace('--numprocesses', '-n')}")


def test_the_wheel_has_the_assets_and_installs_only_our_own_names(wheel):
    members = checksums(wheel)
    assert "mortality_dashboard/assets/theme.css" in members
    names = {member.partition("/")[0] for member in members}
    packages = {name for name in names if not name.endswith(".dist-info")}
    assert packages == {"mortality_core", "mortality_dashboard", "mortality_service"}


def test_the_installed_command_serves_beside_another_dash_project(installed, tmp_path):
    elsewhere = put_another_dash_project(tmp_path / "other")
    with Server(tmp_path, command=[installed.bin / "mortality", "serve"], cwd=elsewhere) as server:
        assert_our_dashboard(server)
        assert_styled_page_with_its_map(server)


def test_the_installed_command_reads_a_shapefile(installed, tmp_path):
    districts = Districts(4)
    (tmp_path / "deaths.csv").write_bytes(as_csv(districts.data(np.random.default_rng(0), 1.0, 50_000)))
    areas = geopandas.GeoDataFrame({"name": districts.names}, geometry=districts.shapes(), crs=4326)
    areas.to_crs(3035).to_file(tmp_path / "areas.shp.zip")
    command = ["map", "deaths.csv", "--boundaries", "areas.shp.zip", "--out", "map.csv", "--strict"]
    run(installed.bin / "mortality", *command, cwd=tmp_path, env=clean_environment())
    assert pd.read_csv(tmp_path / "map.csv")["area"].tolist() == districts.names


def test_the_installed_package_serves_under_the_documented_wsgi_name(installed, tmp_path):
    manual = (ROOT / "docs/deployment.md").read_text(encoding="utf-8")
    name = re.search(r"mortality_dashboard\S*:\w+", manual)[0]
    port = free_port()
    command = [installed.bin / "python", "-m", "waitress", f"--listen=127.0.0.1:{port}", name]
    with Server(tmp_path, command=command, cwd=tmp_path, port=port) as server:
        assert_our_dashboard(server)


def test_pip_builds_the_same_wheel_from_a_git_address(wheel, installed, clone, tmp_path):
    run(installed.bin / "python", "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{clone.as_uri()}")
    assert checksums(wheel_in(tmp_path)) == checksums(wheel)


def test_the_images_files_build_the_same_wheel(wheel, clone, tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    for name in re.findall(r"^!(.*)", (clone / ".dockerignore").read_text(encoding="utf-8"), re.MULTILINE):
        shutil.move(clone / name, source)
    run(BIN / "uv", "build", "--wheel", "--out-dir", tmp_path, source)
    assert checksums(wheel_in(tmp_path)) == checksums(wheel)


def test_the_build_refuses_an_import_that_it_cannot_move(clone, tmp_path):
    (clone / "callbacks/extra.py").write_text("import layouts.ids\n", encoding="utf-8")
    with pytest.raises(AssertionError, match="extra.py.*import layouts.ids"):
        run(BIN / "uv", "build", "--wheel", "--out-dir", tmp_path, clone)


def test_a_clone_with_windows_line_endings_has_the_same_bytes(clone, tmp_path):
    windows = tmp_path / "windows"
    run("git", "clone", "--quiet", "--config", "core.autocrlf=true", clone, windows)
    names = run("git", "ls-files", cwd=clone).splitlines()
    assert [name for name in names if (windows / name).read_bytes() != (clone / name).read_bytes()] == []
