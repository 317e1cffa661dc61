"""The areas of a user's map: each one's name, level and simplified outline, from the layers of its file."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import DataError
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.areas import Area
from mortality_core.data.longitudes import Outline, centred, in_degrees, joined
from mortality_core.data.map_files import Layer, layers_in
from mortality_core.data.shapes import outlines_of, shapes_of

_MAX_AREAS = 5000
_MOST_POINTS = 60_000
_POINTS_FOR_AN_AREA = 30
# Thousands of islets keep their points however far they are simplified.
_MOST_ROUNDS = 4
_LEVEL = re.compile(r"(?i)le?ve?l|nive[al]|livello|ebene")


class Feature(NamedTuple):
    labels: dict[str, str]
    outline: Outline


@collector_paused()
def areas_in(name: str, content: bytes) -> tuple[list[Area], list[str]]:
    """Return the areas of all the layers that fit within the limit, the largest first, and a note on each other one."""
    layers = sorted(map(_features, layers_in(name, content)), key=len, reverse=True)
    count = min((len(layer) for layer in layers if layer), default=0)
    if not 0 < count <= _MAX_AREAS:
        raise DataError(f"{name} has {count:,} areas with an outline; a map needs between 1 and {_MAX_AREAS:,}.")
    kept: list[list[Feature]] = []
    notes = []
    for layer in filter(None, layers):
        if sum(map(len, kept)) + len(layer) <= _MAX_AREAS:
            kept.append(layer)
        else:
            notes.append(f"A layer of {len(layer):,} areas is left out: a map holds {_MAX_AREAS:,} in all.")

    outlines = [feature.outline for layer in kept for feature in layer]
    if in_degrees(outlines):
        # First, or a small country on the antimeridian would be simplified as if it were as wide as the world.
        outlines = centred([joined(outline) for outline in outlines], list(range(len(outlines))))
    shapes = shapes_of(outlines)

    levels: list[int] = []
    for layer in kept:
        here = slice(len(levels), len(levels) + len(layer))
        first_level = _first_level(levels, shapes[: here.start], shapes[here])
        levels += [first_level + level for level in _levels([feature.labels for feature in layer], shapes[here])]
    simplified = iter(zip(outlines_of(_simplified(shapes, np.array(levels))), levels, strict=True))

    areas: list[Area] = []
    for layer in kept:
        labels = [feature.labels for feature in layer]
        name_columns = _name_columns(labels)
        for row, (outline, level) in zip(labels, simplified, strict=False):
            title = next((row[column] for column in [*name_columns, *row] if column in row), "unnamed").strip()
            polygons = [[ring.round(5).tolist() for ring in rings] for rings in outline]
            areas.append(Area(title, list(row.values()), polygons, columns=list(row), level=level))
    return areas, notes


def _simplified(shapes: Any, levels: Ints) -> Any:
    """Return the shapes with about as many points as a screen can show.

    A border is simplified once for both its areas, so no gap opens between them.
    """
    import shapely

    shapes = shapes.copy()
    most_points = max(_MOST_POINTS, _POINTS_FOR_AN_AREA * len(shapes))
    tolerance = shapely.length(shapes).sum() / most_points / 2
    for _ in range(_MOST_ROUNDS):
        if shapely.get_num_coordinates(shapes).sum() <= most_points:
            break
        for level in np.unique(levels):
            shapes[levels == level] = shapely.coverage_simplify(shapes[levels == level], tolerance)
        tolerance *= 2
    return shapes


def _features(layer: Layer) -> list[Feature]:
    """Return the features that have an area. Those that are labelled alike are one, such as a country's islands."""
    features: dict[Any, Feature] = {}
    for number, (labels, outline) in enumerate(zip(layer.labels, outlines_of(layer.shapes), strict=True)):
        if outline:
            features.setdefault(frozenset(labels.items()) or number, Feature(labels, [])).outline.extend(outline)
    return list(features.values())


def _name_columns(labels: list[dict[str, str]]) -> list[str]:
    """Return the columns that are called names. One that names each area goes before one that names its country."""
    values = defaultdict(set)
    for row in labels:
        for column, text in row.items():
            if re.search("nam|nom", column.lower()):
                values[column].add(text)
    return sorted(values, key=lambda column: len(values[column]) <= len(labels) / 2)


def _overlaps(inner: Any, outer: Any) -> Any:
    """Return the positions of each inner shape and of each outer shape that holds its middle."""
    import shapely

    return shapely.STRtree(shapely.point_on_surface(inner)).query(outer, predicate="contains")[::-1]


def _first_level(levels: list[int], earlier: Any, shapes: Any) -> int:
    """Return the level at which a layer starts. One that lies beside the others, as islands may, shares their level."""
    if not levels or not (_overlaps(earlier, shapes).size or _overlaps(shapes, earlier).size):
        return 0
    return max(levels) + 1


def _levels(labels: list[dict[str, str]], shapes: Any) -> list[int]:
    """Return each area's level from 0, where areas lie within others: by a column of levels, or else by their depth."""
    import shapely

    inner, outer = _overlaps(shapes, shapes)
    if (inner == outer).all():
        return [0] * len(labels)
    for column in filter(_LEVEL.search, labels[0]):
        stated = [row.get(column, "") for row in labels]
        levels = sorted(set(stated), key=lambda text: (len(text), text))
        if 1 < len(levels) < 10:
            return [levels.index(text) for text in stated]
    # Of two areas with one outline, the lower has the longer code.
    sizes = shapely.area(shapes)
    lengths = np.array([len("".join(row.values())) for row in labels])
    is_alike = np.isclose(sizes[inner], sizes[outer], rtol=1e-3, atol=0)
    is_within = np.where(is_alike, lengths[inner] > lengths[outer], sizes[inner] < sizes[outer])
    return list(np.bincount(inner[is_within], minlength=len(labels)).tolist())
