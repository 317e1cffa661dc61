"""A map's areas, and the finding of them by name or code: in the column and at the level that join best."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mortality_core._util.errors import DataError, unknown
from mortality_core.data.mortality_data import Population
from mortality_core.data.names import name_keys

# The Human Mortality Database adds a suffix to some ISO codes. Parts of a country, such as GBR_SCO, do not match.
_HMD_WHOLE_COUNTRY = re.compile(r"^([A-Z]{3})(?:TNP|CNP|_NP)$")
_COUNTER = re.compile(r"(?i)(ogc_|cartodb_)?[fg]?id|object_?id(_1)?|index|cat")

Ring = list[list[float]]


class Area(NamedTuple):
    """A named area of a map. `polygons` are GeoJSON's: each an outer ring and then its holes.

    `inset` areas are drawn moved, in a frame. In a user's map, `columns` has the column of each alias, and areas that
    cover one another, such as regions and their provinces, differ in `level`.
    """

    name: str
    aliases: list[str]
    polygons: list[list[Ring]]
    inset: bool = False
    columns: Sequence[str] = ()
    level: int = 0

    @property
    def labels(self) -> dict[str, str]:
        """The aliases by their columns. A built-in area has none."""
        return dict(zip(self.columns, self.aliases, strict=False))


class Join(NamedTuple):
    """Each population's area, and the column that found most of them. A `rival` column joins as many, but otherwise."""

    areas: list[int | None]
    column: str = ""
    rival: str = ""


class _Index:
    """The area that each key names among some labels. A key that several areas share names none."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self.areas: set[int] = set()
        self._exact: dict[str, int | None] = {}
        self._loose: dict[str, int | None] = {}

    def add(self, area: int, text: str, keys: list[str]) -> None:
        self.texts.add(text)
        self.areas.add(area)
        for rank, key in enumerate(keys):
            table = self._loose if rank else self._exact
            table[key] = area if table.get(key, area) == area else None

    def find(self, keys: list[str]) -> int | None:
        for key in keys:
            area = self._exact.get(key, self._loose.get(key))
            if area is not None:
                return area
        return None

    def has(self, keys: list[str]) -> bool:
        return any(key in self._exact for key in keys)


class Finder:
    """The labels of a map's areas, by level and by column. A map without columns has only the whole of each level."""

    def __init__(self, areas: Sequence[Area]) -> None:
        self._levels: dict[int, _Index] = defaultdict(_Index)
        self._columns: dict[tuple[int, str], _Index] = defaultdict(_Index)
        for number, area in enumerate(areas):
            self._levels[area.level].add(number, area.name, _keys(area.name))
            for position, alias in enumerate(area.aliases):
                keys = _keys(alias)
                self._levels[area.level].add(number, alias, keys)
                if area.columns:
                    self._columns[area.level, area.columns[position]].add(number, alias, keys)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for _, column in self._columns))

    def join(self, populations: Sequence[Population], column: str | None = None, level: int | None = None) -> Join:
        """Return each population's area, by its name or else by its code.

        A code that is a number is trusted if some names agree with their codes and none disagrees. In a user's map it
        is also trusted if its column was chosen, or if no name joins and every code does.
        """
        if column and column not in self.columns:
            raise DataError(unknown("column of the map", column, self.columns))
        if level is not None and level not in self._levels:
            raise DataError(unknown("level of the map", level, map(str, sorted(self._levels))))
        levels = sorted(self._levels) if level is None else [level]
        by_name = self._join_texts([population.name for population in populations], column, levels)
        by_code = self._join_texts([population.code for population in populations], column, levels)
        pairs = list(zip(by_name.areas, by_code.areas, strict=True))
        agreeing = [named == coded for named, coded in pairs if None not in (named, coded)]
        has_codes_alone = all(named is None and coded is not None for named, coded in pairs)
        is_a_column_of_codes = bool(by_code.column) and not _COUNTER.fullmatch(by_code.column)
        is_trusted = bool(column) or (bool(agreeing) and all(agreeing)) or (has_codes_alone and is_a_column_of_codes)
        areas = []
        for population, (named, coded) in zip(populations, pairs, strict=True):
            code_counts = is_trusted or not population.code.isdigit()
            areas.append(coded if named is None and code_counts else named)
        leading = by_name if any(named is not None for named in by_name.areas) else by_code
        return leading._replace(areas=areas)

    def _join_texts(self, texts: list[str], column: str | None, levels: list[int]) -> Join:
        keys = [_keys(_HMD_WHOLE_COUNTRY.sub(r"\1", text)) for text in texts]
        if not self._columns:
            return Join([self._levels[0].find(own) if text else None for text, own in zip(texts, keys, strict=True)])
        places = [place for place in self._columns if place[0] in levels and column in (None, "", place[1])]
        if not places:
            return Join([None] * len(texts))
        found = {place: [self._columns[place].find(own) for own in keys] for place in places}
        merits = {place: self._merit(place, texts, found[place]) for place in sorted(places, key=lambda at: at[0])}
        best = max(merits, key=lambda place: merits[place])
        rivals = [
            place[1]
            for place in places
            if place[0] == best[0] and merits[place][0] == merits[best][0] and _differ(found[place], found[best])
        ]
        areas = [
            self._elsewhere(text, own, best, levels, is_chosen=bool(column)) if text and area is None else area
            for text, own, area in zip(texts, keys, found[best], strict=True)
        ]
        return Join(areas, best[1], rivals[0] if rivals and not column else "")

    def _merit(self, place: tuple[int, str], texts: list[str], found: list[int | None]) -> tuple[int, bool, int]:
        """Return how well a column joins: by its count, by being more than the features' numbers, and to the letter."""
        index = self._columns[place]
        only_counts = _COUNTER.fullmatch(place[1]) and all(re.fullmatch(r"0|[1-9]\d*", text) for text in index.texts)
        return len(set(found) - {None}), not only_counts, len(index.texts.intersection(texts))

    def _elsewhere(
        self, text: str, keys: list[str], best: tuple[int, str], levels: list[int], *, is_chosen: bool
    ) -> int | None:
        """Return the area of a text that the best column lacks: in another column, or else at the nearest level."""
        best_level, column = best
        for level in sorted(levels, key=lambda level: abs(level - best_level)):
            in_column = self._columns.get((level, column), _Index())
            index = in_column if is_chosen or in_column.has(keys) else self._levels[level]
            area = index.find(keys)
            # A number in another column is another code, unless the area has none in this one.
            if text.isdigit() and index is not in_column and (area in in_column.areas or level != best_level):
                continue
            if area is not None or index.has(keys):
                return area
        return None


def _differ(areas: list[int | None], others: list[int | None]) -> bool:
    return any(None not in pair and pair[0] != pair[1] for pair in zip(areas, others, strict=True))


def _keys(text: str) -> list[str]:
    """Return the keys of a name or a code. 'Region 1' is not the area with code 1."""
    if text.isdigit():
        return [text.lstrip("0") or "0"]
    return [key for key in name_keys(text) if not key.replace(" ", "").isdigit()] or [text]
