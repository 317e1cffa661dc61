"""The API's OpenAPI description, derived from its routes, the Study's own schema and the replies' shapes."""

import re
from collections.abc import Iterable
from typing import Any, Literal, get_args

from flask import Flask
from pydantic import BaseModel, Field
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from mortality_core._util.version import __version__
from mortality_core.api.studies import Study
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import KINDS
from mortality_core.reporting.exports.files import FILES
from mortality_core.settings.base import Names, Options
from mortality_core.settings.forecast import R_PROCESS_NAMES
from mortality_core.settings.rating import Label
from mortality_core.study.document import SECTIONS
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.web import replies
from mortality_service.web.identity import KEY_HEADER
from mortality_service.web.responses import media_type
from mortality_service.web.upload_api import api_names

Schema = dict[str, Any]
TABLE_FORMATS = ("json", "csv", "annotated")
WARNINGS_HEADER = "X-Mortality-Warnings"


class StudyChange(Options):
    """What can be changed about a stored study."""

    name: str | None = Field(default=None, min_length=1, max_length=200)
    shared: bool | None = None
    small_cells: bool = Field(default=False, description="Share it even if a portfolio's cells could identify someone.")


class PolicyChoice(Options):
    """Which policy of a book is wanted. It goes in the body, so that no address or log holds it."""

    policy: str | int | None = Field(
        default=None, description="Its id, or its row as 'row 12'; by default the largest."
    )


class BasisChoice(Label):
    """Which of a study's bases to save, and under what label."""

    basis: Literal["factors", "own", "standard", "forecast", "opening"] | None = Field(
        default=None, description="By default the one that the study would value a book on. 'opening' is a year-end's."
    )
    flat: bool = Field(default=False, description="Give the flat CSV alone, for a valuation system.")


class FetchChoice(Options):
    """Which data to fetch."""

    source: str = Field(max_length=100, description="ine or eurostat.")
    country: str | None = Field(default=None, max_length=100, description="For Eurostat: a code such as IT, or a name.")
    regions: bool = False
    provinces: bool = False
    refresh: bool = Field(default=False, description="Ask again, even if the server's cache has the files.")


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


_BODIES = {
    "add_study": _json(_named("Study")),
    "change_study": _json(_named("StudyChange")),
    "fetch_dataset": _json(_named("FetchChoice")),
    "find_policy": _json(_named("PolicyChoice")),
    "save_basis": _json(_named("BasisChoice")),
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
    "list_sources": {"200": _reply("What can be fetched.", _named("Sources"))},
    "fetch_dataset": {
        "201": _reply("The new data set.", _named("FetchedDataset")),
        "200": _reply("Your data set of today, since nothing has changed.", _named("FetchedDataset")),
    },
    "get_faults": {"200": {"description": "file, row, fault, treatment.", "content": _CSV}},
    "get_movements": {"200": {"description": "id, fate, its rows, and each step.", "content": _CSV}},
    "get_policies": {"200": {"description": "id, value, duration, file, row, fault.", "content": _CSV}},
    "find_policy": {"200": _reply("The policy.", _named("PolicyTerms"))},
    "save_basis": {"200": {"description": "The file.", "content": {media_type("basis.zip"): {}} | _CSV}},
    "list_jobs": {"200": _reply("The jobs, the oldest first.", _list_of(_named("JobEntry")))},
    "cancel_job": {"204": {"description": "Cancelled."}},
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
    """Return the description of the server's API, which is served under this path prefix."""
    of_uploads = {name: operation for kind in KINDS.values() for name, operation in _upload_operations(kind).items()}
    paths: dict[str, Schema] = {}
    for rule in server.url_map.iter_rules():
        blueprint, _, name = rule.endpoint.partition(".")
        if blueprint == "api":
            operation = _operation(server.view_functions[rule.endpoint].__doc__, _REPLIES[name], _BODIES.get(name))
        elif blueprint == "uploads":
            operation = of_uploads[name]
        else:
            continue
        (method,) = (rule.methods or set()) - {"HEAD", "OPTIONS"}
        path = re.sub(r"<(\w+)>", r"{\1}", rule.rule)
        named = {"operationId": name, "parameters": _parameters(name, rule.rule)}
        paths.setdefault(path, {})[method.lower()] = named | operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "Mortality Lab", "version": __version__},
        "servers": [{"url": prefix or "/"}],
        "security": [{"key": []}, {"key": [], "password": []}],
        "paths": paths,
        "components": {"schemas": _schemas(), "securitySchemes": _SIGN_IN},
    }


def _operation(summary: str | None, responses: Schema, body: Schema | None = None) -> Schema:
    operation: Schema = {"summary": summary, "responses": responses | _ERRORS}
    if body:
        operation["requestBody"] = {"required": True, "content": body}
    return operation


def _upload_operations(kind: InputKind[Any]) -> dict[str, Schema]:
    """Describe the three routes of a kind of input, by their names."""
    one, several = api_names(kind)
    what = f"of the kind '{kind.title}'"
    built_in = ", after the built-in ones" if kind.built_in else ""
    not_kept = " The files are not kept, only the columns in use." if kind.is_personal else ""
    for_good = " for good" if kind.is_personal else ""
    fields = {"files": _list_of(_TEXT | {"format": "binary"}), "answers": _named(kind.answers.__name__)}
    body = {"multipart/form-data": {"schema": {"type": "object", "required": ["files"], "properties": fields}}}
    listed = _reply("Each one's id and name.", _list_of(_named("DatasetEntry")))
    added = _reply("The new upload.", _named(replies.shape_of(kind).__name__))
    # A kind that takes no answers asks no question.
    asks = {"422": _ASKS} if kind.answers.model_fields else {}
    return {
        f"list_{several}": _operation(f"List your uploads {what}{built_in}.", {"200": listed}),
        f"add_{one}": _operation(f"Upload files {what}.{not_kept}", {"201": added} | asks, body),
        f"delete_{one}": _operation(f"Delete your upload {what}{for_good}. {kind.on_deleting}", {"204": _DELETED}),
    }


def _parameters(operation: str, rule: str) -> list[Schema]:
    parameters: list[Schema] = []
    for name in re.findall(r"<(\w+)>", rule):
        choices = {"enum": list(_CHOICES[name])} if name in _CHOICES else {}
        parameters.append({"name": name, "in": "path", "required": True, "schema": _TEXT | choices})
    if operation == "get_table":
        formats = {"enum": list(TABLE_FORMATS), "default": "json"}
        parameters.append({"name": "format", "in": "query", "schema": _TEXT | formats})
    return parameters


class _PublishedNames(GenerateJsonSchema):
    """A generator that keeps the published name of a reply whose class is called otherwise."""

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(name.replace(replies.EvidenceReply.__name__, "Evidence"))


def _schemas() -> dict[str, Schema]:
    models: set[type[BaseModel]] = {
        FetchChoice,
        PolicyChoice,
        BasisChoice,
        StudyChange,
        replies.AnnotatedTable,
        replies.DatasetEntry,
        replies.Error,
        replies.FetchedDataset,
        replies.JobEntry,
        replies.ModelEntry,
        replies.PolicyTerms,
        replies.Question,
        replies.Sources,
        replies.StudyEntry,
        replies.StudyStatus,
        *(kind.answers for kind in KINDS.values()),
        *(replies.shape_of(kind) for kind in KINDS.values()),
    }
    _, document = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=_PublishedNames,
    )
    schemas: dict[str, Schema] = document["$defs"]
    _add_shorthands(schemas)
    return schemas


def _add_shorthands(schemas: dict[str, Schema]) -> None:
    """Add the other forms that some fields' validators take. Pydantic describes a field only as it is kept."""
    one_or_many = get_args(Names)[1]
    models: list[type[Options]] = [Study, *(kind.answers for kind in KINDS.values()), *SECTIONS.values()]
    for model in dict.fromkeys(models):
        for name, field in model.model_fields.items():
            if one_or_many in field.metadata:
                _also_allow(schemas[model.__name__], name, _TEXT)
    _also_allow(schemas["ReadOptions"], "columns", _list_of(_TEXT))
    any_name = "|".join(_in_any_case(name) for name in R_PROCESS_NAMES)
    r_names = {"pattern": f"^({any_name})$", "description": f"R's names: {', '.join(R_PROCESS_NAMES)}."}
    _also_allow(schemas["ForecastOptions"], "kt", _TEXT | r_names)


def _in_any_case(name: str) -> str:
    """Return a pattern such as [aA][rR]1, since JSON Schema has no flag for ignoring case."""
    return "".join(f"[{letter}{letter.upper()}]" if letter.isalpha() else letter for letter in name)


def _also_allow(model: Schema, name: str, form: Schema) -> None:
    field = model["properties"][name]
    about = {key: field.pop(key) for key in ("title", "description", "default") if key in field}
    forms = field.get("anyOf", [field])
    model["properties"][name] = about | {"anyOf": [*forms, form]}
