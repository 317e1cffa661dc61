"""The few kinds of trace that all figures are made of, as plain dicts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, axis, figure, text

Trace = dict[str, Any]
# The x and the y of each line, by its name.
Series = Mapping[str, tuple[ArrayLike, ArrayLike]]
# More grey lines than this only thicken the cloud.
_MOST_GREY_POINTS = 3000
_MOST_MARKERS_ON_A_LINE = 8
# More fans than this would merge into one blur.
_MOST_FANS = 2
MOST_NAMED_ROWS = 60
_MARKER_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "triangle-down", "cross", "star")


def numbers(values: ArrayLike) -> list[Any]:
    """Return coordinates that JSON can hold: escaped labels, or numbers to six significant digits.

    A number that is not finite becomes None, which breaks a line.
    """
    array = np.asarray(values)
    if array.dtype.kind in "OUT":
        return [text(value) for value in array]
    if array.ndim > 1:
        return [numbers(row) for row in array]
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in array.tolist()]


def categories(labels: Iterable[str]) -> NDArray[np.object_]:
    """Return labels as coordinates. They keep their marked fields, which NumPy's own strings would forget."""
    return np.array(list(labels), dtype=object)


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, *, dash: str = "solid", **settings: Any) -> Trace:
    return {
        "type": "scatter",
        "name": text(name),
        "x": numbers(x),
        "y": numbers(y),
        "hovertemplate": "%{x}: %{y}<extra>%{fullData.name}</extra>",
        "mode": "lines" if np.size(x) > _MOST_MARKERS_ON_A_LINE else "lines+markers",
        "line": {"color": colour, "width": 2, "dash": dash},
        "marker": {"color": colour, "size": 5},
        **settings,
    }


def dots(name: str, x: ArrayLike, y: ArrayLike, colour: str, **settings: Any) -> Trace:
    return line(name, x, y, colour, mode="markers", **settings)


def band(name: str, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, **settings: Any) -> Trace:
    """Return the shaded area between two lines, over the points at which both are known."""
    is_known = np.isfinite(np.asarray(lower) + np.asarray(upper))
    known_x = np.asarray(x)[is_known]
    # The outline runs out along the lower line, and back along the upper.
    outline_x = np.append(known_x, known_x[::-1])
    outline_y = np.append(np.asarray(lower)[is_known], np.asarray(upper)[is_known][::-1])
    return {
        **line(name, outline_x, outline_y, colour, mode="lines", showlegend=False, **settings),
        "fill": "toself",
        "fillcolor": theme.translucent(colour, 0.16),
        "line": {"width": 0, "color": colour},
        "hoveron": "points",
    }


def fan(name: str, x: ArrayLike, bands: Mapping[str, ArrayLike], colour: str) -> list[Trace]:
    """Return the 95% and the 80% band. `bands` has lower_80, upper_80, lower_95 and upper_95."""
    return [
        band(f"{name}, {level}% band", x, bands[f"lower_{level}"], bands[f"upper_{level}"], colour)
        for level in (95, 80)
    ]


def fanned(names: Sequence[str]) -> tuple[Sequence[str], str]:
    """Return those of these names that get a fan, and the words that say so."""
    if len(names) <= _MOST_FANS:
        return names, "80% and 95% bands"
    return names[:1], f"80% and 95% bands for {names[0]}, the first highlighted"


def highlighted(series: Series, colours: Mapping[str, str]) -> list[Trace]:
    """Return a line for each series that has a colour, and all the others as one grey trace behind them."""
    if len(series) == 1:
        return [line(name, x, y, colours.get(name, theme.PALETTE[0])) for name, (x, y) in series.items()]
    coloured = [line(name, *series[name], colour) for name, colour in colours.items() if name in series]
    others = {name: points for name, points in series.items() if name not in colours}
    return [_grey_cloud(others), *coloured] if others else coloured


def _grey_cloud(series: Series) -> Trace:
    """Return these series as one trace, with a gap after each. Of very many, only every so many are drawn."""
    points = sum(np.size(x) for x, _ in series.values())
    step = 1 + points // _MOST_GREY_POINTS
    cloud_x: list[Any] = []
    cloud_y: list[Any] = []
    labels: list[str] = []
    for name, (x, y) in list(series.items())[::step]:
        cloud_x += [*numbers(x), None]
        cloud_y += [*numbers(y), None]
        labels += [text(name)] * (np.size(x) + 1)
    return {
        **line("others", [], [], theme.GREY),
        "x": cloud_x,
        "y": cloud_y,
        "text": labels,
        "mode": "lines",
        "line": {"color": theme.FAINT, "width": 1},
        "legendrank": 2000,
        "hovertemplate": "%{x}: %{y}<extra>%{text}</extra>",
    }


def heat_map(x: ArrayLike, y: ArrayLike, z: ArrayLike, title: str, *, centred: bool = False, **settings: Any) -> Trace:
    """Return a heat map of z, which runs over (y, x). A `centred` one is white at 0."""
    cells: Trace = {
        "type": "heatmap",
        "x": numbers(x),
        "y": numbers(y),
        "z": numbers(z),
        "colorbar": theme.colour_bar(title),
        "showlegend": False,
        "colorscale": theme.colour_scale(theme.DIVERGING if centred else theme.SEQUENTIAL),
        "hoverongaps": False,
        "hovertemplate": "%{x}, %{y}: %{z:.4~g}<extra></extra>",
    }
    if centred and np.isfinite(z).any():
        reach = float(np.nanquantile(np.abs(z), 0.99)) or 1.0
        cells |= {"zmin": -reach, "zmax": reach}
    return cells | settings


def dot_plot(
    rows: Sequence[str],
    series: Mapping[str, ArrayLike],
    colours: Mapping[str, str],
    title: str,
    rows_title: str = "Population",
) -> Figure:
    """Return a figure with a row for each name and a marker for each series, so that long names stay readable."""
    traces = []
    for position, (name, values) in enumerate(series.items()):
        marker = {
            "color": colours.get(name, theme.FAINT),
            "size": 8,
            "symbol": _MARKER_SYMBOLS[position % len(_MARKER_SYMBOLS)],
            "opacity": 0.85,
        }
        trace = dots(
            name,
            values,
            categories(rows),
            colours.get(name, theme.GREY),
            marker=marker,
            showlegend=name in colours,
            hovertemplate="%{y}: %{x}<extra>%{fullData.name}</extra>",
        )
        traces.append(trace)
    return figure(traces, axis(title), row_axis(rows_title, len(rows)), height=row_height(len(rows)))


def ranked_bars(
    names: Sequence[str],
    values: ArrayLike,
    colours: Sequence[str],
    title: str,
    base: float = 0.0,
    reach: ArrayLike | None = None,
) -> Figure:
    """Return a figure with a bar from `base` to each value, the highest first. `reach` is each whisker's length."""
    heights = np.asarray(values, dtype=float)
    order = np.argsort(-heights, kind="stable")
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(heights[order] - base),
        "y": [text(names[position]) for position in order],
        "base": base,
        "marker": {"color": [colours[position] for position in order]},
        "customdata": numbers(heights[order]),
        "hovertemplate": "%{y}: %{customdata:.5~g}<extra></extra>",
    }
    if reach is not None:
        bars["error_x"] = {"array": numbers(np.asarray(reach)[order]), "thickness": 1, "width": 2, "color": theme.GREY}
    return figure([bars], axis(title), row_axis("Population", len(names)), height=row_height(len(names)))


def row_axis(title: str, count: int) -> dict[str, Any]:
    """Return an axis of this many named rows, with the first at the top."""
    rows = axis(title, type="category", autorange="reversed", automargin=True)
    if count <= MOST_NAMED_ROWS:
        rows["dtick"] = 1
    return rows


def row_height(count: int) -> int:
    """Return the height in pixels of a figure with this many rows."""
    return max(310, min(100 + 17 * count, 1130))
