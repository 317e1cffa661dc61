"""The API's routes for records and standard tables. They join the blueprint of `api`."""

from typing import Any

from flask import Response, jsonify

from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.reporting.exports.csv_file import csv_text
from mortality_service.portfolios import keep_lives, lives_of
from mortality_service.uploads import checked_files, keep_standard
from mortality_service.web.api import api
from mortality_service.web.identity import current_owner
from mortality_service.web.responses import current_lab, sent_answers, sent_files


def listed(kind: str) -> Response:
    return jsonify([{"id": row.id, "name": row.name} for row in current_lab().store.files_of(current_owner(), kind)])


def described(row: Any) -> tuple[Response, int]:
    return jsonify({"id": row.id, "name": row.name} | row.details), 201


@api.get("/records")
def list_records() -> Response:
    """Your files of records: id and name."""
    return listed("records")


@api.post("/records")
def add_records() -> tuple[Response, int]:
    """Upload records. The files are not kept, only the columns in use. Gives id and notes; or 422 with a question."""
    lives = RecordReading(RecordAnswers.of(sent_answers())).read(checked_files(sent_files()))
    return described(keep_lives(current_lab().store, current_owner(), lives))


@api.get("/records/<records_id>/faults")
def get_faults(records_id: str) -> Response:
    """The rows of your records that were left out, changed or in doubt, as CSV."""
    return Response(csv_text(lives_of(current_lab().store, current_owner(), records_id).faults), mimetype="text/csv")


@api.delete("/records/<records_id>")
def delete_records(records_id: str) -> tuple[str, int]:
    """Delete your records for good. Studies that rest on them keep their aggregates."""
    current_lab().erase_records(records_id, current_owner())
    return "", 204


@api.get("/standards")
def list_standards() -> Response:
    """Your standard tables: id and name."""
    return listed("standard")


@api.post("/standards")
def add_standard() -> tuple[Response, int]:
    """Upload a standard table, with its improvements. Gives id and notes; or 422 with a question."""
    table = read_standard(checked_files(sent_files()), TableAnswers.of(sent_answers()))
    return described(keep_standard(current_lab().store, current_owner(), table))


@api.delete("/standards/<standard_id>")
def delete_standard(standard_id: str) -> tuple[str, int]:
    """Delete one of your standard tables. Studies that rest on it keep their copy."""
    current_lab().store.erase(standard_id, current_owner(), "standard")
    return "", 204
