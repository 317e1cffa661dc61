"""What the API's and the dashboard's routes have in common."""

import json
from pathlib import PurePosixPath
from typing import Any

from flask import Response, current_app, request

from mortality_core._util.errors import MortalityError, unknown
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import RECORDS
from mortality_core.reporting.exports.files import FILES, PARTS_NEEDED
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import parts_of
from mortality_service.lab import Lab, Workspace
from mortality_service.refusals import NotFound
from mortality_service.uploads import Files, Uploads
from mortality_service.web.identity import current_owner

# Python's `mimetypes` asks the host, and on Windows any installed program may have changed its answers.
MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".py": "text/x-python",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def current_lab() -> Lab:
    lab: Lab = current_app.extensions["lab"]
    return lab


def current_uploads() -> Uploads:
    return Uploads(current_lab().store, current_owner())


def delete_upload(lab: Lab, owner: str, kind: InputKind[Any], file_id: str) -> None:
    """Delete one of the owner's inputs. A personal one is erased, and another stays for the studies that rest on it."""
    if kind is RECORDS:
        # The lab also forgets what it has counted from them.
        lab.erase_records(file_id, owner)
    elif kind.is_personal:
        lab.store.erase(file_id, owner, kind.name)
    else:
        lab.store.release(file_id, owner, kind.name)


def sent_files() -> Files:
    return [(part.filename or "", part.read()) for part in request.files.getlist("files")]


def sent_answers() -> Any:
    # A client that gives the field its JSON media type often sends it as a file.
    sent = request.files["answers"].read() if "answers" in request.files else request.form.get("answers")
    try:
        return json.loads(sent or "{}")
    except (ValueError, RecursionError):
        raise MortalityError('The field \'answers\' must be JSON, such as {"measure": "q"}.') from None


def media_type(name: str) -> str:
    return MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")


def attachment(name: str, content: bytes) -> Response:
    """Return a file to download. `name` is always the product's own, and never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, mimetype=media_type(name), headers=headers)


def exported(workspace: Workspace, name: str, view: View) -> Response:
    if name not in FILES:
        raise NotFound(unknown("file", name, FILES))
    parts = parts_of(workspace.study)
    if name in PARTS_NEEDED:
        parts = [part for part in parts if part in PARTS_NEEDED[name]]
    write = FILES[name]
    return attachment(name, write(workspace.exported(parts), view))
