"""What the API's and the dashboard's routes have in common."""

import mimetypes

from flask import Response, current_app, request

from mortality_core.errors import unknown
from mortality_core.exports.files import FILES, SETTINGS_ONLY
from mortality_core.plots.view import View
from mortality_service.lab import Lab, Work
from mortality_service.refusals import NotFound
from mortality_service.uploads import Files


def current_lab() -> Lab:
    lab: Lab = current_app.extensions["lab"]
    return lab


def sent_files() -> Files:
    return [(part.filename or "", part.read()) for part in request.files.getlist("files")]


def attachment(name: str, content: bytes) -> Response:
    """`name` is always the product's own, never a user's text."""
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    return Response(content, mimetype=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def exported(work: Work, name: str, view: View) -> Response:
    if name not in FILES:
        raise NotFound(unknown("file", name, FILES))
    return attachment(name, FILES[name](work.results([] if name in SETTINGS_ONLY else None), view))
