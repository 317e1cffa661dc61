"""A choropleth, drawn as plain filled outlines.

Plotly's geo traces would fetch a base map, and its map traces need WebGL.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import Figure, figure, text
from mortality_core._util.drawing.traces import Trace
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.longitudes import Outline, ring_area, signed_area
from mortality_core.reporting.maps.insets import Box, Layout, laid_out

# A map with more points than this has them moved onto a grid, which is finer than a screen's.
_MOST_POINTS = 20_000
_GRID_LINES = 1200
# An area under this share of the map's size, such as Ceuta, would be too small to see.
_SPECK = 0.015
# A browser takes seconds over thousands of traces, so from this many areas on those of one colour share a trace.
MANY_AREAS = 100
_LONGEST_CAPTION = 24
_AUTONOMOUS = re.compile(r"^\w+ Aut[oó]noma d[aeio]s? ")
# The marks on areas that differ beyond chance.
MARKS = {1: ("triangle-up", "More deaths than chance explains"), -1: ("triangle-down", "Fewer")}


class Paint(NamedTuple):
    """How an area is drawn. A click on it gives its population's `label`. `edge` is the colour of a strong outline."""

    colour: str
    hover: str = ""
    label: str = ""
    mark: int = 0
    edge: str = ""


@collector_paused()
def choropleth(boundaries: Boundaries, painted: Mapping[int, Paint], key: list[Trace]) -> Figure:
    """Return a map that is framed around the painted areas, given by their positions. `key` has the legend's traces."""
    areas = boundaries.areas
    levels = {areas[position].level for position in painted}
    outlines = enumerate(boundaries.laid_out(list(painted)))
    shown = {position: outline for position, outline in outlines if areas[position].level in levels}
    set_apart = [ring for position in shown if areas[position].inset for rings in shown[position] for ring in rings]
    layout = laid_out(shown, list(painted), in_degrees=boundaries.in_degrees, may_move=not set_apart)
    pen = _Pen(layout, is_fine=len(painted) >= MANY_AREAS)

    traces = [pen.filled([area for area in layout.outlines if area not in painted], theme.GRID, hoverinfo="skip")]
    if pen.is_fine:
        traces += _by_colour(pen, painted, [area.level for area in areas])
    else:
        # A country must not hide its regions.
        for position in sorted(painted, key=lambda position: areas[position].level):
            paint = painted[position]
            hover = {"text": text(paint.hover), "hoveron": "fills", "hoverinfo": "text", "meta": {"label": paint.label}}
            traces.append(pen.filled([position], paint.colour, name=text(areas[position].name), **hover))
        for position in layout.outlines if len(shown) < MANY_AREAS else painted:
            paint = painted.get(position, Paint(theme.GRID, f"{areas[position].name}: no data"))
            if pen.is_a_speck(position):
                traces.append(_speck(pen.middle(position), areas[position].name, paint))
    for position, paint in painted.items():
        if paint.edge:
            edge = {"fill": "none", "line": {"color": paint.edge, "width": 2.5}, "showlegend": True}
            traces.append(pen.filled([position], "", name=text(paint.label), hoverinfo="skip") | edge)
    traces += [*_marks(pen, painted), *key]

    boxes = list(layout.boxes)
    if set_apart:
        points = np.concatenate(set_apart)
        boxes.append(Box(points.min(0) - 0.25, points.max(0) + 0.25))
    (left, bottom), (right, top) = (layout.frame.low - 0.04 * pen.size), (layout.frame.high + 0.04 * pen.size)
    drawn = figure(
        traces,
        {"visible": False, "range": [float(left), float(right)]},
        {"visible": False, "range": [float(bottom), float(top)], "scaleanchor": "x", "scaleratio": layout.stretch},
        height=440,
        shapes=[_rectangle(box) for box in boxes],
        annotations=[_caption(box, [areas[position].name for position in box.areas]) for box in layout.boxes],
        showlegend=any(trace.get("showlegend") for trace in traces),
        margin={"l": 4, "r": 4, "t": 28, "b": 18},
    )
    drawn["layout"]["legend"] |= {"itemclick": False, "itemdoubleclick": False, "itemsizing": "constant"}
    return drawn


class _Pen:
    """Turns the areas of a layout into traces. A fine pen is for many areas."""

    def __init__(self, layout: Layout, *, is_fine: bool) -> None:
        self.is_fine = is_fine
        low, high, _ = layout.frame
        self.size = float((high - low).max())
        self.outlines = {
            area: [
                rings
                for rings in outline
                if (rings[0].max(0) > low - self.size).all() and (rings[0].min(0) < high + self.size).all()
            ]
            for area, outline in layout.outlines.items()
        }
        points = sum(len(ring) for outline in self.outlines.values() for rings in outline for ring in rings)
        self._grid = self.size / _GRID_LINES if points > _MOST_POINTS else 0.0

    def filled(self, areas: Sequence[int], colour: str, **settings: Any) -> Trace:
        x: list[Any] = []
        y: list[Any] = []
        for rings in (rings for area in areas for rings in self.outlines[area]):
            for position, ring in enumerate(rings):
                # A hole runs the other way round, or it would be filled.
                runs_right = (signed_area(ring) > 0) == (position == 0)
                ring_x, ring_y = self._thinned(ring if runs_right else ring[::-1]).T.tolist()
                x += [*ring_x, None]
                y += [*ring_y, None]
        line = {"color": theme.GREY, "width": 0.2 if self.is_fine else 0.6}
        shape = {"type": "scatter", "mode": "lines", "x": x, "y": y, "fill": "toself", "showlegend": False}
        return shape | ({"fillcolor": colour} if colour else {}) | {"line": line, **settings}

    def _thinned(self, ring: Floats) -> Floats:
        """Return a ring on the grid. A border's points move alike for both its areas, so no gap opens."""
        if not self._grid:
            return ring
        cells = np.rint(ring / self._grid)
        kept = cells[np.append(True, (cells[1:] != cells[:-1]).any(1))]
        return np.round(kept * self._grid, 1 - int(np.floor(np.log10(self._grid))))

    def is_a_speck(self, area: int) -> bool:
        rings = [rings[0] for rings in self.outlines[area]]
        return bool(rings) and bool(np.ptp(np.concatenate(rings), axis=0).max() < _SPECK * self.size)

    def middle(self, area: int) -> tuple[float, float]:
        return _point_within(self.outlines[area])


def _point_within(outline: Outline) -> tuple[float, float]:
    """Return the middle of the longest stretch of land, halfway up the largest polygon."""
    rings = max(outline, key=lambda rings: ring_area(rings[0])) if len(outline) > 1 else outline[0]
    y = float(rings[0][:, 1].min() + rings[0][:, 1].max()) / 2
    crossings = []
    for ring in rings:
        edges = np.flatnonzero(np.diff(ring[:, 1] > y))
        (x0, y0), (x1, y1) = ring[edges].T, ring[edges + 1].T
        crossings += (x0 + (y - y0) * (x1 - x0) / (y1 - y0)).tolist()
    crossings.sort()
    stretches = list(zip(crossings[::2], crossings[1::2], strict=False)) or [(rings[0][0, 0],) * 2]
    west, east = max(stretches, key=lambda ends: ends[1] - ends[0])
    return float(f"{(west + east) / 2:.8g}"), float(f"{y:.8g}")


def _by_colour(pen: _Pen, painted: Mapping[int, Paint], levels: list[int]) -> list[Trace]:
    """Return a trace for each level and colour, and one of unseen points that answer the pointer."""
    alike: dict[tuple[int, str], list[int]] = {}
    for position, paint in painted.items():
        alike.setdefault((levels[position], paint.colour), []).append(position)
    fills = [pen.filled(alike[level, colour], colour, hoverinfo="skip") for level, colour in sorted(alike)]
    # Markers would each be an element of the page. The points of a line are not.
    points = _points([pen.middle(position) for position in painted], {"color": theme.GREY})
    unseen = {"mode": "lines", "line": {"width": 0}, "customdata": [paint.label for paint in painted.values()]}
    return [*fills, points | unseen | {"text": [text(paint.hover) for paint in painted.values()], "hoverinfo": "text"}]


def _points(places: list[tuple[float, float]], marker: dict[str, Any]) -> Trace:
    x, y = map(list, zip(*places, strict=True))
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "marker": marker, "showlegend": False}


def _marks(pen: _Pen, painted: Mapping[int, Paint]) -> list[Trace]:
    traces: list[Trace] = []
    for mark, (symbol, meaning) in MARKS.items():
        places = [pen.middle(position) for position, paint in painted.items() if paint.mark == mark]
        if places:
            edge = {"color": "#ffffff", "width": 0.5 if pen.is_fine else 1}
            marker = {"symbol": symbol, "size": 5 if pen.is_fine else 9, "color": "#1c2430", "line": edge}
            name = meaning if traces or mark > 0 else "Fewer deaths than chance explains"
            traces.append(_points(places, marker) | {"name": name, "showlegend": True, "hoverinfo": "skip"})
    return traces


def _speck(centre: tuple[float, float], name: str, paint: Paint) -> Trace:
    """Return a named dot, for an area that is too small to see."""
    marker = {"color": paint.colour, "size": 14, "line": {"color": paint.edge or theme.GREY, "width": 1}}
    return _points([centre], marker) | {
        "mode": "markers+text",
        "text": [short_name(name)],
        "textposition": "middle right",
        "textfont": {"color": theme.GREY, "size": 10},
        "hovertext": text(paint.hover),
        "hoverinfo": "text",
        "customdata": [paint.label],
    }


def short_name(name: str) -> str:
    """Return a name that fits beside a dot or an axis. 'Ciudad Autónoma de Ceuta' is 'Ceuta'."""
    name = _AUTONOMOUS.sub("", name)
    return text(name if len(name) <= _LONGEST_CAPTION else f"{name[: _LONGEST_CAPTION - 1]}…")


def _rectangle(box: Box) -> dict[str, Any]:
    (left, bottom), (right, top) = box.low.tolist(), box.high.tolist()
    return {"type": "rect", "x0": left, "x1": right, "y0": bottom, "y1": top, "line": {"color": theme.GREY, "width": 1}}


def _caption(box: Box, names: list[str]) -> dict[str, Any]:
    place = {"x": float(box.low[0]), "y": float(box.high[1]), "xanchor": "left", "yanchor": "top", "borderpad": 0}
    caption = short_name(names[0]) + (f" +{len(names) - 1}" if len(names) > 1 else "")
    return place | {"text": caption, "showarrow": False, "font": {"color": theme.GREY, "size": 9}}
