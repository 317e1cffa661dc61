"""Looking at a page's content without a browser."""

import json
from urllib.parse import urlencode

from plotly.io.json import to_json_plotly

from callbacks.pages import visit_at


def components_in(content):
    """Yield the props of every component, however deep it lies."""
    yield from _props(json.loads(to_json_plotly(content)))


def _props(node):
    if isinstance(node, list):
        for item in node:
            yield from _props(item)
    elif isinstance(node, dict) and "props" in node:
        yield node["props"]
        yield from _props(node["props"].get("children"))


def buttons_in(content):
    """Return the props of each button, by its caption."""
    return {props["children"]: props for props in components_in(content) if props.get("type") == "button"}


def codes_in(content):
    """Return the codes of the findings that are shown as notices."""
    return [props["data-code"] for props in components_in(content) if "data-code" in props]


def words_in(content):
    return " ".join(props["children"] for props in components_in(content) if isinstance(props.get("children"), str))


def after_pressing(button, visit):
    """Return the visit to which a button leads. The address is changed as assets/address.js changes it."""
    query = dict(visit.query)
    for key, value in json.loads(button["data-set"]).items():
        query.pop(key, None)
        if value is not None:
            items = value if isinstance(value, list) else [value]
            query[key] = [item if isinstance(item, str) else json.dumps(item) for item in items or [""]]
    workspace = visit.workspace
    return visit_at(workspace.lab, workspace.owner, button.get("data-to") or visit.page, urlencode(query, doseq=True))
