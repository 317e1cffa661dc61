"""Results as a zip archive of study.json, the inputs, <part>/facts.json and <part>/<table>.parquet.

Nothing is pickled.
"""

import io
import json
import zipfile
from pathlib import Path, PurePosixPath

import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.archive import WITH_FINDINGS, check_format, data_from_archive, new_archive
from mortality_core.study.document import StudyDocument
from mortality_core.study.inputs import stored_inputs, write_inputs
from mortality_core.study.old_results import fields_of_old_part
from mortality_core.study.parts.catalogue import PARTS
from mortality_core.study.parts.facts import FACTS_OF_PART, Facts
from mortality_core.study.parts.part import Part
from mortality_core.study.study_run import StudyRun


def write_part(archive: zipfile.ZipFile, name: str, part: Part) -> None:
    facts = {"format": WITH_FINDINGS} | part.facts.for_storage()
    archive.writestr(f"{name}/facts.json", json.dumps(facts, allow_nan=False))
    for table, frame in part.tables.items():
        archive.writestr(f"{name}/{table}.parquet", frame.to_parquet(index=False))


def read_part(archive: zipfile.ZipFile, name: str) -> Part:
    """Return the part of this name, in whichever format it was stored."""
    fields = json.loads(archive.read(f"{name}/facts.json"))
    stored_format = fields.pop("format")
    check_format(stored_format, "result")
    tables = {
        path.stem: pd.read_parquet(io.BytesIO(archive.read(str(path))))
        for path in map(PurePosixPath, archive.namelist())
        if path.parent.name == name and path.suffix == ".parquet"
    }
    if stored_format != WITH_FINDINGS:
        fields = fields_of_old_part(name, fields, tables)
    kind = Facts if fields.get("error") else FACTS_OF_PART[name]
    return Part(kind.model_validate(fields), tables)


def part_to_bytes(name: str, part: Part) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        write_part(archive, name, part)
    return buffer.getvalue()


def part_from_bytes(name: str, content: bytes) -> Part:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return read_part(archive, name)


def results_to_bytes(results: StudyRun) -> bytes:
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        archive.writestr("study.json", results.study.to_json())
        write_inputs(archive, results.data, results.inputs)
        for name, part in results.parts.items():
            write_part(archive, name, part)
    return buffer.getvalue()


def read_results(path: str | Path) -> StudyRun:
    content = Path(path).read_bytes()
    data = data_from_archive(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "study.json" not in archive.namelist():
            raise DataError(f"{path} holds data, but no results. Open it with read().")
        parts = {name: read_part(archive, name) for name in PARTS if f"{name}/facts.json" in archive.namelist()}
        study = StudyDocument.from_json(archive.read("study.json"))
    return StudyRun(study, data, parts, stored_inputs(study, content))
