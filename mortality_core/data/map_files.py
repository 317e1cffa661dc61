"""The features of a GeoJSON or TopoJSON document: each one's labels and polygons."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError
from mortality_core.data.longitudes import Outline

# Beyond any map, even one in millimetres.
_FARTHEST = 1e12


class Feature(NamedTuple):
    labels: dict[str, str]
    outline: Outline


def features_of(document: dict[str, Any]) -> list[Feature]:
    """Return the features that have an area.

    Features that are labelled alike are one, such as the islands of a country.
    """
    if document["type"] == "Topology":
        layer = max(document["objects"].values(), key=lambda item: len(item.get("geometries", ())))
        items = layer.get("geometries", [layer])
        geometries = _decoded(document, items)
    else:
        items = [document] if document["type"] == "Feature" else document["features"]
        geometries = [item.get("geometry") for item in items]
    features: dict[Any, Feature] = {}
    for number, (item, geometry) in enumerate(zip(items, geometries, strict=True)):
        try:
            polygons = [[_ring(points) for points in rings] for rings in _polygons(geometry, "coordinates")]
        except (KeyError, TypeError, ValueError):
            raise DataError(f"the outline of feature {number + 1} is not made of rings of points [x, y].") from None
        outline = [list(filter(_encloses, rings)) for rings in polygons if _encloses(rings[0])]
        if outline:
            labels = _labels(item)
            features.setdefault(frozenset(labels.items()) or number, Feature(labels, [])).outline.extend(outline)
    return list(features.values())


def _ring(points: list[list[float]]) -> Floats:
    """Return a ring's points without their heights."""
    ring = np.array([(x, y) for x, y, *_ in points], dtype=float)
    if not (np.abs(ring) < _FARTHEST).all():
        raise ValueError("not a coordinate")
    return ring


def _encloses(ring: Floats) -> bool:
    return len(ring) > 2 and bool(np.ptp(ring, axis=0).all())


def _labels(item: dict[str, Any]) -> dict[str, str]:
    """Return a feature's id and properties as text.

    They are taken straight from the JSON: in a table, one null would turn a whole column of codes into fractions.
    """
    labels = {}
    for key, value in [("id", item.get("id")), *(item.get("properties") or {}).items()]:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if type(value) in (str, int) and str(value).strip():
            labels[key] = str(value)
    return labels


def _polygons(geometry: dict[str, Any] | None, member: str) -> Iterator[list[Any]]:
    """Yield the polygons in collections of any depth, without points and lines. `member` is 'coordinates' or 'arcs'."""
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part, member)
    elif geometry["type"] == "Polygon" and geometry[member]:
        yield geometry[member]
    elif geometry["type"] == "MultiPolygon" and geometry[member]:
        yield from (polygon for polygon in geometry[member] if polygon)


def _decoded(topology: dict[str, Any], items: list[dict[str, Any]]) -> list[dict[str, Any] | None]:
    """Return each item's GeoJSON geometry.

    A ring is a chain of arcs, each named by its number n, or by ~n to walk it backwards.
    """
    arcs = [np.array([(x, y) for x, y, *_ in arc], dtype=float).reshape(-1, 2) for arc in topology.get("arcs", [])]
    transform = topology.get("transform")
    if transform:
        # Each point is then a step from the one before, on a grid.
        arcs = [arc.cumsum(0) * transform["scale"] + transform["translate"] for arc in arcs]

    def ring(chain: list[int]) -> list[list[float]]:
        walked = [arcs[n] if n >= 0 else arcs[~n][::-1] for n in map(int, chain)]
        return list(np.concatenate([walked[0][:1], *(arc[1:] for arc in walked)]).tolist()) if chain else []

    return [
        {"type": "MultiPolygon", "coordinates": [list(map(ring, rings)) for rings in _polygons(item, "arcs")]}
        for item in items
    ]
