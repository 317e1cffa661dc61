"""A choropleth, drawn as plain filled outlines.

Plotly's geo traces would fetch a base map, and its map traces need WebGL.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, figure, text
from mortality_core._util.drawing.traces import Trace
from mortality_core.data.areas import Area
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.longitudes import Outline, mainland, ring_area

_PIXELS = 700
# An area under this share of the map's size, such as Ceuta, would be too small to see.
_SPECK = 0.015
# Boundaries with this many areas are taken for a map of the world, whose countries have far islands.
_MANY_AREAS = 100


class _Frame(NamedTuple):
    """The part of the plane that the map shows: its corners with a margin, and its longer side without."""

    low: Floats
    high: Floats
    size: float


def choropleth(boundaries: Boundaries, painted: Mapping[int, tuple[str, str]], key: list[Trace]) -> Figure:
    """Return a map that is framed around the painted areas.

    `painted` gives the colour and the hover text of each area, by its position. `key` holds the legend's traces.
    """
    areas = boundaries.areas
    outlines = boundaries.laid_out(list(painted))
    levels = {areas[position].level for position in painted}
    shown = [position for position, area in enumerate(areas) if area.level in levels]
    has_many_areas = len(shown) >= _MANY_AREAS
    rings_of = _home_rings if has_many_areas else _outer_rings
    points = np.concatenate([ring for position in painted for ring in rings_of(outlines[position])])
    frame = _frame_around(points)

    unpainted = [outlines[position] for position in shown if position not in painted]
    traces = [_filled(unpainted, frame, theme.GRID, hoverinfo="skip")]
    # A country must not hide its regions.
    order = sorted(painted, key=lambda position: -ring_area(mainland(outlines[position]))) if levels != {0} else painted
    for position in order:
        colour, label = painted[position]
        hover = {"text": text(label), "name": text(areas[position].name), "hoveron": "fills", "hoverinfo": "text"}
        traces.append(_filled([outlines[position]], frame, colour, **hover))
    if not has_many_areas:
        for position in shown:
            area = areas[position]
            corners = np.concatenate(_outer_rings(outlines[position]))
            if np.ptp(corners, axis=0).max() < _SPECK * frame.size:
                colour, label = painted.get(position, (theme.GRID, f"{area.name}: no data"))
                traces.append(_speck(corners.mean(0), colour, area.name, label))

    # Away from the equator, a degree of longitude is shorter than one of latitude.
    stretch = 1 / np.cos(np.radians(min(abs(points[:, 1].mean()), 70))) if boundaries.in_degrees else 1.0
    x_axis = {"visible": False, "range": [float(frame.low[0]), float(frame.high[0])]}
    y_axis = {
        "visible": False,
        "range": [float(frame.low[1]), float(frame.high[1])],
        "scaleanchor": "x",
        "scaleratio": float(stretch),
    }
    return figure(
        [*traces, *key],
        x_axis,
        y_axis,
        height=440,
        shapes=_inset_boxes(areas),
        showlegend=any(trace.get("showlegend") for trace in key),
        margin={"l": 4, "r": 4, "t": 28, "b": 4},
    )


def _frame_around(points: Floats) -> _Frame:
    low, high = points.min(0), points.max(0)
    size = float((high - low).max())
    return _Frame(low - size * 0.04, high + size * 0.04, size)


def _filled(outlines: list[Outline], frame: _Frame, colour: str, **settings: Any) -> Trace:
    x, y = _coordinates(outlines, frame)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "showlegend": False,
        "fill": "toself",
        "fillcolor": colour,
        "line": {"color": theme.GREY, "width": 0.6},
        **settings,
    }


def _speck(centre: Floats, colour: str, name: str, label: str) -> Trace:
    """Return a named dot, for an area that is too small to see."""
    return {
        "type": "scatter",
        "mode": "markers+text",
        "x": [float(centre[0])],
        "y": [float(centre[1])],
        # "Ciudad Autónoma de Ceuta" is "Ceuta".
        "text": [text(name.split(" de ")[-1])],
        "textposition": "middle right",
        "textfont": {"color": theme.GREY, "size": 10},
        "marker": {"color": colour, "size": 13, "line": {"color": theme.GREY, "width": 1}},
        "hovertext": text(label),
        "hoverinfo": "text",
        "showlegend": False,
    }


def _inset_boxes(areas: Sequence[Area]) -> list[dict[str, Any]]:
    """Return the box around the areas that are drawn out of their place, if there are any."""
    rings = [ring for area in areas if area.inset for polygon in area.polygons for ring in polygon]
    if not rings:
        return []
    points = np.concatenate(rings)
    left, bottom = (points.min(0) - 0.25).tolist()
    right, top = (points.max(0) + 0.25).tolist()
    edge = {"color": theme.GREY, "width": 1}
    return [{"type": "rect", "x0": left, "x1": right, "y0": bottom, "y1": top, "line": edge}]


def _outer_rings(outline: Outline) -> list[Floats]:
    return [polygon[0] for polygon in outline]


def _home_rings(outline: Outline) -> list[Floats]:
    """Return the mainland, any other large part, and the islands that lead off them.

    Far islands would only widen the frame.
    """
    rings = _outer_rings(outline)
    largest = ring_area(mainland(outline))
    lows = np.array([ring.min(0) for ring in rings])
    highs = np.array([ring.max(0) for ring in rings])
    is_home = np.array([ring_area(ring) >= largest / 2 for ring in rings])
    while True:
        gaps = np.maximum(lows - highs[is_home].max(0), lows[is_home].min(0) - highs).max(1)
        is_near = gaps <= np.sqrt(largest) / 3
        if (is_near == is_home).all():
            return [rings[position] for position in np.flatnonzero(is_home)]
        is_home = is_near


def _coordinates(outlines: list[Outline], frame: _Frame) -> tuple[list[Any], list[Any]]:
    """Return x and y of the rings near the frame, without the points that share a pixel with the one before."""
    pixel = frame.size / _PIXELS
    rings = [ring for outline in outlines for polygon in outline for ring in polygon]
    x: list[Any] = []
    y: list[Any] = []
    for ring in rings:
        if (ring.max(0) > frame.low - frame.size).all() and (ring.min(0) < frame.high + frame.size).all():
            points = ring[np.append(True, np.diff(ring // pixel, axis=0).any(1))]
            if len(points) <= 3:
                points = ring[:: max(1, len(ring) // 4)]
            x += [*points[:, 0].tolist(), None]
            y += [*points[:, 1].tolist(), None]
    return x, y


def legend_key(colours: Mapping[str, str]) -> list[Trace]:
    """Return traces that draw nothing but a square in the legend for each name."""
    swatch = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "showlegend": True}
    return [
        {**swatch, "name": text(name), "marker": {"color": colour, "size": 12, "symbol": "square"}}
        for name, colour in colours.items()
    ]


def scale_key(stops: tuple[str, ...], low: float, high: float, title: str) -> list[Trace]:
    """Return a trace that draws nothing but a colour bar."""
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
