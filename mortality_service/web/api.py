"""The JSON API under /api/v1. A route's docstring is its description in openapi.json."""

import time
from operator import attrgetter
from typing import Any

from flask import Blueprint, Response, current_app, jsonify, request

from mortality_core._util.errors import MortalityError
from mortality_core.api.studies import Study
from mortality_core.data.sources.catalogue import OFFERS, offer_for
from mortality_core.data.sources.settings import is_switched_on
from mortality_core.models.catalogue import describe_models
from mortality_core.reporting.view import View
from mortality_core.settings.rating import Label
from mortality_service.downloads import file_of, table_of
from mortality_service.fetching import fetch_for
from mortality_service.refusals import NeedsConsent, NotFound
from mortality_service.rows_of_people import faults_csv, policies_csv, policy_of
from mortality_service.saved_bases import basis_file
from mortality_service.store import Saved
from mortality_service.web.following import resume, status_of, submit
from mortality_service.web.identity import current_owner
from mortality_service.web.openapi import (
    WARNINGS_HEADER,
    BasisChoice,
    FetchChoice,
    PolicyChoice,
    StudyChange,
    openapi_document,
)
from mortality_service.web.replies import FetchedDataset
from mortality_service.web.responses import attachment, current_lab, current_uploads, patiently
from mortality_service.web.upload_api import described
from mortality_service.work.jobs import AWAITED
from mortality_service.workspace import Workspace
from mortality_service.year_ends import movements_csv

api = Blueprint("api", __name__, url_prefix="/api/v1")


@api.get("/openapi.json")
def describe() -> Response:
    """Give this document."""
    return jsonify(openapi_document(current_app, request.script_root))


@api.get("/models")
def list_models() -> Response:
    """List the catalogue: each model's name, title, formula, family, use and source."""
    return jsonify(describe_models())


@api.get("/sources")
def list_sources() -> Response:
    """List the data sets that can be fetched from their publishers. This asks nothing of those."""
    offers = [
        {"title": offer.title, "source": offer.source, "country": offer.country}
        | {level: offer.level == level for level in ("regions", "provinces")}
        for offer in OFFERS.values()
    ]
    return jsonify(enabled=is_switched_on(), offers=offers)


@api.post("/fetch")
def fetch_dataset() -> tuple[Response, int]:
    """Fetch data as a new data set of yours. 403 if that is switched off, and 502 if it fails: both give addresses."""
    choice = FetchChoice.of(request.get_json(force=True))
    offer = offer_for(choice.source, choice.country, regions=choice.regions, provinces=choice.provinces)
    file, is_new = fetch_for(current_lab(), current_owner(), offer, refresh=choice.refresh)
    return described(file, FetchedDataset), 201 if is_new else 200


@api.get("/records/<records_id>/faults")
def get_faults(records_id: str) -> Response:
    """List the rows of your records that were left out, changed or in doubt, as CSV."""
    return Response(patiently("Listing the faults", faults_csv, current_uploads(), records_id), mimetype="text/csv")


@api.get("/jobs")
def list_jobs() -> Response:
    """List your waiting and running jobs, with their progress. A request that takes long is one too."""
    return jsonify([_job_entry(job) for job in current_lab().queue.active_of(current_owner())])


@api.delete("/jobs/<job_id>")
def cancel_job(job_id: str) -> tuple[str, int]:
    """Cancel one of your jobs. A request that is waiting for it is answered with 409."""
    if not current_lab().queue.cancel(current_owner(), job_id):
        raise NotFound("You have no such job. It may have just finished.")
    return "", 204


@api.get("/studies")
def list_studies() -> Response:
    """List your studies, the newest first: id, name, shared and created."""
    return jsonify([row._asdict() for row in current_lab().store.studies_of(current_owner())])


@api.post("/studies")
def add_study() -> tuple[Response, int]:
    """Submit a Study whose inputs are built-in names or your uploads' ids. Quick parts are done when it answers."""
    lab, owner = current_lab(), current_owner()
    study = Study.from_json(request.get_data())
    for name in ("data", "records", "standard", "book", "opening_standard", "opening_book"):
        if len(getattr(study, name)) > 1:
            raise MortalityError(f"On a server, `{name}` is one built-in name or the id of one upload.")
    return _status(submit(Workspace(lab, owner, study))), 201


@api.get("/studies/<study_id>")
def get_study(study_id: str) -> Response:
    """Follow a study: its `state` and `warnings`, and for each part the state, progress, facts and table names."""
    return _status(study_id)


@api.patch("/studies/<study_id>")
def change_study(study_id: str) -> Response:
    """Name a study, or share it: it then has a `link` and never expires. 409 if its cells could identify someone."""
    change = StudyChange.of(request.get_json(force=True))
    if change.shared and not change.small_cells:
        risk = workspace_of(study_id).where_it_fits("Checking the study", attrgetter("small_cells"))
        if risk:
            raise NeedsConsent(f'{risk} To share it even so, add "small_cells": true.')
    current_lab().store.change_study(study_id, current_owner(), name=change.name, shared=change.shared)
    return _status(study_id)


@api.delete("/studies/<study_id>")
def delete_study(study_id: str) -> tuple[str, int]:
    """Delete one of your studies, and its link."""
    _cancel_jobs(study_id)
    current_lab().store.delete_study(study_id, current_owner())
    return "", 204


@api.post("/studies/<study_id>/cancel")
def cancel_study(study_id: str) -> Response:
    """Stop your unfinished jobs for this study."""
    _cancel_jobs(study_id)
    return _status(study_id)


@api.post("/studies/<study_id>/retry")
def retry_study(study_id: str) -> Response:
    """Run the parts that failed, were cancelled or were never run."""
    resume(workspace_of(study_id))
    return _status(study_id)


@api.get("/studies/<study_id>/tables/<part>/<table>")
def get_table(study_id: str, part: str, table: str) -> Response:
    """Give one table as a list of rows; with its findings by ?format=annotated; or as CSV by ?format=csv."""
    form = request.args.get("format")
    body, warnings = table_of(workspace_of(study_id), part, table, form)
    mimetype = "text/csv" if form == "csv" else "application/json"
    return Response(body, mimetype=mimetype, headers={WARNINGS_HEADER: str(warnings)})


@api.get("/studies/<study_id>/files/<name>")
def get_file(study_id: str, name: str) -> Response:
    """Give workbook.xlsx, report.html, board.html, xtbml.zip, results.zip, study.json, study.py or data.zip."""
    return attachment(name, file_of(workspace_of(study_id), name, View.of(_saved(study_id).view)))


@api.get("/studies/<study_id>/policies")
def get_policies(study_id: str) -> Response:
    """Give every row of the study's book, with its value or its fault, as CSV. It is for the book's owner alone."""
    return Response(workspace_of(study_id).patiently("Valuing each policy", policies_csv), mimetype="text/csv")


@api.get("/studies/<study_id>/movements")
def get_movements(study_id: str) -> Response:
    """Give each policy's steps in a year-end as CSV, the largest mover first. It is for the books' owner alone."""
    return Response(workspace_of(study_id).patiently("Following each policy", movements_csv), mimetype="text/csv")


@api.post("/studies/<study_id>/policy")
def find_policy(study_id: str) -> Response:
    """Give one policy's terms as understood, its value and its cash flows. It is for the book's owner alone."""
    choice = PolicyChoice.of(request.get_json(force=True))
    policy = workspace_of(study_id).patiently("Valuing the policy", policy_of, choice.policy)
    return jsonify(policy._as_json() | {"warnings": policy.cash_flows.attrs["warnings"]})


@api.post("/studies/<study_id>/basis")
def save_basis(study_id: str) -> Response:
    """Give one of the study's bases as a saved file, which can be uploaded as a standard table; or its flat CSV."""
    choice = BasisChoice.of(request.get_json(force=True))
    label = Label.of(choice.model_dump(include=set(Label.model_fields)))
    content = workspace_of(study_id).patiently("Saving the basis", basis_file, choice.basis, label, choice.flat)
    return attachment("basis.csv" if choice.flat else "basis.zip", content)


def _job_entry(job: Any) -> dict[str, Any]:
    progress = {"state": job.state, "message": job.message, "done": job.done, "total": job.total}
    part = None if job.part == AWAITED else job.part
    return {"id": job.key, "part": part, "seconds": round(time.time() - job.created, 1)} | progress


def _cancel_jobs(study_id: str) -> None:
    for key in _saved(study_id).keys.values():
        current_lab().queue.cancel(current_owner(), key)


def _saved(study_id: str) -> Saved:
    return current_lab().store.study(study_id, current_owner())


def workspace_of(study_id: str) -> Workspace:
    return current_lab().reopened(_saved(study_id), current_owner())


def _status(study_id: str) -> Response:
    return jsonify(workspace_of(study_id).where_it_fits("Opening the study", status_of, request.script_root))
