"""What the code imports is declared, and does not merely come along with something else."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.servers import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
EXTRAS = SETTINGS["project"]["optional-dependencies"]
REQUIRED = SETTINGS["project"]["dependencies"]
PRODUCT = ["app.py", "callbacks", "layouts", "mortality_core", "mortality_service"]
OWN = SETTINGS["tool"]["ruff"]["lint"]["isort"]["known-first-party"]
# The product's modules that are loaded only with an extra.
NEEDS_EXTRA = {"mortality_service/work/dask_cluster.py": "cluster"}
# Rivals in the benchmarks, which are measured only where they happen to be installed.
OPTIONAL = {"pystmomo", "lifeActuary", "pyliferisk"}


def sources(*places):
    for place in map(ROOT.joinpath, places):
        yield from [place] if place.is_file() else sorted(place.rglob("*.py"))


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (name.value for name in node.args[:1] if isinstance(name, ast.Constant))


@pytest.fixture(scope="module")
def undeclared():
    providers = packages_distributions()

    def find(path, requirements):
        declared = {canonicalize_name(Requirement(line).name) for line in requirements}
        modules = {name.partition(".")[0] for name in imported(path)} - {*sys.stdlib_module_names, *OWN, *OPTIONAL}
        return [
            f"{path.relative_to(ROOT)} imports {module}"
            for module in sorted(modules)
            if not declared & set(map(canonicalize_name, providers.get(module, [])))
        ]

    return find


def test_the_product_declares_what_it_imports(undeclared):
    faults = []
    for path in sources(*PRODUCT, "gunicorn.conf.py"):
        extra = NEEDS_EXTRA.get(path.relative_to(ROOT).as_posix())
        faults += undeclared(path, REQUIRED + EXTRAS.get(extra, []))
    assert faults == []


def test_the_tests_and_scripts_declare_what_they_import(undeclared):
    everything = REQUIRED + [line for lines in EXTRAS.values() for line in lines]
    paths = sources("tests", "benchmarks", "docs", "data")
    assert [fault for path in paths for fault in undeclared(path, everything)] == []


@pytest.mark.parametrize("lock", ["requirements.txt", "requirements-server.txt", "requirements-dev.txt"])
def test_each_dependency_has_a_lower_bound_that_the_lock_meets(lock):
    lines = (ROOT / lock).read_text(encoding="utf-8").splitlines()
    pins = [re.fullmatch(r"([\w-]+)==([\w.]+)( ; .*)?", line) for line in lines]
    assert all(pins), "a lock holds versions only"
    extras = [] if lock == "requirements.txt" else EXTRAS["cluster"] + EXTRAS["postgres"]
    for requirement in map(Requirement, REQUIRED + extras):
        versions = [pin[2] for pin in pins if pin[1] == requirement.name]
        assert ">=" in str(requirement.specifier), requirement
        assert versions and all(version in requirement.specifier for version in versions), requirement
