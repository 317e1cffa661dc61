"""Warnings and notes as data, for the API's replies and the commands' JSON."""

from collections.abc import Iterable
from typing import Any

from mortality_core._util.findings import as_notes
from mortality_core._util.stored_messages import described


def findings_as_json(warnings: Iterable[str], notes: Iterable[str] = ()) -> list[dict[str, Any]]:
    """Return the warnings and then the notes, each once, with its code, severity, concerns and remedies."""
    return [described(finding) for finding in as_notes([*warnings, *notes])]
