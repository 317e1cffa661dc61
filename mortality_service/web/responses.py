"""What the API's and the dashboard's routes have in common."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any, TypeVar

from flask import Response, current_app, request
from werkzeug.exceptions import RequestEntityTooLarge

from mortality_core._util.errors import MortalityError
from mortality_service.lab import Lab
from mortality_service.refusals import TooLarge
from mortality_service.uploads import MAX_UPLOAD_BYTES, TOO_MANY_FILES, Files, Uploads
from mortality_service.web.identity import current_owner

Result = TypeVar("Result")
MAX_JSON_BYTES = 2 * 2**20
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


def patiently(title: str, task: Callable[..., Result], *arguments: Any, key: str = "") -> Result:
    """Return `task(*arguments)` from a work process. If that takes long, it is a job of this title."""
    return current_lab().work.patiently(current_owner(), title, partial(task, *arguments), key)


def sent_files() -> Files:
    # Werkzeug gives one error for too many bytes and for too many parts, and knows of the bytes beforehand.
    try:
        parts = request.files.getlist("files")
    except RequestEntityTooLarge:
        if 0 < (request.content_length or 0) <= MAX_UPLOAD_BYTES:
            raise TooLarge(f"{TOO_MANY_FILES} Any other field may have {MAX_JSON_BYTES // 2**20} MB.") from None
        raise
    return [(part.filename or "", part.read()) for part in parts]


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
