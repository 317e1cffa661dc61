"""The few kinds of trace that all figures are made of, as plain dicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, axis, figure, text

Trace = dict[str, Any]
Series = Mapping[str, tuple[ArrayLike, ArrayLike]]
# More grey lines than this only thicken the cloud.
_MOST_GREY_POINTS = 3000
_HOVER = "%{x}: %{y}<extra>%{fullData.name}</extra>"


def numbers(values: ArrayLike) -> list[Any]:
    """JSON-safe, with six significant digits; None breaks a line."""
    array = np.asarray(values)
    if array.dtype.kind in "OUT":
        return [text(value) for value in array]
    if array.ndim > 1:
        return [numbers(row) for row in array]
    return [float(f"{value:.6g}") if value - value == 0 else None for value in array.tolist()]


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, *, dash: str = "solid", **settings: Any) -> Trace:
    mode = "lines" if np.size(x) > 8 else "lines+markers"
    style = {"mode": mode, "line": {"color": colour, "width": 2, "dash": dash}, "marker": {"color": colour, "size": 5}}
    return (
        {"type": "scatter", "name": text(name), "x": numbers(x), "y": numbers(y), "hovertemplate": _HOVER}
        | style
        | settings
    )


def dots(name: str, x: ArrayLike, y: ArrayLike, colour: str, **settings: Any) -> Trace:
    return line(name, x, y, colour, mode="markers", **settings)


def band(name: str, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, **settings: Any) -> Trace:
    known = np.isfinite(np.asarray(lower) + np.asarray(upper))
    at, low, high = (np.asarray(values)[known] for values in (x, lower, upper))
    style = {
        "fill": "toself",
        "fillcolor": theme.translucent(colour, 0.16),
        "line": {"width": 0, "color": colour},
        "hoveron": "points",
    }
    return (
        line(
            name,
            np.append(at, at[::-1]),
            np.append(low, high[::-1]),
            colour,
            mode="lines",
            showlegend=False,
            **settings,
        )
        | style
    )


def fan(name: str, x: ArrayLike, bands: Mapping[str, ArrayLike], colour: str) -> list[Trace]:
    """`bands` has lower_80, upper_80, lower_95 and upper_95."""
    return [
        band(f"{name}, {level}% band", x, bands[f"lower_{level}"], bands[f"upper_{level}"], colour)
        for level in (95, 80)
    ]


def fanned(names: Sequence[str]) -> tuple[Sequence[str], str]:
    """The names that get a fan, and the words for that: more than two fans would merge into one blur."""
    if len(names) <= 2:
        return names, "80% and 95% bands"
    return names[:1], f"80% and 95% bands for {names[0]}, the first highlighted"


def highlighted(series: Series, colours: Mapping[str, str]) -> list[Trace]:
    """The named series in their colours, and all others as one grey trace behind them."""
    if len(series) == 1:
        return [line(name, x, y, colours.get(name, theme.PALETTE[0])) for name, (x, y) in series.items()]
    others = [name for name in series if name not in colours]
    traces = [line(name, *series[name], colour) for name, colour in colours.items() if name in series]
    if not others:
        return traces
    others = others[:: 1 + sum(np.size(series[name][0]) for name in others) // _MOST_GREY_POINTS]
    x, y = ([value for name in others for value in (*numbers(series[name][side]), None)] for side in (0, 1))
    labels = [text(name) for name in others for _ in range(np.size(series[name][0]) + 1)]
    grey = {
        "x": x,
        "y": y,
        "text": labels,
        "mode": "lines",
        "line": {"color": theme.FAINT, "width": 1},
        "legendrank": 2000,
    }
    return [line("others", [], [], theme.GREY) | grey | {"hovertemplate": "%{x}: %{y}<extra>%{text}</extra>"}, *traces]


def heat_map(x: ArrayLike, y: ArrayLike, z: ArrayLike, title: str, *, centred: bool = False, **settings: Any) -> Trace:
    """`z` runs over (y, x)."""
    scale: dict[str, Any] = {"colorscale": theme.colour_scale(theme.DIVERGING if centred else theme.SEQUENTIAL)}
    if centred and np.isfinite(z).any():
        reach = float(np.nanquantile(np.abs(z), 0.99)) or 1.0
        scale |= {"zmin": -reach, "zmax": reach}
    cells = {
        "type": "heatmap",
        "x": numbers(x),
        "y": numbers(y),
        "z": numbers(z),
        "colorbar": theme.colour_bar(title),
        "showlegend": False,
    }
    return cells | scale | {"hoverongaps": False, "hovertemplate": "%{x}, %{y}: %{z:.4~g}<extra></extra>"} | settings


def dot_plot(
    rows: Sequence[str],
    series: Mapping[str, ArrayLike],
    colours: Mapping[str, str],
    title: str,
    rows_title: str = "Population",
) -> Figure:
    """A row for each name and a marker for each series, so that long names stay readable."""
    symbols = ("circle", "diamond", "square", "triangle-up", "x", "triangle-down", "cross", "star")
    traces = [
        dots(
            name,
            values,
            np.array(rows, dtype=object),
            colours.get(name, theme.GREY),
            showlegend=name in colours,
            hovertemplate="%{y}: %{x}<extra>%{fullData.name}</extra>",
        )
        | {
            "marker": {
                "color": colours.get(name, theme.FAINT),
                "size": 8,
                "symbol": symbols[n % len(symbols)],
                "opacity": 0.85,
            }
        }
        for n, (name, values) in enumerate(series.items())
    ]
    return figure(traces, axis(title), row_axis(rows_title, len(rows)), height=row_height(len(rows)))


def ranked_bars(
    names: Sequence[str],
    values: ArrayLike,
    colours: Sequence[str],
    title: str,
    base: float = 0.0,
    reach: ArrayLike | None = None,
) -> Figure:
    heights = np.asarray(values, dtype=float)
    order = np.argsort(-heights, kind="stable")
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(heights[order] - base),
        "y": [text(names[n]) for n in order],
        "base": base,
    }
    bars |= {
        "marker": {"color": [colours[n] for n in order]},
        "customdata": numbers(heights[order]),
        "hovertemplate": "%{y}: %{customdata:.5~g}<extra></extra>",
    }
    if reach is not None:
        bars["error_x"] = {"array": numbers(np.asarray(reach)[order]), "thickness": 1, "width": 2, "color": theme.GREY}
    return figure([bars], axis(title), row_axis("Population", len(names)), height=row_height(len(names)))


def row_axis(title: str, count: int) -> dict[str, Any]:
    return axis(title, type="category", autorange="reversed", automargin=True) | ({"dtick": 1} if count <= 60 else {})


def row_height(count: int) -> int:
    return max(310, min(100 + 17 * count, 1130))
