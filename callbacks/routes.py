"""The dashboard's plain HTTP routes: shared links, uploads, the grid and downloads."""

import re
from collections.abc import Callable
from typing import Any

from flask import Blueprint, jsonify, redirect, request
from werkzeug import Response

from callbacks.pages import visit_at
from callbacks.results import cards_of
from callbacks.upload_actions import address_key
from callbacks.visit import Visit
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.readers.template import template_csv
from mortality_core.inputs.kinds import KINDS, RECORDS, kind_of
from mortality_core.reporting.exports.csv_file import csv_text
from mortality_service.pointing import Grid, Window
from mortality_service.pointing_at_records import RecordGrid
from mortality_service.refusals import NotFound
from mortality_service.web.identity import current_owner
from mortality_service.web.responses import attachment, current_lab, current_uploads, exported, sent_files

routes = Blueprint("dashboard", __name__)
_GRIDS = {"cells": Grid, "columns": RecordGrid}


def _visit(page: str) -> Visit:
    visit = visit_at(current_lab(), current_owner(), page, request.query_string.decode(errors="replace"))
    if visit.faults:
        raise MortalityError(visit.faults[0])
    return visit


@routes.get("/s/<link>")
def open_link(link: str) -> Response:
    saved = current_lab().store.study(link, current_owner())
    return redirect(f"{request.script_root}/{saved.page}?shared={saved.id}")


@routes.post("/upload/<kind>")
def upload(kind: str) -> Response:
    """Read files as a kind of input. The field `add_to` names an earlier attempt, whose files are read with them."""
    if kind not in KINDS:
        raise NotFound(unknown("kind of upload", kind, KINDS))
    uploads, files = current_uploads(), sent_files()
    if request.form.get("add_to"):
        earlier = uploads.files_behind(uploads.with_files(request.form["add_to"]))
        new_names = {name for name, _ in files}
        files = [(name, content) for name, content in earlier if name not in new_names] + files
    return _where_to_see(uploads.begin(KINDS[kind], files))


def _where_to_see(file: Any) -> Response:
    """Return the key of the address that shows a stored file, its `page`, and whether the present page will do."""
    kind = kind_of(file)
    return jsonify({address_key(file): file.id, "page": kind.page, "stays": kind.stays_on_page})


@routes.post("/grid/<file_id>/<step>")
def grid_step(file_id: str, step: str) -> Response:
    """Answer assets/grid.js. The request's body is a window of cells, or a recipe."""
    uploads, sent = current_uploads(), request.get_json()
    file = uploads.with_files(file_id)
    marks = kind_of(file).marks
    if marks is None:
        raise NotFound("This upload has no grid.")
    grid = _GRIDS[marks](uploads, file)
    steps: dict[str, Callable[[], Response]] = {
        "outline": lambda: jsonify(grid.outline()),
        "cells": lambda: jsonify(grid.cells(Window.of(sent))),
        "place": lambda: _loaded(grid, sent),
        "recipe": lambda: jsonify(grid.recipe(sent)),
        "try": lambda: jsonify(grid.trial(sent)),
        "use": lambda: _where_to_see(grid.use(sent)),
    }
    if step not in steps:
        raise NotFound(unknown("step", step, steps))
    return steps[step]()


def _loaded(grid: Grid, recipe: Any) -> Response:
    """Return a recipe's marks for the grid, or else the address of the reading that asks about it."""
    marks = grid.placed(recipe)
    return _where_to_see(grid.read_with(recipe)) if marks is None else jsonify(marks)


def _csv_file(name: str, text: str) -> Response:
    # The byte order mark lets Excel see that accented names are UTF-8.
    return attachment(name, text.encode("utf-8-sig"))


@routes.get("/download/template.csv")
def download_template() -> Response:
    return attachment("template.csv", template_csv().encode())


@routes.get("/download/faults.csv")
def download_faults() -> Response:
    lives = current_uploads().opened(RECORDS, request.args.get("records", ""))
    return _csv_file("faults.csv", csv_text(lives.faults))


@routes.get("/download/policies.csv")
def download_policies() -> Response:
    return _csv_file("policies.csv", csv_text(_visit("book").workspace.policy_values()))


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
            safe_name = re.sub(r"[^A-Za-z0-9-]", "_", name)
            return _csv_file(f"{safe_name}.csv", csv_text(card.numbers, card.stamp))
    raise NotFound("This page no longer has that figure. Reload it.")
