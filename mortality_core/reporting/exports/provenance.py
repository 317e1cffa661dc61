"""What was run, on what, with which versions."""

import json
import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from mortality_core._util.version import __version__
from mortality_core.settings.base import Options
from mortality_core.study.study_run import StudyRun

# The settings that mean nothing without any of these.
_NEEDS = {
    ("records",): ("records", "read_records.", "portfolio."),
    ("standard",): ("standard", "read_standard."),
    ("book",): ("book", "read_book."),
    ("curve",): ("curve", "read_curve."),
    ("pension",): ("pension",),
    ("book", "pension"): ("pricing.",),
}


def provenance(results: StudyRun) -> pd.DataFrame:
    """setting, value, meaning."""
    data, computed = results.data, sorted({part.facts["version"] for part in results.parts.values() if not part.error})
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "numba"))
    rows = [
        ("data set", data.name, data.describe()),
        ("computed by", f"Mortality Lab {', '.join(computed or [__version__])}", ""),
        ("exported by", f"Mortality Lab {__version__}", f"Python {platform.python_version()}, {libraries}"),
    ]
    study = results.study
    idle = tuple(start for needs, own in _NEEDS.items() if not any(getattr(study, n) for n in needs) for start in own)
    rows += [row for row in _settings(study, "") if not row[0].startswith(idle)]
    if results.has("validation"):
        facts = results.parts["validation"].facts
        rows.append(("scheme as run", facts["scheme"], f"{facts['folds']} folds"))
    return pd.DataFrame(rows, columns=["setting", "value", "meaning"])


def _settings(options: Options, prefix: str) -> list[tuple[str, str, str]]:
    rows = []
    for name, value in options:
        if isinstance(value, Options):
            rows += _settings(value, f"{name}.")
        else:
            rows.append((prefix + name, _text(value), type(options).model_fields[name].description or ""))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else str(value)
