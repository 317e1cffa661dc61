"""The API's OpenAPI description, derived from its routes, the Study's own schema and the replies' shapes."""

import re
from collections.abc import Iterable
from typing import Any, get_args

from flask import Flask
from pydantic import Field
from pydantic.json_schema import models_json_schema

from mortality_core._util.version import __version__
from mortality_core.api.studies import Study
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.reporting.exports.files import FILES
from mortality_core.settings.base import Names, Options
from mortality_core.settings.forecast import R_PROCESS_NAMES
from mortality_core.study.document import SECTIONS
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.web import replies
from mortality_service.web.identity import KEY_HEADER
from mortality_service.web.responses import media_type

Schema = dict[str, Any]
TABLE_FORMATS = ("json", "csv", "annotated")
WARNINGS_HEADER = "X-Mortality-Warnings"


class StudyChange(Options):
    """What can be changed about a stored study."""

    name: str | None = Field(default=None, min_length=1, max_length=200)
    shared: bool | None = None
    small_cells: bool = Field(default=False, description="Share it even if a portfolio's cells could identify someone.")


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _reply(description: str, schema: Schema) -> Schema:
    return {"description": description, "content": _json(schema)}


_TEXT = {"type": "string"}
_CSV = {"text/csv": {"schema": _TEXT}}


def _upload(answers: str) -> Schema:
    fields = {"files": _list_of(_TEXT | {"format": "binary"}), "answers": _named(answers)}
    return {"multipart/form-data": {"schema": {"type": "object", "required": ["files"], "properties": fields}}}


_BODIES = {
    "add_dataset": _upload("ReadOptions"),
    "add_records": _upload("RecordAnswers"),
    "add_standard": _upload("TableAnswers"),
    "add_book": _upload("BookAnswers"),
    "add_curve": _upload("CurveAnswers"),
    "add_study": _json(_named("Study")),
    "change_study": _json(_named("StudyChange")),
}
_STATUS = _reply("The study as it stands.", _named("StudyStatus"))
_ASKS = _reply("The files need an answer.", _named("Question"))
_DELETED = {"description": "Deleted."}
_TABLE = {
    "description": "The table, in the format that was asked for.",
    "headers": {
        WARNINGS_HEADER: {
            "description": "How many warnings the table's part has. The format `annotated` gives them.",
            "required": True,
            "schema": {"type": "integer", "minimum": 0},
        }
    },
    "content": _json({"oneOf": [_named("Rows"), _named("AnnotatedTable")]}) | _CSV,
}
_FILE = {"description": "The file.", "content": {media_type(name): {} for name in FILES} | _json(_named("Study"))}
_REPLIES = {
    "describe": {"200": _reply("This document.", {"type": "object"})},
    "list_models": {"200": _reply("The models.", _list_of(_named("ModelEntry")))},
    "list_datasets": {"200": _reply("The data sets.", _list_of(_named("DatasetEntry")))},
    "add_dataset": {"201": _reply("The new data set.", _named("Dataset")), "422": _ASKS},
    "list_records": {"200": _reply("The files of records.", _list_of(_named("DatasetEntry")))},
    "add_records": {"201": _reply("The new records.", _named("Records")), "422": _ASKS},
    "get_faults": {"200": {"description": "file, row, fault, treatment.", "content": _CSV}},
    "delete_records": {"204": _DELETED},
    "list_standards": {"200": _reply("The standard tables.", _list_of(_named("DatasetEntry")))},
    "add_standard": {"201": _reply("The new table.", _named("Standard")), "422": _ASKS},
    "delete_standard": {"204": _DELETED},
    "list_books": {"200": _reply("The books.", _list_of(_named("DatasetEntry")))},
    "add_book": {"201": _reply("The new book.", _named("Book")), "422": _ASKS},
    "delete_book": {"204": _DELETED},
    "get_policies": {"200": {"description": "id, value, duration, file, row, fault.", "content": _CSV}},
    "list_curves": {"200": _reply("The curves.", _list_of(_named("DatasetEntry")))},
    "add_curve": {"201": _reply("The new curve.", _named("Standard")), "422": _ASKS},
    "delete_curve": {"204": _DELETED},
    "delete_dataset": {"204": _DELETED},
    "list_studies": {"200": _reply("The studies.", _list_of(_named("StudyEntry")))},
    "add_study": {"201": _STATUS},
    "get_study": {"200": _STATUS},
    "change_study": {"200": _STATUS},
    "delete_study": {"204": _DELETED},
    "cancel_study": {"200": _STATUS},
    "retry_study": {"200": _STATUS},
    "get_table": {"200": _TABLE},
    "get_file": {"200": _FILE},
}
_ERRORS = {"4XX": _reply("The cause.", _named("Error")), "5XX": _reply("A fault in the server.", _named("Error"))}
_CHOICES: dict[str, Iterable[str]] = {"part": PARTS, "name": FILES}
_SIGN_IN = {
    "key": {
        "type": "apiKey",
        "in": "header",
        "name": KEY_HEADER,
        "description": "A random text that you choose and keep; it owns what you upload.",
    },
    "password": {"type": "http", "scheme": "basic", "description": "Where the team has one; any user name will do."},
}


def openapi_document(server: Flask, prefix: str) -> Schema:
    paths: dict[str, Schema] = {}
    for rule in server.url_map.iter_rules():
        blueprint, _, name = rule.endpoint.partition(".")
        if blueprint != "api":
            continue
        (method,) = (rule.methods or set()) - {"HEAD", "OPTIONS"}
        operation = {
            "operationId": name,
            "summary": server.view_functions[rule.endpoint].__doc__,
            "parameters": _parameters(name, rule.rule),
            "responses": _REPLIES[name] | _ERRORS,
        }
        if name in _BODIES:
            operation["requestBody"] = {"required": True, "content": _BODIES[name]}
        paths.setdefault(re.sub(r"<(\w+)>", r"{\1}", rule.rule), {})[method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "Mortality Lab", "version": __version__},
        "servers": [{"url": prefix or "/"}],
        "security": [{"key": []}, {"key": [], "password": []}],
        "paths": paths,
        "components": {"schemas": _schemas(), "securitySchemes": _SIGN_IN},
    }


def _parameters(operation: str, rule: str) -> list[Schema]:
    found: list[Schema] = []
    for name in re.findall(r"<(\w+)>", rule):
        choices = {"enum": list(_CHOICES[name])} if name in _CHOICES else {}
        found.append({"name": name, "in": "path", "required": True, "schema": _TEXT | choices})
    if operation == "get_table":
        formats = {"enum": list(TABLE_FORMATS), "default": "json"}
        found.append({"name": "format", "in": "query", "schema": _TEXT | formats})
    return found


def _schemas() -> dict[str, Schema]:
    models = (
        StudyChange,
        replies.AnnotatedTable,
        replies.Book,
        replies.Dataset,
        replies.DatasetEntry,
        replies.Error,
        replies.ModelEntry,
        replies.Question,
        replies.Records,
        replies.Standard,
        replies.StudyEntry,
        replies.StudyStatus,
    )
    _, document = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    schemas: dict[str, Schema] = document["$defs"]
    _add_shorthands(schemas)
    return schemas


def _add_shorthands(schemas: dict[str, Schema]) -> None:
    """Pydantic describes a field as it is kept, and leaves out the other forms that its validators take."""
    one_or_many = get_args(Names)[1]
    models: list[type[Options]] = [Study, RecordAnswers, BookAnswers, *SECTIONS.values()]
    for model in models:
        for name, field in model.model_fields.items():
            if one_or_many in field.metadata:
                _also_allow(schemas[model.__name__], name, _TEXT)
    _also_allow(schemas["ReadOptions"], "columns", _list_of(_TEXT))
    any_name = "|".join(_in_any_case(name) for name in R_PROCESS_NAMES)
    r_names = {"pattern": f"^({any_name})$", "description": f"R's names: {', '.join(R_PROCESS_NAMES)}."}
    _also_allow(schemas["ForecastOptions"], "kt", _TEXT | r_names)


def _in_any_case(name: str) -> str:
    """A pattern such as [aA][rR]1, since JSON Schema has no flag for ignoring case."""
    return "".join(f"[{letter}{letter.upper()}]" if letter.isalpha() else letter for letter in name)


def _also_allow(model: Schema, name: str, form: Schema) -> None:
    kept = model["properties"][name]
    about = {key: kept.pop(key) for key in ("title", "description", "default") if key in kept}
    forms = kept.get("anyOf", [kept])
    model["properties"][name] = about | {"anyOf": [*forms, form]}
