"""Refreshes all that is derived from the declarations: python -m docs.generate.

That is the manual's tables between <!-- name --> and <!-- end -->, and the keywords' types for editors.
"""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from flask import Flask

import mortality_core as mc
from docs.findings import declared_kinds
from docs.keywords import KEYWORDS, keywords_source
from mortality_core.study.document import SECTIONS
from mortality_core.validation.measures import MEASURES
from mortality_service.web.api import api
from mortality_service.web.openapi import openapi_document
from mortality_service.web.upload_api import upload_routes

PAGES = sorted(Path(__file__).parent.glob("*.md"))


def _table(titles: str, rows: Iterable[Iterable[object]]) -> str:
    head = titles.split(", ")
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |"
        for row in [head, ["---"] * len(head), *rows]
    )


def _catalogue() -> str:
    families: dict[str, list[list[str]]] = {}
    for model in mc.catalogue().values():
        families.setdefault(model.family, []).append(
            [f"`{model.name}`", f"`{model.formula}`", model.likelihood, model.use, model.source]
        )
    return "\n\n".join(
        f"## {family}\n\n{_table('Name, Formula, Likelihood, Use, Source', rows)}" for family, rows in families.items()
    )


def _settings() -> str:
    rows = [
        (f"`{section}`", f"`{name}`", f"`{json.dumps(field.default)}`", field.description or "")
        for section, kind in SECTIONS.items()
        for name, field in kind.model_fields.items()
    ]
    return _table("Section, Setting, Default, Meaning", rows)


def _routes() -> str:
    server = Flask(__name__)
    server.register_blueprint(api)
    server.register_blueprint(upload_routes())
    paths = openapi_document(server, "")["paths"]
    rows = [
        (f"`{method.upper()} {path.removeprefix('/api/v1')}`", about["summary"])
        for path, methods in paths.items()
        for method, about in methods.items()
    ]
    return _table("Route, Purpose", rows)


def _measures() -> str:
    rows = [(f"`{name}`", measure.title, measure.meaning) for name, measure in MEASURES.items()]
    return _table("Name, Title, Meaning", rows)


def _findings() -> str:
    topics: dict[str, list[tuple[str, str, str]]] = {}
    for kind in declared_kinds():
        topics.setdefault(kind.topic, []).append((f"`{kind.code}`", kind.severity, kind.when))
    return "\n\n".join(f"### {topic}\n\n{_table('Code, Severity, When', rows)}" for topic, rows in topics.items())


_TABLES: dict[str, Callable[[], str]] = {
    "catalogue": _catalogue,
    "measures": _measures,
    "findings": _findings,
    "settings": _settings,
    "routes": _routes,
}


def refreshed(text: str) -> str:
    """Return a page of the manual with each of its generated tables made anew."""
    return re.sub(
        r"(<!-- (\w+) -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{_TABLES[m[2]]()}\n{m[3]}", text, flags=re.DOTALL
    )


if __name__ == "__main__":
    KEYWORDS.write_text(keywords_source(), encoding="utf-8", newline="\n")
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
