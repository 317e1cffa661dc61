"""The dashboard's plain HTTP routes: shared links, uploads, the grid and downloads."""

import re
from collections.abc import Callable
from typing import Any

from flask import Blueprint, jsonify, redirect, request
from werkzeug import Response

from callbacks.pages import cards_of, visit_at
from callbacks.visit import Visit
from mortality_core._util.errors import DataError, MortalityError, unknown
from mortality_core.data.readers.template import template_csv
from mortality_core.reporting.exports.csv_file import csv_text
from mortality_service.books import is_a_book, read_curve_upload, upload_book
from mortality_service.pointing import Grid, Window
from mortality_service.pointing_at_records import RecordGrid
from mortality_service.portfolios import lives_of, upload_records
from mortality_service.refusals import NotFound
from mortality_service.uploads import (
    Files,
    checked_files,
    find_attempt,
    holds_records,
    keep_boundaries,
    keep_upload,
    read_standard_upload,
    read_upload,
    uploaded_files,
)
from mortality_service.web.identity import current_owner
from mortality_service.web.responses import attachment, current_lab, exported, sent_files

routes = Blueprint("dashboard", __name__)


def _visit(page: str) -> Visit:
    visit = visit_at(current_lab(), current_owner(), page, request.query_string.decode(errors="replace"))
    if visit.faults:
        raise MortalityError(visit.faults[0])
    return visit


@routes.get("/s/<link>")
def open_link(link: str) -> Response:
    saved = current_lab().store.study(link, current_owner())
    return redirect(f"{request.script_root}/{saved.page}?shared={saved.id}")


def _files() -> Files:
    """`add_to` names an earlier attempt whose files are kept."""
    store, owner, files = current_lab().store, current_owner(), sent_files()
    if earlier := request.form.get("add_to"):
        kept = uploaded_files(store, owner, find_attempt(store, owner, earlier).details["upload"])
        files = [*(file for file in kept if file[0] not in dict(files)), *files]
    return files


@routes.post("/upload/data")
def upload_data() -> Response:
    store, owner, files = current_lab().store, current_owner(), _files()
    attempt = read_upload(store, owner, keep_upload(store, owner, files), {})
    if holds_records(attempt):
        store.erase_upload(attempt.details["upload"], owner)
        return _personal(files)
    return _outcome(attempt)


@routes.post("/upload/records")
def upload_own_records() -> Response:
    return _personal(sent_files())


def _personal(files: Files) -> Response:
    upload = upload_book if is_a_book(checked_files(files)) else upload_records
    return _outcome(upload(current_lab().store, current_owner(), files))


@routes.post("/upload/book")
def upload_own_book() -> Response:
    return _outcome(upload_book(current_lab().store, current_owner(), sent_files()))


@routes.post("/upload/curve")
def upload_curve() -> Response:
    store, owner = current_lab().store, current_owner()
    return _outcome(read_curve_upload(store, owner, keep_upload(store, owner, sent_files()), {}))


@routes.post("/upload/standard")
def upload_standard() -> Response:
    store, owner = current_lab().store, current_owner()
    return _outcome(read_standard_upload(store, owner, keep_upload(store, owner, _files()), {}))


def _outcome(attempt: Any) -> Response:
    """The address keys that show it, and its `page` if that is not Data. A table or a curve stays where it is."""
    keys = {"upload" if attempt.kind == "attempt" else attempt.kind: attempt.id}
    purpose = attempt.details.get("purpose", attempt.kind)
    pages = {"records": "portfolio", "book": "book", "standard": "", "curve": ""}
    return jsonify(keys | ({"page": pages[purpose]} if purpose in pages else {}))


@routes.post("/grid/<attempt_id>/<step>")
def grid_step(attempt_id: str, step: str) -> Response:
    """What assets/grid.js asks for. The body is a window of cells, or a recipe."""
    store, owner, sent = current_lab().store, current_owner(), request.get_json()
    details = find_attempt(store, owner, attempt_id).details
    if "upload" not in details or details.get("purpose") == "book":
        raise NotFound("This data set has no file behind it.")
    grid = (RecordGrid if details.get("purpose") == "records" else Grid)(store, owner, details)
    steps: dict[str, Callable[[], Response]] = {
        "outline": lambda: jsonify(grid.outline()),
        "cells": lambda: jsonify(grid.cells(Window.of(sent))),
        "place": lambda: jsonify(grid.placed(sent)),
        "try": lambda: jsonify(grid.trial(sent)),
        "use": lambda: _outcome(grid.use(sent)),
    }
    if step not in steps:
        raise NotFound(unknown("step", step, steps))
    return steps[step]()


@routes.post("/upload/map")
def upload_map() -> Response:
    if len(files := sent_files()) != 1:
        raise DataError("Send one GeoJSON or TopoJSON file.")
    return jsonify(map=keep_boundaries(current_lab().store, current_owner(), *files[0]))


@routes.get("/download/template.csv")
def download_template() -> Response:
    return attachment("template.csv", template_csv().encode())


@routes.get("/download/faults.csv")
def download_faults() -> Response:
    lives = lives_of(current_lab().store, current_owner(), request.args.get("records", ""))
    return attachment("faults.csv", csv_text(lives.faults).encode("utf-8-sig"))


@routes.get("/download/policies.csv")
def download_policies() -> Response:
    return attachment("policies.csv", csv_text(_visit("book").workspace.policy_values()).encode("utf-8-sig"))


@routes.get("/download/<name>")
def download_file(name: str) -> Response:
    # A page may add a sample to its Study, and so to its files.
    visit = _visit(request.args.get("page", "export"))
    return exported(visit.workspace, name, visit.view)


@routes.get("/download/<page>/<name>.csv")
def download_card(page: str, name: str) -> Response:
    visit = _visit(page)
    ready = [visit.part] if visit.part and visit.workspace.part(visit.part) else []
    for card in cards_of(visit, visit.workspace.results(ready)):
        if card.name == name:
            # The mark lets Excel see that accented names are UTF-8.
            return attachment(
                f"{re.sub(r'[^A-Za-z0-9-]', '_', name)}.csv", csv_text(card.numbers, card.stamp).encode("utf-8-sig")
            )
    raise NotFound("This page no longer has that figure. Reload it.")
