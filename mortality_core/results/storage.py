"""Parts inside a zip archive: <part>/facts.json and <part>/<table>.parquet. Nothing is pickled."""

import io
import json
import zipfile
from pathlib import PurePosixPath

import pandas as pd

from mortality_core.data.archive import FORMAT, check_format
from mortality_core.results.parts import Part


def write_part(archive: zipfile.ZipFile, name: str, part: Part) -> None:
    archive.writestr(f"{name}/facts.json", json.dumps({"format": FORMAT} | part.facts, allow_nan=False))
    for table, frame in part.tables.items():
        archive.writestr(f"{name}/{table}.parquet", frame.to_parquet(index=False))


def read_part(archive: zipfile.ZipFile, name: str) -> Part:
    facts = json.loads(archive.read(f"{name}/facts.json"))
    check_format(facts.pop("format"), "result")
    members = [
        path
        for path in map(PurePosixPath, archive.namelist())
        if path.parent.name == name and path.suffix == ".parquet"
    ]
    return Part(facts, {path.stem: pd.read_parquet(io.BytesIO(archive.read(str(path)))) for path in members})


def part_to_bytes(name: str, part: Part) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        write_part(archive, name, part)
    return buffer.getvalue()


def part_from_bytes(name: str, content: bytes) -> Part:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return read_part(archive, name)
