"""Every kind of warning and note that the library declares, for the table in warnings.md."""

import pkgutil
from importlib import import_module

import mortality_core
from mortality_core._util.findings import FindingKind, Severity

# In the order of the work.
TOPICS = (
    "Reading",
    "Settings",
    "Data",
    "Fit",
    "Forecast",
    "Backtest",
    "Map",
    "Table",
    "Basis",
    "Records",
    "Portfolio",
    "Rating factors",
    "Book",
)


def declared_kinds() -> list[FindingKind]:
    """Return each kind once, by topic and with the gravest first."""
    kinds: dict[FindingKind, None] = {}
    for module in pkgutil.walk_packages(mortality_core.__path__, "mortality_core."):
        names = vars(import_module(module.name))
        kinds |= {value: None for value in names.values() if isinstance(value, FindingKind)}
    # A topic that is not listed comes last.
    topics = list(dict.fromkeys([*TOPICS, *(kind.topic for kind in kinds)]))
    severities = list(Severity)
    return sorted(kinds, key=lambda kind: (topics.index(kind.topic), severities.index(kind.severity), kind.code))
