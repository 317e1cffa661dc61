"""Outlines as shapely's shapes, and back. All are converted at once, and shapely is loaded only then."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortality_core.data.longitudes import Outline


def shapes_of(outlines: Sequence[Outline]) -> Any:
    """Return an array with a MultiPolygon for each outline."""
    import shapely

    polygons = [polygon for outline in outlines for polygon in outline]
    rings = [ring for polygon in polygons for ring in polygon]
    shapes = np.full(len(outlines), shapely.MultiPolygon())
    if rings:
        closed = shapely.linearrings(np.concatenate(rings), indices=_owners(rings))
        shapely.multipolygons(
            shapely.polygons(closed, indices=_owners(polygons)), indices=_owners(outlines), out=shapes
        )
    return shapes


def _owners(groups: Sequence[Any]) -> Any:
    """Return for each member of the groups the position of its group."""
    return np.repeat(np.arange(len(groups)), [len(group) for group in groups])


def outlines_of(shapes: Any) -> list[Outline]:
    """Return the polygons in shapes of any kind, without rings that enclose nothing."""
    import shapely

    outlines: list[Outline] = [[] for _ in range(len(shapes))]
    parts, owners = np.asarray(shapes, dtype=object), np.arange(len(shapes))
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    rings, polygon_of = shapely.get_rings(parts, return_index=True)
    west, south, east, north = shapely.bounds(rings).T
    encloses = (east > west) & (north > south)
    is_outer = np.diff(polygon_of, prepend=-1) > 0
    is_kept = encloses & encloses[is_outer][np.cumsum(is_outer) - 1]
    ends = np.cumsum(shapely.get_num_coordinates(rings[is_kept]))
    points = np.split(shapely.get_coordinates(rings[is_kept]), ends)[:-1]
    for ring, owner, starts_a_polygon in zip(points, owners[polygon_of[is_kept]], is_outer[is_kept], strict=True):
        if starts_a_polygon:
            outlines[owner].append([])
        outlines[owner][-1].append(ring)
    return outlines
