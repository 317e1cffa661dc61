"""The API's OpenAPI description, derived from its routes and from the Study's own schema."""

import re
from typing import Any

from flask import Flask
from pydantic import Field
from pydantic.json_schema import models_json_schema

from mortality_core.options import Options
from mortality_core.study import Study
from mortality_core.version import __version__
from mortality_service.web.identity import KEY_HEADER


class StudyChange(Options):
    """What can be changed about a stored study."""

    name: str | None = Field(default=None, min_length=1, max_length=200)
    shared: bool | None = None


def _json(schema: str) -> dict[str, Any]:
    return {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}


_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_UPLOAD = {
    "type": "object",
    "required": ["files"],
    "properties": {"files": _FILES, "answers": {"$ref": "#/components/schemas/ReadOptions"}},
}
_BODIES = {
    "add_dataset": {"multipart/form-data": {"schema": _UPLOAD}},
    "add_study": _json("Study"),
    "change_study": _json("StudyChange"),
}
_ERROR = {"type": "object", "required": ["error"], "properties": {"error": {"type": "string"}}}


def openapi_document(server: Flask, prefix: str) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    for rule in server.url_map.iter_rules():
        blueprint, _, name = rule.endpoint.partition(".")
        if blueprint != "api":
            continue
        (method,) = (rule.methods or set()) - {"HEAD", "OPTIONS"}
        parameters = [
            {"name": key, "in": "path", "required": True, "schema": {"type": "string"}}
            for key in re.findall(r"<(\w+)>", rule.rule)
        ]
        if name == "get_table":
            parameters.append({"name": "format", "in": "query", "schema": {"enum": ["json", "csv"]}})
        success = "201" if name.startswith("add") else "204" if method == "DELETE" else "200"
        responses = {success: {"description": "Done."}, "4XX": {"description": "The cause.", "content": _json("Error")}}
        operation = {
            "operationId": name,
            "summary": server.view_functions[rule.endpoint].__doc__,
            "parameters": parameters,
            "responses": responses,
        }
        if name in _BODIES:
            operation["requestBody"] = {"required": True, "content": _BODIES[name]}
        paths.setdefault(re.sub(r"<(\w+)>", r"{\1}", rule.rule), {})[method.lower()] = operation
    schemas = models_json_schema(
        [(Study, "validation"), (StudyChange, "validation")], ref_template="#/components/schemas/{model}"
    )[1]
    key = {
        "type": "apiKey",
        "in": "header",
        "name": KEY_HEADER,
        "description": "A random text that you choose and keep; it owns what you upload.",
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Mortality Lab", "version": __version__},
        "servers": [{"url": prefix or "/"}],
        "security": [{"key": []}],
        "paths": paths,
        "components": {"schemas": schemas["$defs"] | {"Error": _ERROR}, "securitySchemes": {"key": key}},
    }
