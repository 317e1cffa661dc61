"""Made-up GeoJSON, and the shapes that a map draws from it."""

import json

import numpy as np
import shapely

from mortality_core.data.boundaries import read_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.reporting.maps.choropleth import Paint, choropleth

POINT = {"type": "Point", "coordinates": [50, 50]}


def ring(west, east, south=0, north=1):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def collection(*geometries):
    return {"type": "GeometryCollection", "geometries": list(geometries)}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def read(*features):
    return read_boundaries("own.json", json.dumps({"type": "FeatureCollection", "features": features}).encode())


def matched(boundaries, *names):
    return boundaries.match([Population(name) for name in names])


def drawn(boundaries, *names):
    """Return the map's frame, and the filled shapes of each name."""
    figure = choropleth(boundaries, dict.fromkeys(matched(boundaries, *names), Paint("red")), [])
    shapes = []
    for trace in (trace for trace in figure["data"][1:] if trace.get("fill")):
        points = np.array([trace["x"], trace["y"]], dtype=float).T
        pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]
        shapes.append(shapely.MultiPolygon([shapely.Polygon(piece[:-1]) for piece in pieces]))
    (west, east), (south, north) = (figure["layout"][axis]["range"] for axis in ("xaxis", "yaxis"))
    return shapely.box(west, south, east, north), shapes
