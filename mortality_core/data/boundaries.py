"""Map outlines, and matching populations to them by name or code."""

import io
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

from mortality_core.data.bundled import BUNDLED
from mortality_core.data.names import name_keys, plain
from mortality_core.data.table import Population
from mortality_core.errors import DataError

MAPS = ("spain-regions", "spain-provinces", "countries")
MAX_MAP_BYTES = 50 * 2**20
_MAX_AREAS = 5000
# The Human Mortality Database adds a suffix to some ISO codes. Parts of a country, such as GBR_SCO, do not match.
_HMD_WHOLE_COUNTRY = re.compile(r"([A-Z]{3})(?:TNP|CNP|_NP)")

Ring = list[list[float]]


class Area(NamedTuple):
    """`polygons` are GeoJSON's: each an outer ring and then its holes. `inset` areas are drawn moved, in a frame."""

    name: str
    aliases: list[str]
    polygons: list[list[Ring]]
    inset: bool = False


@dataclass(frozen=True, eq=False)
class Boundaries:
    areas: list[Area]
    credit: str = ""

    @cached_property
    def _by_key(self) -> dict[str, int | None]:
        """None marks a key that several areas share."""
        exact: dict[str, int | None] = {}
        loose: dict[str, int | None] = {}
        for number, area in enumerate(self.areas):
            for alias in (area.name, *area.aliases):
                for rank, key in enumerate(_keys(alias)):
                    table = loose if rank else exact
                    table[key] = number if table.get(key, number) == number else None
        return loose | exact

    def match(self, populations: Sequence[Population]) -> list[int | None]:
        """Each population's area, by name, else by code. A number is trusted only where no name speaks against it."""
        named = [self._find(p.name) for p in populations]
        coded = [self._find(p.code) if p.code else None for p in populations]
        agreeing = [a == b for a, b in zip(named, coded, strict=True) if a is not None and b is not None]
        trusted = bool(agreeing) and all(agreeing)
        return [
            a if a is not None else b if trusted or not p.code.isdigit() else None
            for p, a, b in zip(populations, named, coded, strict=True)
        ]

    def _find(self, text: str) -> int | None:
        found = _HMD_WHOLE_COUNTRY.fullmatch(text)
        return next((n for key in _keys(found[1] if found else text) if (n := self._by_key.get(key)) is not None), None)

    def to_geojson(self) -> dict[str, Any]:
        features = [
            {
                "type": "Feature",
                "properties": {"name": a.name, "aliases": a.aliases, "inset": a.inset},
                "geometry": {"type": "MultiPolygon", "coordinates": a.polygons},
            }
            for a in self.areas
        ]
        return {"type": "FeatureCollection", "credit": self.credit, "features": features}

    @classmethod
    def from_geojson(cls, document: dict[str, Any]) -> "Boundaries":
        """The inverse of `to_geojson`."""
        return cls(
            [Area(polygons=f["geometry"]["coordinates"], **f["properties"]) for f in document["features"]],
            document["credit"],
        )


def _keys(text: str) -> list[str]:
    """'Region 1' is not the area with code 1."""
    words = [key for key in name_keys(text) if not key.replace(" ", "").isdigit()]
    return [text.lstrip("0")] if text.isdigit() else words or [text]


@cache
def builtin_boundaries(name: str) -> Boundaries:
    return Boundaries.from_geojson(json.loads((BUNDLED / f"{name}.geojson").read_bytes()))


def best_boundaries(populations: Sequence[Population]) -> Boundaries | None:
    """The built-in map that most populations join, if at least half do. Bare numbers could be anything, so join
    none."""
    named = [p for p in populations if not p.name.isdigit()]
    best, most = None, 0
    # CA, DE and GA are states as well as countries, so such codes need several names and a near-perfect join.
    ambiguous = all(len(p.name) == 2 for p in named)
    if ambiguous and len({p.name for p in named}) < 2:
        return None
    for name in MAPS:
        count = sum(area is not None for area in builtin_boundaries(name).match(named))
        if count > most:
            best, most = builtin_boundaries(name), count
        if most > 0.9 * len(populations):
            break
    return best if most >= (0.9 if ambiguous else 0.5) * len(populations) else None


def country_in(text: str) -> str | None:
    """The country that a file's name mentions in full."""
    words, countries = plain(text).split(), builtin_boundaries("countries")
    spans = [" ".join(words[a:b]) for a in range(len(words)) for b in range(len(words), a, -1)]
    areas = countries.match([Population(span) for span in spans if len(span) > 3 or span in ("uk", "usa")])
    return next((countries.areas[area].name for area in areas if area is not None), None)


def read_boundaries(name: str, content: bytes) -> Boundaries:
    """A user's GeoJSON or TopoJSON. Every property of an area serves as a name to match."""
    import geopandas
    import shapely

    if len(content) > MAX_MAP_BYTES:
        raise DataError(f"{name} is over the limit of {MAX_MAP_BYTES // 2**20} MB for a map. Simplify it first.")
    try:
        document = json.loads(content)
        if document["type"] == "Topology":
            # Only the geometry reaches GDAL, which would follow links in other members.
            layer = max(document["objects"].values(), key=lambda item: len(item.get("geometries", ())))
            kept = {"type": "Topology", "objects": {"areas": layer}} | {
                k: document[k] for k in ("transform", "arcs") if k in document
            }
            frame = geopandas.read_file(io.BytesIO(json.dumps(kept).encode()))
        else:
            features = document["features"]
            frame = geopandas.GeoDataFrame.from_features(
                [f | {"properties": {"id": f.get("id")} | (f.get("properties") or {})} for f in features]
            )
        frame = frame[frame.geom_type.isin(["Polygon", "MultiPolygon"]) & ~frame.is_empty]
        west, south, east, north = frame.total_bounds
        shapes = frame.geometry.simplify(max(east - west, north - south) / 1000) if len(frame) else []
    except Exception as error:
        raise DataError(f"{name} cannot be read as GeoJSON or TopoJSON ({type(error).__name__}).") from error
    if not 0 < len(frame) <= _MAX_AREAS:
        raise DataError(f"{name} has {len(frame):,} areas with an outline; a map needs between 1 and {_MAX_AREAS:,}.")
    areas = []
    for row, shape in zip(frame.drop(columns=frame.geometry.name).to_dict("records"), shapes, strict=True):
        labels = {key: str(value) for key, value in row.items() if isinstance(value, str | int) and value != ""}
        title = next(
            (v for k, v in labels.items() if re.search("nam|nom", k.lower())), next(iter(labels.values()), "unnamed")
        )
        areas.append(Area(title, list(labels.values()), [polygon_rings(part, 5) for part in shapely.get_parts(shape)]))
    return Boundaries(areas, f"Boundaries: {name}")


def polygon_rings(polygon: Any, digits: int) -> list[Ring]:
    return [
        [[round(x, digits), round(y, digits)] for x, y, *_ in ring.coords]
        for ring in (polygon.exterior, *polygon.interiors)
    ]
