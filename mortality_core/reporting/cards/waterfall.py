"""The figure of the steps from one value to another. The book, the year-end and the comparison share it."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, axis, figure
from mortality_core._util.drawing.traces import row_axis
from mortality_core.reporting.card import heading_of, money

MONEY = "Value, in the amounts' currency"
NOT_FROM_ZERO = "The axis does not start at 0."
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
    bars: dict[str, Any] = {
        "type": "waterfall",
        "orientation": "h",
        "y": names,
        "x": lengths.tolist(),
        "measure": np.where(is_end, "absolute", "relative").tolist(),
        "text": np.where(is_end, money(lengths, total), texts).tolist(),
        "textposition": "outside",
        "cliponaxis": False,
        "hovertemplate": "%{y}: %{text}<extra></extra>",
        "connector": {"line": {"color": theme.FAINT}},
        "increasing": {"marker": {"color": theme.PALETTE[1]}},
        "decreasing": {"marker": {"color": theme.PALETTE[0]}},
        "totals": {"marker": {"color": theme.GREY}},
    }
    room = max(np.ptp(values), 0.001 * total, 1e-9)
    span = [max(values.min() - 0.45 * room, 0), values.max() + 0.4 * room]
    value_axis = axis(MONEY, range=span, exponentformat="B")
    return figure([bars], value_axis, row_axis("Step", len(names)), height=max(76 + 24 * len(names), 260))
