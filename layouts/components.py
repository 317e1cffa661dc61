"""The Python side of assets/components.js."""

import json
import re
from typing import Any

import pandas as pd
from dash.development.base_component import Component

from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.reporting import card
from mortality_core.reporting.typesetting import for_people, runs_of

# Numbers that were written as text stand to the right too.
_FIGURES = re.compile(r".*[%–]|[-+<]?[\d.,]+(( to | ± )[\d.,]+| \([-+][\d.]+%?\))?|")


class _Own(Component):
    _namespace = "mortality_components"

    def __init__(self, **props: Any) -> None:
        self._type, self._prop_names, self._valid_wildcard_attributes = type(self).__name__, list(props), []
        # Dash's own would try to import the namespace for each prop, which takes a fifth of a page's time.
        vars(self).update(props)


def _cells(frame: pd.DataFrame) -> dict[str, Any]:
    rows = [[card.cell_text(value) for value in row] for row in frame.to_numpy(dtype=object).tolist()]
    numeric = [
        pd.api.types.is_numeric_dtype(kind) or all(_FIGURES.fullmatch(row[n]) for row in rows)
        for n, kind in enumerate(frame.dtypes)
    ]
    return {"columns": [str(name) for name in frame.columns], "numeric": numeric, "rows": rows}


class Table(_Own):
    def __init__(self, frame: pd.DataFrame, label: str) -> None:
        super().__init__(label=label, **_cells(frame))


class Grid(_Own):
    """assets/grid.js. It fetches the cells of this attempt itself, once it is open."""

    def __init__(self, attempt: str, labels: dict[str, str], values: dict[str, str], *, is_open: bool) -> None:
        super().__init__(attempt=attempt, labels=labels, values=values, open=is_open)


class Card(_Own):
    def __init__(self, content: card.Card) -> None:
        content = for_people(content)
        body: dict[str, Any] = {"formats": []}
        if drawn := content.figure:
            # As text, which Dash passes through without walking it.
            text = json.dumps(drawn, allow_nan=False, separators=(",", ":"))
            body = {"formats": ["PNG", "SVG", "CSV"], "figure": {"figure": text, "height": drawn["layout"]["height"]}}
        if content.shows_a_table and content.numbers.size:
            body |= {"formats": body["formats"] or ["CSV"], "table": _cells(content.shown), "stamp": content.stamp}
            if hidden := len(content.whole_table) - len(content.shown):
                body["footnote"] = f"{hidden:,} more rows are in the CSV."
            if content.offers:
                body["table"]["offers"] = [name and json.dumps(_choosing(name)) for name in content.offers]
        texts = {"title": content.title, "heading": runs_of(content.title), "aid": runs_of(content.aid)}
        super().__init__(name=content.name, wide=content.wide, headlines=content.headlines, **texts, **body)


def _choosing(model: str) -> dict[str, Any]:
    """The keys of the address for a model or an average."""
    first, *others = members_of(model)
    return {"model": first, "average": others or None, "weighted": model.startswith(WEIGHTED) or None}
