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


def test_only_the_front_door_imports_by_name_from_another_folder():
    by_name = {name: tree for name, tree in modules() if "importlib" in imported_by(tree)}
    assert list(by_name) == ["__init__.py", "checks/judge.py"]
    calls = [node for node in ast.walk(by_name["checks/judge.py"]) if isinstance(node, ast.Call)]
    (imported,) = [ast.unparse(call.args[0]) for call in calls if ast.unparse(call.func) == "import_module"]
    assert imported.startswith("f'{__package__}.")


def test_no_function_imports_from_the_library_but_to_put_off_loading_numba():
    hidden = {
        name
        for name, tree in modules()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for module in imported_by(function)
        if module.startswith("mortality_core")
    }
    assert hidden == {
        "timeseries/processes.py",
        "experience/exposure.py",
        "pensions/value.py",
        "rating/cells.py",
    }
