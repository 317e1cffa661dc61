"""The API's routes that list, add and delete uploads. Every declared kind of input gets all three."""

from functools import partial
from typing import Any

from flask import Blueprint, Response, jsonify

from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import KINDS
from mortality_core.inputs.review import Review
from mortality_service.findings import findings_as_json
from mortality_service.store import new_id
from mortality_service.web.identity import current_owner
from mortality_service.web.replies import Reply, shape_of
from mortality_service.web.responses import current_lab, current_uploads, patiently, sent_answers, sent_files


def api_names(kind: InputKind[Any]) -> tuple[str, str]:
    """Return what the API calls one upload of this kind, and several."""
    one = kind.api_name or kind.name
    return one, one if one.endswith("s") else f"{one}s"


def upload_routes() -> Blueprint:
    routes = Blueprint("uploads", __name__, url_prefix="/api/v1")
    for kind in KINDS.values():
        one, several = api_names(kind)
        routes.add_url_rule(f"/{several}", f"list_{several}", partial(_list, kind), methods=["GET"])
        routes.add_url_rule(f"/{several}", f"add_{one}", partial(_add, kind), methods=["POST"])
        routes.add_url_rule(f"/{several}/<{one}_id>", f"delete_{one}", partial(_delete, kind), methods=["DELETE"])
    return routes


def _list(kind: InputKind[Any]) -> Response:
    uploaded = {row.id: row.name for row in current_lab().store.files_of(current_owner(), kind.name)}
    return jsonify([{"id": file_id, "name": name} for file_id, name in {**kind.built_in, **uploaded}.items()])


def _add(kind: InputKind[Any]) -> tuple[Response, int]:
    # Two scripts that send one file each get their own, so the key is new.
    file = patiently("Reading the upload", current_uploads().add, kind, sent_files(), sent_answers(), key=new_id())
    return described(file, shape_of(kind)), 201


def described(file: Any, shape: type[Reply]) -> Response:
    """Return a stored input as the reply of this shape."""
    review = Review.of_details(file.details)
    # The stored details are plain JSON, but for the notes and warnings.
    known = file.details | {
        "id": file.id,
        "name": file.name,
        "notes": review.notes,
        "warnings": review.warnings,
        "findings": findings_as_json(review.warnings, review.notes),
    }
    return jsonify({name: known[name] for name in shape.model_fields})


def _delete(kind: InputKind[Any], **path: str) -> tuple[str, int]:
    (file_id,) = path.values()
    lab = current_lab()
    lab.delete_upload(lab.store.file(file_id, current_owner(), kind.name))
    return "", 204
