"""MortalityData inside a zip archive: JSON for the labels, NumPy's .npy for the arrays. Nothing is pickled."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, MortalityError
from mortality_core._util.stored_messages import restored_notes, stored
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.evidence import Evidence
from mortality_core.data.mortality_data import CELL_ARRAYS, MortalityData, Population
from mortality_core.data.origin import Origin
from mortality_core.data.readers.limits import check_unpacked_size

FORMAT = 1
# The format of what holds a Study's further inputs, such as records, a table or a book. It only adds to the first.
WITH_INPUTS = 2
# The format of what stores its warnings, notes and errors as data, and not as bare sentences.
WITH_FINDINGS = 3
# The members that mark a saved basis, and the columns of its flat CSV.
BASIS_FACTS, BASIS_CHECKSUM = "mortality-basis.json", "mortality-basis.sha256"
FLAT_COLUMNS = (
    "basis",
    "version",
    "code",
    "kind",
    "population",
    "sex",
    "factor",
    "level",
    "year",
    "age",
    "duration",
    "value",
)
_LABELS = "data/labels.json"
_BOUNDARIES = "data/boundaries.geojson"
_AXES = ("years", "ages", "widths")
_PLAIN_FIELDS = ("given", "open_ended", "step", "name", "total", "simulated")


def new_archive(buffer: io.BytesIO) -> zipfile.ZipFile:
    """Open an archive for writing, with the quickest compression."""
    return zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1)


@contextmanager
def opened_archive(content: bytes | Path) -> Iterator[zipfile.ZipFile]:
    """Open an archive for reading. Whatever fails while it is open is reported as damage to it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content) as archive:
            yield archive
    except MortalityError:
        raise
    except Exception as error:
        raise DataError(f"This Mortality Lab archive is damaged ({type(error).__name__}).") from error


def write_data(archive: zipfile.ZipFile, data: MortalityData, version: int = FORMAT) -> None:
    """Write a data set into an open archive, in the format `version` or the later one that its notes need."""
    labels: dict[str, Any] = {"format": max(version, WITH_FINDINGS) if data.notes or data.source else version}
    labels |= {key: getattr(data, key) for key in (*_PLAIN_FIELDS, "populations")}
    if data.source:
        labels["source"] = data.source._asdict()
    about_reading = {"notes": [stored(note) for note in data.notes], "evidence": data.evidence}
    axes = {key: getattr(data, key).tolist() for key in _AXES}
    archive.writestr(_LABELS, json.dumps({**labels, **about_reading, **axes}))
    if data.boundaries:
        archive.writestr(_BOUNDARIES, json.dumps(data.boundaries.to_geojson()))
    for key, values in data._cell_arrays().items():
        with archive.open(f"data/{key}.npy", "w") as stream:
            np.save(stream, values.astype("<f8"), allow_pickle=False)


def data_to_archive(data: MortalityData) -> bytes:
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        write_data(archive, data)
    return buffer.getvalue()


def is_archive(content: bytes) -> bool:
    try:
        return content.startswith(b"PK") and _LABELS in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def is_saved_basis(content: bytes) -> bool:
    """Tell whether this is a saved basis, or what is left of one that was changed."""
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist() if content.startswith(b"PK") else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        # The first member's name follows a header of 30 bytes.
        return content[30:].startswith(BASIS_FACTS.encode())
    return any(PurePosixPath(name).name in (BASIS_FACTS, BASIS_CHECKSUM) for name in names)


def check_format(version: Any, what: str) -> None:
    """Refuse a format that a later release wrote. `what` names the thing that has it."""
    if version not in (FORMAT, WITH_INPUTS, WITH_FINDINGS):
        raise DataError(
            f"This {what} has format {version}, and this version of Mortality Lab reads formats up to {WITH_FINDINGS}. "
            "Upgrade it."
        )


def _evidence(row: list[Any]) -> Evidence:
    name, sex, year, age, q, e65, cells = row
    return Evidence(str(name), str(sex), int(year), str(age), float(q), None if e65 is None else float(e65), str(cells))


def data_from_archive(content: bytes) -> MortalityData:
    """Return the data set in an archive of any format. The archive may hold a Study's results beside it."""
    with opened_archive(content) as archive:
        members = [member for member in archive.infolist() if member.filename.startswith("data/")]
        check_unpacked_size("The archive", sum(member.file_size for member in members))
        labels = json.loads(archive.read(_LABELS))
        check_format(labels["format"], "data set")
        arrays = {
            key: np.load(io.BytesIO(archive.read(f"data/{key}.npy")), allow_pickle=False).astype(float)
            for key in CELL_ARRAYS
            if f"data/{key}.npy" in archive.namelist()
        }
        data = _assembled(labels, arrays)
        if _BOUNDARIES not in archive.namelist():
            return data
        return replace(data, boundaries=Boundaries.from_geojson(json.loads(archive.read(_BOUNDARIES))))


def _assembled(labels: dict[str, Any], arrays: dict[str, Floats]) -> MortalityData:
    """Return the data set with these labels and arrays, after checking that they agree."""
    fields: dict[str, Any] = {"deaths": None, "exposure": None, **arrays}
    fields |= {key: labels[key] for key in _PLAIN_FIELDS}
    fields |= {key: np.array(labels[key], dtype=np.int64) for key in _AXES}
    data = MortalityData(
        tuple(Population(*map(str, population)) for population in labels["populations"]),
        notes=tuple(restored_notes(labels["notes"])),
        evidence=tuple(map(_evidence, labels.get("evidence", ()))),
        source=Origin.of_json(labels["source"]) if "source" in labels else None,
        **fields,
    )
    has_bad_array = any(values.shape != data.shape or (values < 0).any() for values in arrays.values())
    if has_bad_array or (data.q > 1).any() or data.step < 1:
        raise ValueError("arrays and labels disagree")
    return data
