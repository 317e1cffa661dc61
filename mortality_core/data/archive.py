"""MortalityData inside a zip archive: JSON for the labels, NumPy's .npy for the arrays. Nothing is pickled."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from mortality_core._util.errors import DataError
from mortality_core.data.evidence import Evidence
from mortality_core.data.mortality_data import CELL_ARRAYS, MortalityData, Population
from mortality_core.data.readers.limits import check_unpacked_size

FORMAT = 1
# The format of what holds a Study's further inputs, such as records, a table or a book. It only adds to the first.
WITH_INPUTS = 2
# The format of what stores its warnings, notes and errors as data, and not as bare sentences.
WITH_FINDINGS = 3
_LABELS = "data/labels.json"
_PLAIN_FIELDS = ("given", "open_ended", "step", "name", "total", "simulated")


def write_data(archive: zipfile.ZipFile, data: MortalityData, version: int = FORMAT) -> None:
    labels = {key: getattr(data, key) for key in (*_PLAIN_FIELDS, "populations", "notes", "evidence")}
    axes = {key: getattr(data, key).tolist() for key in ("years", "ages", "widths")}
    archive.writestr(_LABELS, json.dumps({"format": version} | labels | axes))
    for key in CELL_ARRAYS:
        if (values := getattr(data, key)) is not None:
            with archive.open(f"data/{key}.npy", "w") as stream:
                np.save(stream, values.astype("<f8"), allow_pickle=False)


def data_to_archive(data: MortalityData) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        write_data(archive, data)
    return buffer.getvalue()


def is_archive(content: bytes) -> bool:
    try:
        return content.startswith(b"PK") and _LABELS in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def check_format(found: Any, what: str) -> None:
    if found not in (FORMAT, WITH_INPUTS, WITH_FINDINGS):
        raise DataError(
            f"This {what} has format {found}, and this version of Mortality Lab reads formats up to {WITH_FINDINGS}. "
            "Upgrade it."
        )


def _evidence(row: list[Any]) -> Evidence:
    name, sex, year, age, q, e65, cells = row
    return Evidence(str(name), str(sex), int(year), str(age), float(q), None if e65 is None else float(e65), str(cells))


def data_from_archive(content: bytes) -> MortalityData:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(
                "The archive", sum(m.file_size for m in archive.infolist() if m.filename.startswith("data/"))
            )
            labels = json.loads(archive.read(_LABELS))
            check_format(labels["format"], "data set")
            stored = [key for key in CELL_ARRAYS if f"data/{key}.npy" in archive.namelist()]
            arrays = {
                key: np.load(io.BytesIO(archive.read(f"data/{key}.npy")), allow_pickle=False).astype(float)
                for key in stored
            }
        fields: dict[str, Any] = (
            {"deaths": None, "exposure": None} | arrays | {key: labels[key] for key in _PLAIN_FIELDS}
        )
        fields |= {key: np.array(labels[key], dtype=np.int64) for key in ("years", "ages", "widths")}
        data = MortalityData(
            tuple(Population(*map(str, p)) for p in labels["populations"]),
            notes=tuple(map(str, labels["notes"])),
            evidence=tuple(map(_evidence, labels.get("evidence", ()))),
            **fields,
        )
        if any(v.shape != data.shape or (v < 0).any() for v in arrays.values()) or (data.q > 1).any() or data.step < 1:
            raise ValueError("arrays and labels disagree")
        return data
    except DataError:
        raise
    except Exception as error:
        raise DataError(f"This Mortality Lab archive is damaged ({type(error).__name__}).") from error
