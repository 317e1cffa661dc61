"""Messages and findings as JSON, for archives, the store and the API.

Format 3 stores each as an object. Formats 1 and 2 stored bare sentences, which `old_messages` reads.
"""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from mortality_core._util.findings import Concerns, Finding, Remedy, Severity, as_notes
from mortality_core._util.messages import Message, Piece, pieces_of
from mortality_core._util.old_messages import old_message, old_note, old_warning

Stored = str | dict[str, Any]


def described(finding: Finding) -> dict[str, Any]:
    """Return a finding as the API and the command line's JSON give it."""
    return {
        "text": str(finding),
        "code": finding.code,
        "severity": finding.severity.value,
        "concerns": {name: list(values) for name, values in finding.concerns._asdict().items()},
        "remedies": [asdict(remedy) for remedy in finding.remedies],
    }


def stored(text: str) -> dict[str, Any]:
    """Return plain text, a message or a finding as JSON that `restored` turns back into it."""
    fields: dict[str, Any] = described(text) if isinstance(text, Finding) else {"text": str(text)}
    pieces = pieces_of(text)
    if any(piece.kind != "text" for piece in pieces):
        fields["pieces"] = [list(piece) for piece in pieces]
    return fields


def restored(value: Stored) -> Message:
    """Return the message or finding that was stored, in any format."""
    if isinstance(value, str):
        return old_message(value)
    pieces = [Piece(*map(str, piece)) for piece in value.get("pieces", [[value["text"]]])]  # type: ignore[arg-type]
    if "code" not in value:
        return Message(*pieces)
    return Finding(
        *pieces,
        code=str(value["code"]),
        severity=Severity(value["severity"]),
        concerns=Concerns(**{name: tuple(values) for name, values in value["concerns"].items()}),
        remedies=[Remedy(**remedy) for remedy in value["remedies"]],
    )


def restored_warnings(values: Iterable[Stored]) -> list[Finding]:
    """Return stored warnings as findings, in any format."""
    return as_notes(old_warning(value) if isinstance(value, str) else restored(value) for value in values)


def restored_notes(values: Iterable[Stored]) -> list[Finding]:
    """Return stored notes as findings, in any format."""
    return as_notes(old_note(value) if isinstance(value, str) else restored(value) for value in values)
