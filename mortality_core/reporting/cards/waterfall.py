"""The figure of the steps from one value to another. The book, the year-end and the comparison share it."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, axis, figure
from mortality_core._util.drawing.traces import row_axis
from mortality_core.reporting.card import heading_of, money

MONEY = "Value, in the amounts' currency"
STEP_TITLES = {
    "payments": "Expected payments",
    "unwind": "Unwind of interest",
    "changes": "Changes to terms",
    "interest": "Interest rates",
}


def step_title(step: str) -> str:
    return STEP_TITLES.get(step) or heading_of(step.replace(" ", "_"))


def waterfall_figure(steps: pd.Series, values: pd.Series, ends: tuple[str, str] | None = None) -> Figure:
    """Return a bar for each step, from the values after each. `ends` are captions for the first and the last."""
    total = values.iloc[-1]
    is_end = np.isin(np.arange(len(steps)), [0, len(steps) - 1])
    lengths = np.where(is_end, values, values.diff())
    names = steps.map(step_title).tolist()
    if ends:
        names[0], names[-1] = ends
    # What rounds to nothing has no sign.
    texts = [text if text.strip("+-0.") else "0" for text in money(lengths, total, "+")]
    texts = np.where(is_end, money(lengths, total), texts).tolist()
    bars: dict[str, Any] = {
        "type": "waterfall",
        "orientation": "h",
        "y": names,
        "x": lengths.tolist(),
        "measure": np.where(is_end, "absolute", "relative").tolist(),
        "text": texts,
        "textposition": "none",
        "hovertemplate": "%{y}: %{text}<extra></extra>",
        "connector": {"line": {"color": theme.FAINT}},
        "increasing": {"marker": {"color": theme.PALETTE[1]}},
        "decreasing": {"marker": {"color": theme.PALETTE[0]}},
        "totals": {"marker": {"color": theme.GREY}},
    }
    # Every amount stands to the right of its bar. On the left it could run into the step's name.
    right_ends = np.where(is_end, values, np.fmax(values, values.shift()))
    labels = [
        {"x": end, "y": row, "text": text, "xanchor": "left", "xshift": 3, "showarrow": False}
        for row, (end, text) in enumerate(zip(right_ends.tolist(), texts, strict=True))
    ]
    room = max(np.ptp(values), 0.001 * total, 1e-9)
    span = [max(values.min() - 0.2 * room, 0), values.max() + 0.45 * room]
    value_axis = axis(f"{MONEY} (not from 0)" if span[0] else MONEY, range=span, exponentformat="B")
    height = max(76 + 24 * len(names), 260)
    step_axis = row_axis("Step", len(names)) | {"showgrid": False}
    return figure([bars], value_axis, step_axis, height=height, annotations=labels)
