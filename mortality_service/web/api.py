"""The JSON API under /api/v1. A route's docstring is its description in openapi.json."""

import json
from typing import Any, get_args

from flask import Blueprint, Response, current_app, jsonify, request

from mortality_core._util.errors import MortalityError
from mortality_core.api.studies import Study
from mortality_core.data.builtin import BUILTIN
from mortality_core.models.catalogue import describe_models
from mortality_core.reporting.exports.files import table_csv
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import parts_of
from mortality_service.lab import Workspace
from mortality_service.refusals import NeedsConsent, NotFound
from mortality_service.store import Saved
from mortality_service.uploads import holds_records, keep_upload, read_upload
from mortality_service.web.identity import current_owner
from mortality_service.web.openapi import WARNINGS_HEADER, StudyChange, openapi_document
from mortality_service.web.replies import State
from mortality_service.web.responses import current_lab, exported, sent_answers, sent_files

api = Blueprint("api", __name__, url_prefix="/api/v1")
_URGENCY = get_args(State)


@api.get("/openapi.json")
def describe() -> Response:
    """This document."""
    return jsonify(openapi_document(current_app, request.script_root))


@api.get("/models")
def list_models() -> Response:
    """The catalogue: each model's name, title, formula, family, use and source."""
    return jsonify(describe_models())


@api.get("/datasets")
def list_datasets() -> Response:
    """The built-in data sets and your own: id and name."""
    own = [(row.id, row.name) for row in current_lab().store.files_of(current_owner(), "data")]
    return jsonify([{"id": key, "name": name} for key, name in [*BUILTIN.items(), *own]])


@api.post("/datasets")
def add_dataset() -> tuple[Response, int]:
    """Upload files as one data set. Gives id, summary, populations, notes and evidence; or 422 with a question."""
    store, owner = current_lab().store, current_owner()
    answers = sent_answers()
    attempt = read_upload(store, owner, keep_upload(store, owner, sent_files()), answers)
    if holds_records(attempt):
        store.erase_upload(attempt.details["upload"], owner)
    if question := attempt.details.get("question"):
        return jsonify(error=question["text"], option=question["option"], proposal=question["proposal"]), 422
    if attempt.kind != "data":
        raise MortalityError(attempt.details["error"])
    return jsonify(
        {"id": attempt.id, "name": attempt.name}
        | {key: attempt.details[key] for key in ("summary", "populations", "notes", "evidence")}
    ), 201


@api.delete("/datasets/<dataset_id>")
def delete_dataset(dataset_id: str) -> tuple[str, int]:
    """Delete one of your data sets. Studies that rest on it keep their copy."""
    current_lab().store.delete_data(dataset_id, current_owner())
    return "", 204


@api.get("/studies")
def list_studies() -> Response:
    """Your studies, the newest first: id, name, shared and created."""
    return jsonify([row._asdict() for row in current_lab().store.studies_of(current_owner())])


@api.post("/studies")
def add_study() -> tuple[Response, int]:
    """Submit a Study whose inputs are built-in names or your uploads' ids. Quick parts are done when it answers."""
    lab, owner, study = current_lab(), current_owner(), Study.from_json(request.get_data())
    for name in ("data", "records", "standard", "book"):
        if len(getattr(study, name)) > 1:
            raise MortalityError(f"On a server, `{name}` is one built-in name or the id of one upload.")
    workspace = Workspace(lab, owner, study, lab.data(study.data[0], owner))
    for part in parts_of(study):
        workspace.seconds(part)
    _start_missing(workspace)
    return _status(lab.store.study(workspace.save(""), owner)), 201


@api.get("/studies/<study_id>")
def get_study(study_id: str) -> Response:
    """Follow a study: its `state` and `warnings`, and for each part the state, progress, facts and table names."""
    return _status(_saved(study_id))


@api.patch("/studies/<study_id>")
def change_study(study_id: str) -> Response:
    """Name a study, or share it: it then has a `link` and never expires. 409 if its cells could identify someone."""
    change = StudyChange.of(request.get_json(force=True))
    if change.shared and not change.small_cells and (risk := workspace_of(study_id).small_cells):
        raise NeedsConsent(f'{risk} To share it even so, add "small_cells": true.')
    current_lab().store.change_study(study_id, current_owner(), name=change.name, shared=change.shared)
    return _status(_saved(study_id))


@api.delete("/studies/<study_id>")
def delete_study(study_id: str) -> tuple[str, int]:
    """Delete one of your studies, and its link."""
    cancel_study(study_id)
    current_lab().store.delete_study(study_id, current_owner())
    return "", 204


@api.post("/studies/<study_id>/cancel")
def cancel_study(study_id: str) -> Response:
    """Stop your unfinished jobs for this study."""
    saved = _saved(study_id)
    for key in saved.keys.values():
        current_lab().queue.cancel(current_owner(), key)
    return _status(saved)


@api.post("/studies/<study_id>/retry")
def retry_study(study_id: str) -> Response:
    """Run the parts that failed, were cancelled or were never run."""
    _start_missing(workspace_of(study_id))
    return _status(_saved(study_id))


@api.get("/studies/<study_id>/tables/<part>/<table>")
def get_table(study_id: str, part: str, table: str) -> Response:
    """One table, as a list of rows; with its warnings and notes by ?format=annotated; or as CSV by ?format=csv."""
    workspace, name, form = workspace_of(study_id), f"{part}/{table}", request.args.get("format")
    results = workspace.results([known for known in parts_of(workspace.study) if known == part])
    try:
        frame = results.table(name)
    except MortalityError as error:
        raise NotFound(str(error)) from None
    warnings = results.warnings
    headers = {WARNINGS_HEADER: str(len(warnings))}
    if form == "csv":
        return Response(table_csv(results, name), mimetype="text/csv", headers=headers)
    body = frame.to_json(orient="records", double_precision=15)
    if form == "annotated":
        # Joined as text, since the rows may be millions.
        body = f'{{"warnings":{json.dumps(warnings)},"notes":{json.dumps(results.notes)},"rows":{body}}}'
    return Response(body, mimetype="application/json", headers=headers)


@api.get("/studies/<study_id>/files/<name>")
def get_file(study_id: str, name: str) -> Response:
    """workbook.xlsx, report.html, xtbml.zip, results.zip, study.json, study.py or data.zip."""
    return exported(workspace_of(study_id), name, View.of(_saved(study_id).view))


def _saved(study_id: str) -> Saved:
    return current_lab().store.study(study_id, current_owner())


def workspace_of(study_id: str) -> Workspace:
    return current_lab().reopened(_saved(study_id), current_owner())


def _start_missing(workspace: Workspace) -> None:
    for part in parts_of(workspace.study):
        if workspace.part(part) is None:
            workspace.start(part)


def _job(saved: Saved, key: str) -> Any:
    """Someone who retries a shared study has a job of their own, beside the one that stopped."""
    jobs = filter(None, (current_lab().queue.find(owner, key) for owner in {saved.owner, current_owner()}))
    return min(jobs, key=lambda job: _URGENCY.index(job.state), default=None)


def _status(saved: Saved) -> Response:
    lab, parts, warnings = current_lab(), {}, {}
    for name, key in saved.keys.items():
        # The job first: it is removed only after its result is stored.
        job, part = _job(saved, key), lab.known(name, key)
        found: dict[str, Any] = {"state": "not run"}
        if part:
            warnings[name] = part.warnings
            found = {"state": "refused" if part.error else "done", "facts": part.facts, "tables": list(part.tables)}
        elif job:
            found = {"state": job.state, "message": job.message, "done": job.done, "total": job.total}
        parts[name] = found
    state = min((part["state"] for part in parts.values()), key=_URGENCY.index)
    link = f"{request.script_root}/s/{saved.id}" if saved.shared else None
    study, simulated = saved.study.model_dump(mode="json"), lab.stored_data(saved.data_id).simulated
    return jsonify(
        id=saved.id,
        name=saved.name,
        state=state,
        link=link,
        version=saved.version,
        simulated=simulated,
        warnings=list(dict.fromkeys(text for name in parts_of(saved.study) for text in warnings.get(name, []))),
        study=study,
        parts=parts,
    )
