"""How records and books are kept: a zip of their facts in JSON, and of their rows and faults in Parquet."""

import io
import json
import zipfile
from typing import Any

import pandas as pd

from mortality_core._util.stored_messages import restored_notes, restored_warnings, stored
from mortality_core.data.archive import WITH_FINDINGS, check_format


def packed(holder: Any, rows_field: str, further: dict[str, Any] | None = None) -> bytes:
    """Return records or a book as a zip. `rows_field` names the field with the rows, and their member of the zip.

    `further` has any other fields, as JSON. An older file lacks them, so each needs a default.
    """
    facts = {
        "format": WITH_FINDINGS,
        "name": holder.name,
        "notes": [stored(note) for note in holder.notes],
        "warnings": [stored(warning) for warning in holder.warnings],
        "simulated": holder.simulated,
        "further": further or {},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("facts.json", json.dumps(facts))
        for field in (rows_field, "faults"):
            archive.writestr(f"{field}.parquet", getattr(holder, field).to_parquet(index=False))
    return buffer.getvalue()


def unpacked(content: bytes, rows_field: str, what: str) -> dict[str, Any]:
    """Return the fields that `packed` wrote, in any format. `what` names the file in an error."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        facts = json.loads(archive.read("facts.json"))
        check_format(facts["format"], what)
        frames = {
            field: pd.read_parquet(io.BytesIO(archive.read(f"{field}.parquet"))) for field in (rows_field, "faults")
        }
    return {
        "name": facts["name"],
        "notes": tuple(restored_notes(facts["notes"])),
        "warnings": tuple(restored_warnings(facts["warnings"])),
        "simulated": facts["simulated"],
        **facts.get("further", {}),
        **frames,
    }
