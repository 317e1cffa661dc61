"""The dashboard's plain HTTP routes: shared links, uploads, the grid and downloads."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from flask import Blueprint, jsonify, redirect, request
from werkzeug import Response

from callbacks.pages import ALL_PAGES
from callbacks.results import cards_of
from callbacks.upload_actions import address_key
from callbacks.visit import Visit
from callbacks.visiting import on_visit
from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import unknown
from mortality_core.data.readers.template import template_csv
from mortality_core.inputs.kinds import KINDS, kind_of
from mortality_core.settings.rating import Label
from mortality_service.downloads import file_of
from mortality_service.grid_steps import Stored, grid_step
from mortality_service.refusals import NotFound
from mortality_service.rows_of_people import faults_csv, policies_csv
from mortality_service.saved_bases import basis_file
from mortality_service.web.identity import current_owner
from mortality_service.web.responses import attachment, current_lab, current_uploads, patiently, sent_files
from mortality_service.year_ends import movements_csv

Result = TypeVar("Result")
routes = Blueprint("dashboard", __name__)


def _for_download(page: str, task: Callable[..., Result], *arguments: Any) -> Result:
    """Return `task(visit, *arguments)` for this page with the request's settings, unless one of those is wrong."""
    search = request.query_string.decode(errors="replace")
    return on_visit(page, search, "Preparing the download", _if_sound, task, *arguments)


def _if_sound(visit: Visit, task: Callable[..., Result], *arguments: Any) -> Result:
    return task(visit.sound(), *arguments)


@routes.get("/s/<link>")
def open_link(link: str) -> Response:
    """Open a stored study on the page that the link names, or else on the one that it was saved from."""
    saved = current_lab().store.study(link, current_owner())
    page = request.args.get("page", "")
    return redirect(f"{request.script_root}/{page if page in ALL_PAGES else saved.page}?shared={saved.id}")


@routes.post("/upload/<kind>")
def upload(kind: str) -> Response:
    """Read files as a kind of input. The field `add_to` names an earlier attempt, whose files are read with them."""
    if kind not in KINDS:
        raise NotFound(unknown("kind of upload", kind, KINDS))
    files, add_to = sent_files(), request.form.get("add_to", "")
    return _where_to_see(patiently("Reading the upload", current_uploads().begin, KINDS[kind], files, add_to))


def _where_to_see(file: Any) -> Response:
    """Return the key of the address that shows a stored file, its `page`, and whether the present page will do."""
    kind = kind_of(file)
    return jsonify({address_key(file): file.id, "page": kind.page, "stays": kind.stays_on_page})


@routes.post("/grid/<file_id>/<step>")
def answer_the_grid(file_id: str, step: str) -> Response:
    answer = patiently("Reading the cells", grid_step, current_uploads(), file_id, step, request.get_json())
    return _where_to_see(answer.file) if isinstance(answer, Stored) else jsonify(answer)


def _csv_file(name: str, text: str) -> Response:
    # The byte order mark lets Excel see that accented names are UTF-8.
    return attachment(name, text.encode("utf-8-sig"))


@routes.get("/download/template.csv")
def download_template() -> Response:
    return attachment("template.csv", template_csv().encode())


@routes.get("/download/faults.csv")
def download_faults() -> Response:
    records_id = request.args.get("records", "")
    return _csv_file("faults.csv", patiently("Listing the faults", faults_csv, current_uploads(), records_id))


@routes.get("/download/policies.csv")
def download_policies() -> Response:
    return _csv_file("policies.csv", _for_download("book", _policies))


def _policies(visit: Visit) -> str:
    return visit.workspace.patiently("Valuing each policy", policies_csv)


@routes.get("/download/movements.csv")
def download_movements() -> Response:
    return _csv_file("movements.csv", _for_download("year-end", _movements))


def _movements(visit: Visit) -> str:
    return visit.workspace.patiently("Following each policy", movements_csv)


@routes.get("/download/bases/<basis>.zip", defaults={"is_flat": False})
@routes.get("/download/bases/<basis>.csv", defaults={"is_flat": True})
def download_basis(basis: str, is_flat: bool) -> Response:
    typed = {field: request.args.get(f"label_{field}", "").strip() for field in Label.model_fields}
    label = Label.of({field: text for field, text in typed.items() if text})
    content = _for_download(request.args.get("page", "export"), _basis, basis, label, is_flat)
    return attachment("basis.csv" if is_flat else "basis.zip", content)


def _basis(visit: Visit, basis: str, label: Label, is_flat: bool) -> bytes:
    return visit.workspace.patiently("Saving the basis", basis_file, basis, label, is_flat)


@routes.get("/download/<name>")
def download_file(name: str) -> Response:
    # A page may add a sample to its Study, and so to its files.
    return attachment(name, _for_download(request.args.get("page", "export"), _file, name))


def _file(visit: Visit, name: str) -> bytes:
    return file_of(visit.workspace, name, visit.view)


@routes.get("/download/<page>/<name>.csv")
def download_card(page: str, name: str) -> Response:
    safe_name = re.sub(r"[^A-Za-z0-9-]", "_", name)
    return _csv_file(f"{safe_name}.csv", _for_download(page, _numbers_of_card, name))


def _numbers_of_card(visit: Visit, name: str) -> str:
    ready = [visit.part] if visit.part and visit.workspace.part(visit.part) else []
    for card in cards_of(visit, visit.workspace.results(ready)):
        if card.name == name:
            return csv_text(card.numbers, card.stamp)
    raise NotFound("This page no longer has that figure. Reload it.")
