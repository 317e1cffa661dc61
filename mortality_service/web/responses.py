"""What the API's and the dashboard's routes have in common."""

import json
from pathlib import PurePosixPath
from typing import Any

from flask import Response, current_app, request

from mortality_core._util.errors import MortalityError, unknown
from mortality_core.reporting.exports.files import FILES, PARTS_NEEDED
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import parts_of
from mortality_service.lab import Lab, Workspace
from mortality_service.refusals import NotFound
from mortality_service.uploads import Files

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
    """`name` is always the product's own, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, mimetype=media_type(name), headers=headers)


def exported(workspace: Workspace, name: str, view: View) -> Response:
    if name not in FILES:
        raise NotFound(unknown("file", name, FILES))
    results = workspace.exported([part for part in parts_of(workspace.study) if part in PARTS_NEEDED.get(name, [part])])
    write = FILES[name]
    return attachment(name, write(results, view))
