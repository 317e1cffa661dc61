"""Map outlines, and the matching of populations to them by name or code."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.errors import DataError, message_of
from mortality_core.data.bundled import BUNDLED
from mortality_core.data.longitudes import Outline, centred, in_degrees, joined
from mortality_core.data.map_files import features_of
from mortality_core.data.mortality_data import Population
from mortality_core.data.names import name_keys, plain

MAPS = ("spain-regions", "spain-provinces", "countries")
MAX_MAP_BYTES = 50 * 2**20
_MAX_AREAS = 5000
# The Human Mortality Database adds a suffix to some ISO codes. Parts of a country, such as GBR_SCO, do not match.
_HMD_WHOLE_COUNTRY = re.compile(r"([A-Z]{3})(?:TNP|CNP|_NP)")

Ring = list[list[float]]


class Area(NamedTuple):
    """A named area of a map. `polygons` are GeoJSON's: each an outer ring and then its holes.

    `inset` areas are drawn moved, in a frame.
    """

    name: str
    aliases: list[str]
    polygons: list[list[Ring]]
    inset: bool = False


@dataclass(frozen=True, eq=False)
class Boundaries:
    areas: list[Area]
    credit: str = ""

    @cached_property
    def _outlines(self) -> list[Outline]:
        return [[[np.array(ring, dtype=float) for ring in rings] for rings in area.polygons] for area in self.areas]

    @cached_property
    def in_degrees(self) -> bool:
        return in_degrees(self._outlines)

    @cached_property
    def _joined(self) -> list[Outline]:
        return [joined(outline) for outline in self._outlines]

    def laid_out(self, chosen: list[int]) -> list[Outline]:
        """Return each area's outline, placed for a map of the chosen ones, which may straddle the antimeridian."""
        return centred(self._joined, chosen) if self.in_degrees else self._outlines

    @cached_property
    def _by_key(self) -> dict[str, int | None]:
        """The number of the area that each key names, or None for a key that several areas share."""
        exact: dict[str, int | None] = {}
        loose: dict[str, int | None] = {}
        for number, area in enumerate(self.areas):
            for alias in (area.name, *area.aliases):
                for rank, key in enumerate(_keys(alias)):
                    table = loose if rank else exact
                    table[key] = number if table.get(key, number) == number else None
        return loose | exact

    def match(self, populations: Sequence[Population]) -> list[int | None]:
        """Return each population's area, by its name or else by its code.

        A code that is a number is trusted only if some names agree with their codes, and none disagrees.
        """
        named = [self._find(population.name) for population in populations]
        coded = [self._find(population.code) if population.code else None for population in populations]
        agreeing = [
            by_name == by_code for by_name, by_code in zip(named, coded, strict=True) if None not in (by_name, by_code)
        ]
        trusted = bool(agreeing) and all(agreeing)
        areas = []
        for population, by_name, by_code in zip(populations, named, coded, strict=True):
            code_counts = trusted or not population.code.isdigit()
            areas.append(by_code if by_name is None and code_counts else by_name)
        return areas

    def _find(self, text: str) -> int | None:
        whole_country = _HMD_WHOLE_COUNTRY.fullmatch(text)
        for key in _keys(whole_country[1] if whole_country else text):
            if self._by_key.get(key) is not None:
                return self._by_key[key]
        return None

    def to_geojson(self) -> dict[str, Any]:
        features = [
            {
                "type": "Feature",
                "properties": {"name": area.name, "aliases": area.aliases, "inset": area.inset},
                "geometry": {"type": "MultiPolygon", "coordinates": area.polygons},
            }
            for area in self.areas
        ]
        return {"type": "FeatureCollection", "credit": self.credit, "features": features}

    @classmethod
    def from_geojson(cls, document: dict[str, Any]) -> "Boundaries":
        """Return the boundaries that `to_geojson` wrote."""
        features = document["features"]
        areas = [Area(polygons=feature["geometry"]["coordinates"], **feature["properties"]) for feature in features]
        return cls(areas, document["credit"])


def _keys(text: str) -> list[str]:
    """Return the keys of a name or a code. 'Region 1' is not the area with code 1."""
    if text.isdigit():
        return [text.lstrip("0")]
    return [key for key in name_keys(text) if not key.replace(" ", "").isdigit()] or [text]


@cache
def builtin_boundaries(name: str) -> Boundaries:
    return Boundaries.from_geojson(json.loads((BUNDLED / f"{name}.geojson").read_bytes()))


def best_boundaries(populations: Sequence[Population]) -> Boundaries | None:
    """Return the built-in map that most populations join, if at least half do.

    Bare numbers could be anything, so they join none.
    """
    named = [population for population in populations if not population.name.isdigit()]
    best = None
    most = 0
    # CA, DE and GA are states as well as countries, so such codes need several names and a near-perfect join.
    ambiguous = all(len(population.name) == 2 for population in named)
    if ambiguous and len({population.name for population in named}) < 2:
        return None
    for name in MAPS:
        count = sum(area is not None for area in builtin_boundaries(name).match(named))
        if count > most:
            best = builtin_boundaries(name)
            most = count
        if most > 0.9 * len(populations):
            break
    least_share = 0.9 if ambiguous else 0.5
    return best if most >= least_share * len(populations) else None


def country_in(text: str) -> str | None:
    """Return the country that a file's name mentions in full."""
    words = plain(text).split()
    countries = builtin_boundaries("countries")
    spans = [" ".join(words[start:stop]) for start in range(len(words)) for stop in range(len(words), start, -1)]
    areas = countries.match([Population(span) for span in spans if len(span) > 3 or span in ("uk", "usa")])
    return next((countries.areas[area].name for area in areas if area is not None), None)


def read_boundaries(name: str, content: bytes) -> Boundaries:
    """Read a user's GeoJSON or TopoJSON. Every property of an area serves as a name to match."""
    import shapely

    if len(content) > MAX_MAP_BYTES:
        raise DataError(f"{name} is over the limit of {MAX_MAP_BYTES // 2**20} MB for a map. Simplify it first.")
    try:
        features = features_of(json.loads(content))
    except DataError as error:
        raise DataError(f"{name}: " + message_of(error)) from None
    except Exception as error:
        raise DataError(f"{name} cannot be read as GeoJSON or TopoJSON ({type(error).__name__}).") from error
    if not 0 < len(features) <= _MAX_AREAS:
        raise DataError(
            f"{name} has {len(features):,} areas with an outline; a map needs between 1 and {_MAX_AREAS:,}."
        )
    outlines = [feature.outline for feature in features]
    if in_degrees(outlines):
        # First, or a small country on the antimeridian would be simplified as if it were as wide as the world.
        outlines = centred([joined(outline) for outline in outlines], list(range(len(outlines))))
    shapes = [shapely.MultiPolygon([(rings[0], rings[1:]) for rings in outline]) for outline in outlines]
    west, south, east, north = shapely.total_bounds(shapes)
    simplified = shapely.simplify(shapes, max(east - west, north - south) / 1000)
    areas = []
    for (labels, _), shape in zip(features, simplified, strict=True):
        polygons = [polygon_rings(part, 5) for part in shapely.get_parts(shape)]
        areas.append(Area(_title(labels), list(labels.values()), polygons))
    return Boundaries(areas, f"Boundaries: {name}")


def _title(labels: dict[str, str]) -> str:
    """Return the property that is called a name, or else the first one."""
    for key, value in labels.items():
        if re.search("nam|nom", key.lower()):
            return value
    return next(iter(labels.values()), "unnamed")


def polygon_rings(polygon: Any, digits: int) -> list[Ring]:
    return [
        [[round(x, digits), round(y, digits)] for x, y, *_ in ring.coords]
        for ring in (polygon.exterior, *polygon.interiors)
    ]
