"""`make lint` checks the order of the layers. It cannot see a module that is imported by its name as text."""

import ast

from tests.support.shared import ROOT

LIBRARY = ROOT / "mortality_core"


def modules():
    for path in sorted(LIBRARY.rglob("*.py")):
        yield path.relative_to(LIBRARY).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def imported_by(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_only_the_front_door_imports_by_name():
    assert [name for name, tree in modules() if "importlib" in imported_by(tree)] == ["__init__.py"]


def test_no_function_imports_from_the_library_but_to_put_off_loading_numba():
    hidden = {
        name
        for name, tree in modules()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for module in imported_by(function)
        if module.startswith("mortality_core")
    }
    assert hidden == {"timeseries/processes.py", "experience/exposure.py", "pensions/risk.py", "pensions/value.py"}
