"""A further input inside a zip archive: its facts as JSON, and its table as Parquet."""

import io
import json
import zipfile
from typing import Any

import pandas as pd

from mortality_core.data.archive import WITH_FINDINGS, check_format, new_archive
from mortality_core.data.readers.limits import check_unpacked_size


def has_input(archive: zipfile.ZipFile, name: str) -> bool:
    return f"inputs/{name}.json" in archive.namelist()


def write_input(archive: zipfile.ZipFile, name: str, frame: pd.DataFrame, facts: dict[str, Any]) -> None:
    archive.writestr(f"inputs/{name}.json", json.dumps({"format": WITH_FINDINGS} | facts))
    archive.writestr(f"inputs/{name}.parquet", frame.to_parquet(index=False))


def read_input(archive: zipfile.ZipFile, name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the table and the facts that `write_input` was given."""
    check_unpacked_size("The archive", archive.getinfo(f"inputs/{name}.parquet").file_size)
    facts = json.loads(archive.read(f"inputs/{name}.json"))
    check_format(facts.pop("format"), "input")
    return pd.read_parquet(io.BytesIO(archive.read(f"inputs/{name}.parquet"))), facts


def input_to_bytes(name: str, frame: pd.DataFrame, facts: dict[str, Any]) -> bytes:
    """Return an archive that holds this one input."""
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        write_input(archive, name, frame, facts)
    return buffer.getvalue()
