"""A record of what was run, on what, and with which versions."""

import json
import platform
from collections.abc import Collection
from importlib.metadata import version
from typing import Any

import pandas as pd

from mortality_core._util.version import __version__
from mortality_core.settings.base import Options
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.facts import ValidationFacts
from mortality_core.study.study_run import StudyRun

# The fields of a Study that mean nothing unless it has one of these others.
_NEEDS_ONE_OF = {
    "records": ("records",),
    "read_records": ("records",),
    "portfolio": ("records",),
    "standard": ("standard",),
    "read_standard": ("standard",),
    "book": ("book",),
    "read_book": ("book",),
    "curve": ("curve",),
    "read_curve": ("curve",),
    "rating": ("rating",),
    "pension": ("pension",),
    "pricing": ("book", "pension"),
    "risk_margin": ("book",),
    "year_end": ("year_end",),
    **{
        f"{read}opening_{kind}": (f"opening_{kind}",)
        for read in ("", "read_")
        for kind in ("book", "standard", "curve")
    },
}


def provenance(results: StudyRun) -> pd.DataFrame:
    """Return the data set, the versions and every setting that applies, in the columns setting, value and meaning."""
    data = results.data
    versions = sorted({part.facts.version for part in results.parts.values() if not part.error})
    rows = [
        ("data set", data.name, data.describe()),
        *([("source", str(data.source), " ".join(data.source.addresses))] if data.source else []),
        ("computed by", f"Mortality Lab {', '.join(versions or [__version__])}", ""),
        ("exported by", f"Mortality Lab {__version__}", environment()),
        *_settings(results.study, skipped=_idle_fields(results.study)),
    ]
    if results.has("validation"):
        facts = results.facts(ValidationFacts)
        rows.append(("scheme as run", facts.scheme, f"{facts.folds} folds"))
    return pd.DataFrame(rows, columns=["setting", "value", "meaning"])


def environment() -> str:
    """Return the versions of Python and of the numerical libraries."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "numba"))
    return f"Python {platform.python_version()}, {libraries}"


def _idle_fields(study: StudyDocument) -> list[str]:
    return [field for field, needed in _NEEDS_ONE_OF.items() if not any(getattr(study, name) for name in needed)]


def _settings(options: Options, prefix: str = "", skipped: Collection[str] = ()) -> list[tuple[str, str, str]]:
    """Return the name, the value and the description of each setting, with those of a section under its name."""
    rows = []
    for name, value in options:
        if name in skipped:
            continue
        if isinstance(value, Options):
            rows += _settings(value, f"{name}.")
        else:
            rows.append((prefix + name, _text(value), type(options).model_fields[name].description or ""))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else str(value)
