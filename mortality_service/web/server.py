"""The Flask server that the dashboard and the API share: identity, headers, errors, logs and the path prefix."""

import atexit
import mimetypes
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

from flask import Flask, Response, g, jsonify, request
from werkzeug.exceptions import HTTPException

from mortality_core._util.errors import MortalityError
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.limits import MAX_FILES
from mortality_service.lab import Lab
from mortality_service.logs import logger, start_logging
from mortality_service.process_memory import tune_memory
from mortality_service.refusals import as_refusal
from mortality_service.settings import read_settings
from mortality_service.store import NOBODY
from mortality_service.uploads import MAX_UPLOAD_BYTES
from mortality_service.warming import load_compiled_loops
from mortality_service.web.api import api
from mortality_service.web.identity import current_owner, hand_out_key, identify
from mortality_service.web.responses import MAX_JSON_BYTES, MEDIA_TYPES
from mortality_service.web.upload_api import upload_routes
from mortality_service.work.nursery import start_nursery

# Plotly and Dash set styles inline; scripts come from this server alone.
_POLICY = (
    "default-src 'self'; script-src 'self' {}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
}
_LIGHT_PATHS = ("/assets/", "/_dash-component-suites/", "/healthz")
_OTHER_FIELDS = 10
# Late enough to leave the first page alone, and early enough for the first click.
_WARM_UP_DELAY = 2.5


def create_server(lab: Lab) -> Flask:
    start_logging()
    # Flask and Dash look up the assets' types there, and a browser runs no script of another type.
    for suffix, kind in MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    server = Flask("mortality", static_folder=None)
    server.extensions["lab"] = lab
    server.config["INLINE_SCRIPTS"] = []
    server.json.sort_keys = False  # type: ignore[attr-defined]
    server.wsgi_app = _mounted(server.wsgi_app, lab.settings.prefix)  # type: ignore[method-assign]
    server.register_blueprint(api)
    server.register_blueprint(upload_routes())
    server.register_error_handler(Exception, _explained)

    @server.get("/healthz")
    def health() -> Response:
        lab.store.database.check_health()
        return jsonify(status="ok")

    @server.before_request
    def admit() -> None:
        g.started = time.perf_counter()
        if request.mimetype == "multipart/form-data":
            request.max_content_length = MAX_UPLOAD_BYTES + 2**20
            request.max_form_parts = MAX_FILES + _OTHER_FIELDS
            request.max_form_memory_size = MAX_JSON_BYTES
        else:
            request.max_content_length = MAX_JSON_BYTES
        if request.path != "/healthz":
            identify(lab.settings)
        # One who has many requests under way can still see and cancel their jobs.
        if not request.path.startswith((*_LIGHT_PATHS, "/api/v1/jobs")):
            lab.work.turns.enter(current_owner())

    @server.teardown_request
    def let_the_next_in(error: BaseException | None) -> None:
        lab.work.turns.leave()

    @server.after_request
    def finish(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers["Content-Security-Policy"] = _POLICY.format(" ".join(server.config["INLINE_SCRIPTS"]))
        if not request.path.startswith(_LIGHT_PATHS):
            response.headers["Cache-Control"] = "no-store"
            hand_out_key(response, lab.settings)
            logger.info(
                "%s %s %d %.0f ms",
                request.method,
                request.url_rule,
                response.status_code,
                1000 * (time.perf_counter() - g.started),
            )
        return response

    return server


def start_lab(first: Callable[[Lab], None], later: Callable[[Lab], None]) -> Lab:
    """Return this web process's lab, with its work processes. Call it once everything is imported.

    `first` and `later` are work that would otherwise land on somebody's first click.
    """
    settings = read_settings()
    tune_memory()
    # A thread that draws a large page must hand over to the others often. Python's own interval is 5 ms.
    sys.setswitchinterval(0.001)
    # Before the store is opened, since a connection must not pass through a fork.
    nursery = start_nursery(load_compiled_loops)
    lab = Lab(settings)
    lab.start(nursery)
    atexit.register(lab.stop)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=partial(lab.start_after_fork, nursery))

    def get_ready() -> None:
        first(lab)
        time.sleep(_WARM_UP_DELAY)
        # After an install this compiles, which would keep the nursery from forking for too long.
        with suppress(MortalityError):
            lab.work.patiently(NOBODY, "Compiling", load_compiled_loops)
        if nursery:
            nursery.warm_up()
            lab.work.forget()
        later(lab)

    if settings.warm_up:
        threading.Thread(target=get_ready, name="warm-up", daemon=True).start()
    return lab


def _explained(error: Exception) -> Response:
    """Return an error as a reply: JSON for a script, and a small page for a browser."""
    headers: list[tuple[str, str]] = []
    if isinstance(error, NeedsAnswer):
        question = jsonify(error=error.question, option=error.option, proposal=error.proposal)
        question.status_code = 422
        return question
    if isinstance(error, HTTPException):
        status = error.code or 500
        headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
        if status == 413:
            limits = f"{MAX_UPLOAD_BYTES // 2**20} MB for an upload and {MAX_JSON_BYTES // 2**20} MB otherwise"
            message = f"The request is too large: the limit is {limits}."
        else:
            message = error.description or error.name
    else:
        refusal = as_refusal(error, f"{request.method} {request.url_rule}")
        status = getattr(refusal, "status", 400)
        message = str(refusal)
    if request.path.startswith("/api/") or "text/html" not in request.headers.get("Accept", ""):
        response = jsonify(error=message)
    else:
        home = f'<a href="{escape(request.script_root)}/">Open Mortality Lab</a>'
        response = Response(
            '<!doctype html><html lang="en"><title>Mortality Lab</title><main style="font:16px '
            f'system-ui;margin:3rem"><p>{escape(message)}</p>{home}</main>'
        )
    response.status_code = status
    response.headers.extend(headers)
    return response


def _mounted(application: Callable[..., Any], prefix: str) -> Callable[..., Any]:
    """Return the application under a path prefix, which the proxy may pass on or strip."""

    def mounted(environ: dict[str, Any], start_response: Any) -> Any:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path[len(prefix) :] or "/"
        environ["SCRIPT_NAME"] = prefix
        return application(environ, start_response)

    return mounted
