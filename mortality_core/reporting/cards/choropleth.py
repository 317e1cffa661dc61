"""A choropleth drawn as plain filled outlines: plotly's geo traces would fetch a base map, and its map traces need
WebGL."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, figure, text
from mortality_core._util.drawing.traces import Trace
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.longitudes import Outline, mainland, ring_area

_PIXELS = 700
# An area under this share of the map's size, such as Ceuta, would be too small to see.
_SPECK = 0.015


def choropleth(boundaries: Boundaries, painted: Mapping[int, tuple[str, str]], key: list[Trace]) -> Figure:
    """`painted` gives the colour and hover text of each area, by position. `key` holds the legend's traces."""
    areas, outlines = boundaries.areas, boundaries.laid_out(list(painted))
    rings = [[polygon[0] for polygon in outlines[n]] if len(areas) < 100 else _home(outlines[n]) for n in painted]
    points = np.concatenate([ring for own in rings for ring in own])
    low, high = points.min(0), points.max(0)
    size = float((high - low).max())
    low, high = low - size * 0.04, high + size * 0.04
    stretch = 1 / np.cos(np.radians(min(abs(points[:, 1].mean()), 70))) if boundaries.in_degrees else 1.0

    def outline(chosen: list[Outline], colour: str, **settings: Any) -> Trace:
        x, y = _coordinates(chosen, low - size, high + size, size / _PIXELS)
        style = {"fill": "toself", "fillcolor": colour, "line": {"color": theme.GREY, "width": 0.6}}
        return {"type": "scatter", "mode": "lines", "x": x, "y": y, "showlegend": False} | style | settings

    traces = [outline([own for n, own in enumerate(outlines) if n not in painted], theme.GRID, hoverinfo="skip")]
    traces += [
        outline([outlines[n]], colour, text=text(label), name=text(areas[n].name), hoveron="fills", hoverinfo="text")
        for n, (colour, label) in painted.items()
    ]
    for n, area in enumerate(areas if len(areas) < 100 else ()):
        corners = np.concatenate([polygon[0] for polygon in outlines[n]])
        if np.ptp(corners, axis=0).max() < _SPECK * size:
            colour, label = painted.get(n, (theme.GRID, f"{area.name}: no data"))
            traces.append(_speck(corners.mean(0), colour, area.name, label))
    frames = []
    if insets := [ring for area in areas if area.inset for polygon in area.polygons for ring in polygon]:
        (x0, y0), (x1, y1) = np.concatenate(insets).min(0) - 0.25, np.concatenate(insets).max(0) + 0.25
        frames = [
            {
                "type": "rect",
                "x0": float(x0),
                "x1": float(x1),
                "y0": float(y0),
                "y1": float(y1),
                "line": {"color": theme.GREY, "width": 1},
            }
        ]
    x_axis = {"visible": False, "range": [float(low[0]), float(high[0])]}
    y_axis = {
        "visible": False,
        "range": [float(low[1]), float(high[1])],
        "scaleanchor": "x",
        "scaleratio": float(stretch),
    }
    named = any(trace.get("showlegend") for trace in key)
    return figure(
        [*traces, *key],
        x_axis,
        y_axis,
        height=440,
        shapes=frames,
        showlegend=named,
        margin={"l": 4, "r": 4, "t": 28, "b": 4},
    )


def _speck(centre: Floats, colour: str, name: str, label: str) -> Trace:
    marker = {"color": colour, "size": 13, "line": {"color": theme.GREY, "width": 1}}
    place = {"type": "scatter", "mode": "markers+text", "x": [float(centre[0])], "y": [float(centre[1])]}
    caption = {
        "text": [text(name.split(" de ")[-1])],
        "textposition": "middle right",
        "textfont": {"color": theme.GREY, "size": 10},
    }
    return place | caption | {"marker": marker, "hovertext": text(label), "hoverinfo": "text", "showlegend": False}


def _home(outline: Outline) -> list[Floats]:
    """The mainland, any other large part, and the islands that lead off them. Far ones would only widen the frame."""
    rings, largest = [polygon[0] for polygon in outline], ring_area(mainland(outline))
    lows, highs = np.array([ring.min(0) for ring in rings]), np.array([ring.max(0) for ring in rings])
    kept = np.array([ring_area(ring) >= largest / 2 for ring in rings])
    while True:
        gaps = np.maximum(lows - highs[kept].max(0), lows[kept].min(0) - highs).max(1)
        near = gaps <= np.sqrt(largest) / 3
        if (near == kept).all():
            return [ring for ring, is_near in zip(rings, near, strict=True) if is_near]
        kept = near


def _coordinates(outlines: list[Outline], low: Floats, high: Floats, pixel: float) -> tuple[list[Any], list[Any]]:
    """The rings near the frame, without the points that share a pixel with the one before."""
    x: list[Any] = []
    y: list[Any] = []
    for ring in (ring for outline in outlines for polygon in outline for ring in polygon):
        if (ring.max(0) > low).all() and (ring.min(0) < high).all():
            kept = ring[np.append(True, np.diff(ring // pixel, axis=0).any(1))]
            kept = kept if len(kept) > 3 else ring[:: max(1, len(ring) // 4)]
            x += [*kept[:, 0].tolist(), None]
            y += [*kept[:, 1].tolist(), None]
    return x, y


def legend_key(colours: Mapping[str, str]) -> list[Trace]:
    swatch = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "showlegend": True}
    return [
        swatch | {"name": text(name), "marker": {"color": colour, "size": 12, "symbol": "square"}}
        for name, colour in colours.items()
    ]


def scale_key(stops: tuple[str, ...], low: float, high: float, title: str) -> list[Trace]:
    marker = {
        "color": [low, high],
        "colorscale": theme.colour_scale(stops),
        "showscale": True,
        "colorbar": theme.colour_bar(title, len=0.8),
    }
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [None, None],
            "y": [None, None],
            "marker": marker,
            "showlegend": False,
            "hoverinfo": "skip",
        }
    ]
