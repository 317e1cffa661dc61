"""Keeping users' files, and each attempt to read them, so that the answers can be edited later."""

import io
import json
import zipfile
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

from mortality_core._util.errors import DataError, MortalityError, listing
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.archive import data_to_archive
from mortality_core.data.boundaries import read_boundaries
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.limits import MAX_FILES, check_file_size
from mortality_core.data.readers.marking import layout_signature
from mortality_core.data.readers.policies import HoldsRecords
from mortality_core.data.readers.read import Reading
from mortality_core.settings.base import Options
from mortality_core.study.inputs import Inputs, inputs_to_archive
from mortality_service.store import RAW_RECORDS, Store

Files = list[tuple[str, bytes]]
MAX_UPLOAD_BYTES = 200 * 2**20


def checked_files(files: Files) -> Files:
    """Within the limits, and under their plain names."""
    size = sum(len(content) for _, content in files)
    if not 0 < len(files) <= MAX_FILES or size > MAX_UPLOAD_BYTES:
        raise DataError(
            f"Send between 1 and {MAX_FILES} files in the field 'files', {MAX_UPLOAD_BYTES // 2**20} MB in all at most."
        )
    # A browser may send a whole path, with either kind of slash.
    named = [(PureWindowsPath(path).name[-150:] or "upload", content) for path, content in files]
    for name, content in named:
        check_file_size(name, len(content))
    return named


def keep_upload(store: Store, owner: str, files: Files, kind: str = "upload") -> str:
    files = checked_files(files)
    names = [name for name, _ in files]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number, (_, content) in enumerate(files):
            archive.writestr(str(number), content)
    return store.add_file(owner, kind, listing(names, 3), buffer.getvalue(), {"names": names})


def uploaded_files(store: Store, owner: str, upload_id: str) -> Files:
    names = store.file(upload_id, owner, "upload", RAW_RECORDS).details["names"]
    with zipfile.ZipFile(io.BytesIO(store.content(upload_id))) as archive:
        return [(name, archive.read(str(number))) for number, name in enumerate(names)]


def find_attempt(store: Store, owner: str, attempt_id: str) -> Any:
    return store.file(attempt_id, owner, "attempt", "data")


def read_upload(store: Store, owner: str, upload_id: str, answers: Any) -> Any:
    """The stored attempt: of kind 'data' if it succeeded, else of kind 'attempt' with an error or a question."""
    reading = Reading(ReadOptions.of(answers))
    files = uploaded_files(store, owner, upload_id)
    details: dict[str, Any] = {
        "upload": upload_id,
        "answers": reading.options.model_dump(mode="json", exclude_defaults=True),
    }
    kind = "attempt"
    content = b""
    try:
        data = reading.read(tuple(files))
        content = data_to_archive(data)
        kind = "data"
        details |= {"summary": data.describe(), "populations": list(data.labels), "notes": list(data.notes)}
        details["evidence"] = [evidence._asdict() for evidence in data.evidence]
    except NeedsAnswer as asked:
        details["question"] = _question(asked)
    except DataError as error:
        details["error"] = str(error)
        details["holds_records"] = isinstance(error, HoldsRecords)
    if reading.sheets:
        details["layout"] = layout_signature(reading.sheets)
        details["offer"] = _offer(store, owner, details["layout"], details["answers"])
    name = listing((name for name, _ in files), 3)
    attempt_id = store.add_file(owner, kind, name, content, details)
    return store.file(attempt_id, owner, kind)


def _question(asked: NeedsAnswer) -> dict[str, Any]:
    return {"text": asked.question, "option": asked.option, "proposal": asked.proposal, "choices": asked.choices}


def holds_records(attempt: Any) -> bool:
    return attempt.details.get("holds_records", False)


def keep_standard(store: Store, owner: str, table: StandardTable) -> Any:
    content, details = inputs_to_archive(None, Inputs(standard=table)), {"notes": list(table.notes)}
    return store.file(store.add_file(owner, "standard", table.name, content, details), owner, "standard")


def read_standard_upload(store: Store, owner: str, upload_id: str, answers: Any) -> Any:
    options = TableAnswers.of(answers)

    def keep(files: Files) -> Any:
        return keep_standard(store, owner, read_standard(files, options))

    return read_or_ask(store, owner, upload_id, "standard", options, keep)


def read_or_ask(
    store: Store, owner: str, upload_id: str, purpose: str, options: Options, keep: Callable[[Files], Any]
) -> Any:
    """What `keep` stores, or else an attempt with an error or a question."""
    files = uploaded_files(store, owner, upload_id)
    details = {
        "purpose": purpose,
        "upload": upload_id,
        "answers": options.model_dump(mode="json", exclude_defaults=True),
    }
    try:
        return keep(files)
    except NeedsAnswer as asked:
        found: dict[str, Any] = {"question": _question(asked)}
    except MortalityError as error:
        found = {"error": str(error)}
    attempt_id = store.add_file(owner, "attempt", listing((name for name, _ in files), 3), b"", details | found)
    return store.file(attempt_id, owner, "attempt")


def _offer(store: Store, owner: str, layout: str, answers: dict[str, Any]) -> dict[str, Any] | None:
    """The owner's latest recipe for this layout. A lone year typed for the last file is not this file's."""
    if "recipe" in answers:
        return None
    for earlier in store.files_of(owner, "data", with_details=True):
        if earlier.details.get("layout") == layout and "recipe" in earlier.details["answers"]:
            kept = {key: value for key, value in earlier.details["answers"].items() if key not in ("year", "unusual")}
            marks = kept["recipe"]["marks"]
            if len({mark["year"] for mark in marks if "year" in mark}) == 1:
                marks = [{key: value for key, value in mark.items() if key != "year"} for mark in marks]
            return {"name": earlier.name, "answers": kept | {"recipe": {"marks": marks}}}
    return None


def keep_boundaries(store: Store, owner: str, name: str, content: bytes) -> str:
    geojson = read_boundaries(name, content).to_geojson()
    return store.add_file(owner, "map", name, json.dumps(geojson).encode())
