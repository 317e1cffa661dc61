"""Map outlines, and the matching of populations to them by name or code."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from mortality_core.data.areas import Area, Finder, Join, Ring
from mortality_core.data.bundled import BUNDLED
from mortality_core.data.longitudes import Outline, centred, in_degrees, joined
from mortality_core.data.mortality_data import Population
from mortality_core.data.names import plain
from mortality_core.data.nuts import GISCO_CREDIT
from mortality_core.data.own_boundaries import areas_in

MAPS = ("spain-regions", "spain-provinces", "countries")


@dataclass(frozen=True, eq=False)
class Boundaries:
    areas: list[Area]
    credit: str = ""
    # What was left out in reading them.
    notes: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Send only the areas to another process, and nothing that was derived from them."""
        return Boundaries, (self.areas, self.credit, self.notes)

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
    def _finder(self) -> Finder:
        return Finder(self.areas)

    @cached_property
    def columns(self) -> dict[str, str]:
        """The columns of a user's map, by any of which populations can be joined, each with its first value."""
        examples: dict[str, str] = {}
        for area in self.areas:
            for column, text in area.labels.items():
                examples.setdefault(column, text)
        return examples

    @cached_property
    def levels(self) -> dict[int, list[str]]:
        """The names of the areas at each level."""
        names: dict[int, list[str]] = {}
        for area in sorted(self.areas, key=lambda area: area.level):
            names.setdefault(area.level, []).append(area.name)
        return names

    def join(self, populations: Sequence[Population], column: str | None = None, level: int | None = None) -> Join:
        """Return each population's area, by this column and at this level, or else by those that join best."""
        return self._finder.join(populations, column, level)

    def match(self, populations: Sequence[Population], column: str | None = None) -> list[int | None]:
        """Return the areas of `join` alone."""
        return self.join(populations, column).areas

    def to_geojson(self) -> dict[str, Any]:
        features = []
        for area in self.areas:
            properties = {"name": area.name, "aliases": area.aliases, "inset": area.inset}
            if area.columns or area.level:
                properties |= {"columns": area.columns, "level": area.level}
            geometry = {"type": "MultiPolygon", "coordinates": area.polygons}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
        notes = {"notes": self.notes} if self.notes else {}
        return {"type": "FeatureCollection", "credit": self.credit, **notes, "features": features}

    @classmethod
    def from_geojson(cls, document: dict[str, Any]) -> "Boundaries":
        """Return the boundaries that `to_geojson` wrote."""
        features = document["features"]
        areas = [Area(polygons=feature["geometry"]["coordinates"], **feature["properties"]) for feature in features]
        return cls(areas, document["credit"], tuple(document.get("notes", ())))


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
    """Read a user's zipped shapefile, GeoPackage, GeoJSON or TopoJSON. Every column can serve to join populations."""
    areas, notes = areas_in(name, content)
    return Boundaries(areas, _credit_of(areas[0]) or f"Boundaries: {name}", tuple(notes))


def _credit_of(area: Area) -> str:
    """Return the credit that an area's columns hold, as in our own files, or that they call for, as in GISCO's."""
    labels = area.labels
    return GISCO_CREDIT if {"NUTS_ID", "LEVL_CODE", "CNTR_CODE"} <= labels.keys() else labels.get("credit", "")


def polygon_rings(polygon: Any, digits: int) -> list[Ring]:
    return [
        [[round(x, digits), round(y, digits)] for x, y, *_ in ring.coords]
        for ring in (polygon.exterior, *polygon.interiors)
    ]
