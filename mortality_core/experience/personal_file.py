"""How records and books are kept: a zip of their facts in JSON, and of their rows and faults in Parquet."""

import io
import json
import zipfile
from typing import Any

import pandas as pd

from mortality_core.data.archive import WITH_INPUTS, check_format

_FACTS = ("name", "notes", "warnings", "simulated")


def packed(kept: Any, rows: str) -> bytes:
    """`rows` names the field that holds the rows, and their member of the zip."""
    facts = {"format": WITH_INPUTS} | {name: getattr(kept, name) for name in _FACTS}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("facts.json", json.dumps(facts))
        for name in (rows, "faults"):
            archive.writestr(f"{name}.parquet", getattr(kept, name).to_parquet(index=False))
    return buffer.getvalue()


def unpacked(content: bytes, rows: str, what: str) -> dict[str, Any]:
    """The fields that `packed` was given. `what` names the file in an error."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        facts = json.loads(archive.read("facts.json"))
        check_format(facts["format"], what)
        frames = {name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet"))) for name in (rows, "faults")}
    facts |= {name: tuple(facts[name]) for name in ("notes", "warnings")}
    return {name: facts[name] for name in _FACTS} | frames
