"""A Study's results as files and tables to take away. They are written in a work process, since they may be large."""

import hashlib
import json
import time
from contextlib import suppress
from datetime import date

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.version import __version__
from mortality_core.reporting.exports.files import ALL_FILES, PARTS_NEEDED, table_csv
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import parts_of
from mortality_service.findings import findings_as_json
from mortality_service.refusals import NotFound, StoreFault
from mortality_service.workspace import Workspace


def file_of(workspace: Workspace, name: str, view: View) -> bytes:
    """Return one of `ALL_FILES`. One that is long work is stored, so that equal requests share it."""
    if name not in ALL_FILES:
        raise NotFound(unknown("file", name, ALL_FILES))
    # Equal requests are known by this, without opening the data.
    link_id = workspace.link.id if workspace.link else ""
    request = _digest(link_id, workspace.study.to_json(), name, view.model_dump_json())
    return workspace.patiently(f"Writing {name}", _written, name, view, request, key=request)


def _digest(*marks: object) -> str:
    return hashlib.sha256(json.dumps(marks).encode()).hexdigest()


def _written(workspace: Workspace, name: str, view: View, request: str) -> bytes:
    parts = [part for part in parts_of(workspace.study) if part in PARTS_NEEDED.get(name, [part])]
    workspace.wait_for(parts)
    started = time.monotonic()
    results = workspace.exported(parts)
    outcomes = [(workspace.key(part), results.errors.get(part)) for part in parts]
    # A file may state the day and the version.
    key = _digest(request, workspace.owner, workspace.data.fingerprint, outcomes, str(date.today()), __version__)
    store = workspace.lab.store
    content = store.result(key) or ALL_FILES[name](results, view)
    if time.monotonic() - started > workspace.lab.settings.request_seconds:
        with suppress(StoreFault):  # It can still be sent.
            store.add_result(key, content)
    return content


def table_of(workspace: Workspace, part: str, table: str, form: str | None) -> tuple[bytes, int]:
    """Return a table as CSV, or as JSON with or without its findings; and the number of its part's warnings."""
    return workspace.patiently("Writing the table", _table_as_text, part, f"{part}/{table}", form)


def _table_as_text(workspace: Workspace, part: str, name: str, form: str | None) -> tuple[bytes, int]:
    parts = [known for known in parts_of(workspace.study) if known == part]
    workspace.wait_for(parts)
    results = workspace.results(parts)
    try:
        frame = results.table(name)
    except MortalityError as error:
        raise NotFound(str(error)) from None
    warnings = results.warnings
    body = table_csv(results, name) if form == "csv" else frame.to_json(orient="records", double_precision=15)
    if form == "annotated":
        remarks = {"warnings": warnings, "notes": results.notes, "findings": findings_as_json(warnings, results.notes)}
        # The rows are joined on as text, since they may be millions.
        body = f'{json.dumps(remarks).removesuffix("}")}, "rows": {body}}}'
    return body.encode(), len(warnings)
