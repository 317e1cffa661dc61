"""The Python side of assets/components.js."""

import json
from typing import Any

import pandas as pd
from dash.development.base_component import Component

from mortality_core.plots.card import cell_text


class _Own(Component):
    _namespace = "mortality_components"

    def __init__(self, **props: Any) -> None:
        self._type, self._prop_names, self._valid_wildcard_attributes = type(self).__name__, list(props), []
        super().__init__(**props)


class Figure(_Own):
    def __init__(self, figure: dict[str, Any], label: str) -> None:
        # As text, which Dash passes through without walking it.
        super().__init__(
            figure=json.dumps(figure, allow_nan=False, separators=(",", ":")),
            label=label,
            height=figure["layout"]["height"],
        )


class Table(_Own):
    def __init__(self, frame: pd.DataFrame, label: str) -> None:
        numeric = [
            pd.api.types.is_numeric_dtype(column) or all(str(value).endswith(("%", "–")) for value in column)
            for _, column in frame.items()
        ]
        rows = [[cell_text(value) for value in row] for row in frame.itertuples(index=False)]
        super().__init__(columns=[str(name) for name in frame.columns], numeric=numeric, rows=rows, label=label)
