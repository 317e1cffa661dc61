"""The figures beside a map of observed values: each area's interval, and the funnel plot."""

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, axis, figure, horizontal_line, text, vertical_line
from mortality_core._util.drawing.traces import (
    MOST_NAMED_ROWS,
    Trace,
    band,
    categories,
    dots,
    line,
    numbers,
    row_axis,
    row_height,
)
from mortality_core.reporting.maps.choropleth import MARKS
from mortality_core.reporting.maps.colours import DIVERGING
from mortality_core.reporting.maps.layer import Layer
from mortality_core.small_areas.ratios import INNER_LIMITS, OUTER_LIMITS, funnel_limits

_CURVE_POINTS = 150
_NAME_AND_VALUE = "%{{text}}: %{{{0}:.4~g}}<extra></extra>"


def ranked_dots(layer: Layer, rows: pd.DataFrame, colours: list[str]) -> Figure:
    """Return the values from the highest to the lowest, with any intervals. Of many, only the rank is shown.

    `rows` are by label, with the column `value` and the layer's evidence.
    """
    rows = rows.assign(colour=colours).sort_values("value", ascending=False, kind="stable")
    has_intervals = "lower_95" in rows
    if len(rows) > MOST_NAMED_ROWS:
        ranks = np.arange(1, len(rows) + 1)
        points = _named_points(ranks, rows["value"], rows.index, "y", {})
        points |= {"mode": "lines", "line": {"color": theme.PALETTE[0], "width": 2}}
        intervals = [band("95%", ranks, rows["lower_95"], rows["upper_95"], theme.GREY)] if has_intervals else []
        shapes = [horizontal_line(layer.whole[1])] if layer.whole else []
        traces = [*(trace | {"hoverinfo": "skip", "hovertemplate": None} for trace in intervals), points]
        return figure(traces, axis("Rank"), axis(layer.unit), shapes=shapes, height=440)

    marker = {"color": list(rows["colour"]), "size": 9, "line": {"color": theme.GREY, "width": 1}}
    points = _named_points(rows["value"], categories(rows.index), rows.index, "x", marker)
    if has_intervals:
        whiskers = {"array": rows["upper_95"] - rows["value"], "arrayminus": rows["value"] - rows["lower_95"]}
        points["error_x"] = {side: numbers(reach) for side, reach in whiskers.items()}
        points["error_x"] |= {"thickness": 1, "width": 0, "color": theme.GREY}
    shapes = [vertical_line(layer.whole[1])] if layer.whole else []
    return figure(
        [points], axis(layer.unit), row_axis("Population", len(rows)), shapes=shapes, height=row_height(len(rows))
    )


def _named_points(x: object, y: object, labels: pd.Index, shown: str, marker: dict[str, object]) -> Trace:
    """Return points whose hover gives a population's label and its coordinate on the axis `shown`."""
    about = {"text": [text(label) for label in labels], "customdata": list(labels), "showlegend": False}
    hover = _NAME_AND_VALUE.format(shown)
    return dots("", np.asarray(x), np.asarray(y), theme.GREY, marker=marker, hovertemplate=hover, **about)


def funnel(rows: pd.DataFrame) -> Figure:
    """Return each area's crude ratio against its expected deaths, within the limits that chance sets."""
    expected = rows["expected"].to_numpy()
    ratios = rows["deaths"].to_numpy() / expected
    least, most = 0.8 * expected.min(), 1.25 * expected.max()
    # The curves run through whole numbers of deaths, from beyond the left edge to beyond the right.
    fewest_deaths, most_deaths = max(least - 4 * np.sqrt(least), 0), most + 4 * np.sqrt(most) + 9
    counts = np.unique(np.floor(np.geomspace(fewest_deaths + 1, most_deaths, _CURVE_POINTS))) - 1
    traces = []
    for outside, dash in ((INNER_LIMITS, "dot"), (OUTER_LIMITS, "solid")):
        for side, (x, y) in enumerate(funnel_limits(counts, outside)):
            curve = line(f"{100 * (1 - outside):g}% limits", x, y, theme.GREY, mode="lines", showlegend=not side)
            curve["line"] |= {"width": 1, "dash": dash}
            traces.append(curve | {"hoverinfo": "skip", "hovertemplate": None, "legendgroup": dash})
    size = 4 if len(rows) > MOST_NAMED_ROWS else 8
    for mark, colour in ((0, theme.GREY), (1, DIVERGING[-1]), (-1, DIVERGING[0])):
        chosen = (rows["beyond_chance"] == mark).to_numpy()
        marker = {"color": colour, "size": size + 2 * abs(mark), "symbol": MARKS[mark][0] if mark else "circle"}
        traces.append(_named_points(expected[chosen], ratios[chosen], rows.index[chosen], "y", marker))

    reach = 1.1 * max(float(np.abs(ratios - 1).max()), 3.5 / np.sqrt(np.median(expected)))
    x_axis = axis("Expected deaths", type="log", range=np.log10([least, most]).tolist(), tickformat=",~g")
    if most / least > 30:
        x_axis["dtick"] = "D2"
    y_axis = axis("Deaths / expected", range=[max(1 - reach, -0.02 * reach), 1 + reach], zeroline=False)
    return figure(traces, x_axis, y_axis, shapes=[horizontal_line(1)], height=360)
