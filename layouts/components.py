"""The Python side of assets/components.js."""

import json
import re
from typing import Any

import pandas as pd
from dash.development.base_component import Component

from layouts.fields import keys_for_model
from mortality_core.reporting import card
from mortality_core.reporting.typesetting import for_people, runs_of

# Numbers that were written as text stand to the right too.
_FIGURES = re.compile(r".*[%–]|[-+<]?[\d.,]+(( to | ± )[\d.,]+| \([-+][\d.]+%?\))?|")


class _ScriptedComponent(Component):
    """A Dash component whose React side, of the same name, is in assets/."""

    _namespace = "mortality_components"

    def __init__(self, **props: Any) -> None:
        self._type = type(self).__name__
        self._prop_names = list(props)
        self._valid_wildcard_attributes: list[str] = []
        # Dash's own would try to import the namespace for each prop, which takes a fifth of a page's time.
        vars(self).update(props)


def _cells(frame: pd.DataFrame) -> dict[str, Any]:
    """Return a table's headings and cells as text, and which of its columns stand to the right."""
    rows = [[card.cell_text(value) for value in row] for row in frame.to_numpy(dtype=object).tolist()]
    numeric = [
        pd.api.types.is_numeric_dtype(dtype) or all(_FIGURES.fullmatch(row[column]) for row in rows)
        for column, dtype in enumerate(frame.dtypes)
    ]
    return {"columns": [str(name) for name in frame.columns], "numeric": numeric, "rows": rows}


class Table(_ScriptedComponent):
    def __init__(self, frame: pd.DataFrame, label: str) -> None:
        super().__init__(label=label, **_cells(frame))


class Grid(_ScriptedComponent):
    """An uploaded file's cells, to point at. assets/grid.js fetches them itself, once the grid is open."""

    def __init__(self, attempt: str, labels: dict[str, str], values: dict[str, str], *, is_open: bool) -> None:
        super().__init__(attempt=attempt, labels=labels, values=values, open=is_open)


class Card(_ScriptedComponent):
    """One of the library's cards, with buttons that save it."""

    def __init__(self, content: card.Card) -> None:
        content = for_people(content)
        body: dict[str, Any] = {"formats": []}
        if content.shows_a_table and content.numbers.size:
            body |= _table_props(content)
        if content.figure:
            body |= _figure_props(content.figure)
        texts = {"title": content.title, "heading": runs_of(content.title), "aid": runs_of(content.aid)}
        super().__init__(name=content.name, wide=content.wide, headlines=content.headlines, **texts, **body)


def _figure_props(figure: dict[str, Any]) -> dict[str, Any]:
    # It goes as text, which Dash passes through without walking it.
    text = json.dumps(figure, allow_nan=False, separators=(",", ":"))
    return {"formats": ["PNG", "SVG", "CSV"], "figure": {"figure": text, "height": figure["layout"]["height"]}}


def _table_props(content: card.Card) -> dict[str, Any]:
    table = _cells(content.shown)
    if content.offers:
        table["offers"] = [json.dumps(keys_for_model(model)) if model else "" for model in content.offers]
    props = {"formats": ["CSV"], "table": table, "stamp": content.stamp}
    hidden_rows = len(content.whole_table) - len(content.shown)
    if hidden_rows:
        props["footnote"] = f"{hidden_rows:,} more rows are in the CSV."
    return props
