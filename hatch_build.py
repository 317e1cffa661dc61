"""Builds the dashboard into the wheel as the package `mortality_dashboard`.

In the repository it has Dash's usual names: app.py, layouts/ and callbacks/. Installed under those, it would clash with
any other Dash project, so the wheel gets a copy whose imports are rewritten. An editable install needs no copy.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "mortality_dashboard"
_OWN_MODULE = r"(?:app|layouts|callbacks)\b[\w.]*"
_FROM_IMPORT = re.compile(rf"^( *)from ({_OWN_MODULE}) import ", re.MULTILINE)
_PLAIN_IMPORT = re.compile(rf"^ *import {_OWN_MODULE}( as \w+)?( *#.*)?$", re.MULTILINE)


class DashboardHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        package = Path(self._scratch.name) / PACKAGE
        copy_dashboard(Path(self.root), package)
        build_data["force_include"][str(package)] = PACKAGE

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


def copy_dashboard(root: Path, package: Path) -> None:
    for folder in ("assets", "callbacks", "layouts"):
        shutil.copytree(root / folder, package / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    shutil.copyfile(root / "app.py", package / "app.py")
    (package / "__init__.py").touch()
    for module in package.rglob("*.py"):
        source = module.read_text(encoding="utf-8")
        plain = _PLAIN_IMPORT.search(source)
        if plain:
            raise ValueError(f"{module.relative_to(package)}: write `{plain[0].strip()}` as `from ... import ...`.")
        moved = _FROM_IMPORT.sub(rf"\1from {PACKAGE}.\2 import ", source)
        module.write_text(moved, encoding="utf-8", newline="\n")
