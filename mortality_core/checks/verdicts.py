"""How warnings travel: in a result's attributes, and as Python warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

from mortality_core._util.errors import MortalityWarning
from mortality_core._util.findings import Finding

if TYPE_CHECKING:
    import pandas as pd

_QUIET: ContextVar[bool] = ContextVar("quiet", default=False)


class Remarks(NamedTuple):
    """What there is to say about the way a result was asked for."""

    warnings: tuple[Finding, ...] = ()
    notes: tuple[Finding, ...] = ()


NO_REMARKS = Remarks()


def carrying(table: pd.DataFrame, findings: Iterable[str]) -> pd.DataFrame:
    """Return the table with these warnings in its `attrs`."""
    table.attrs["warnings"] = list(findings)
    return table


@contextmanager
def quietly() -> Iterator[None]:
    """Issue no Python warnings, for a caller that shows a result's warnings itself."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def issue(find: Callable[[], Iterable[str]]) -> None:
    """Issue findings as Python warnings, from the user's own line. `find` is not called when nobody listens."""
    if _QUIET.get():
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortality_core."):
        frame = frame.f_back
        level = level + 1
    for finding in find():
        warnings.warn(finding, MortalityWarning, stacklevel=level)
