"""Eurostat's JSON-stat of deaths, or of population, by single age: with the codes and flags that a sheet loses."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.limits import MAX_TABLE_CELLS

DEATHS, POPULATION = "deaths", "population"
_MEASURES = {"DEMO_MAGEC": DEATHS, "DEMO_R_MAGEC": DEATHS, "DEMO_PJAN": POPULATION, "DEMO_R_D2JAN": POPULATION}
_AXES = ("geo", "sex", "time", "age")
_SEXES = {"M": "male", "F": "female", "T": "total"}
# These follow the single ages, in this order.
AFTER_THE_AGES = ("Y_OPEN", "UNK", "TOTAL")
CONFIDENTIAL = "c"


class Cube(NamedTuple):
    """One table's counts over (place, sex, year, age). The ages are 0, 1, 2 and so on, and then `AFTER_THE_AGES`.

    `places` has each code's label, and `flags` has a code, a year and a letter for every flag.
    """

    measure: str
    places: dict[str, str]
    sexes: list[str]
    years: list[int]
    counts: Floats
    flags: set[tuple[str, int, str]]


@dataclass(frozen=True, eq=False)
class CubeSheet(Sheet):
    """The sheet of a cube, with the cube itself."""

    cube: Cube | None = None


def with_cube(sheet: Sheet, document: dict[str, Any]) -> Sheet:
    """Return a JSON-stat document's sheet with its cube, if it is one of Eurostat's four tables and has every age."""
    cube = cube_in(document)
    return CubeSheet(sheet.file, sheet.name, sheet.cells, has_addresses=False, cube=cube) if cube else sheet


def codes_of(document: dict[str, Any], dimension: str) -> list[str]:
    """Return a dimension's codes in their order."""
    index = document["dimension"][dimension]["category"]["index"]
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else list(index)


def cube_in(document: dict[str, Any]) -> Cube | None:
    """Return the cube of a JSON-stat document, or None if it is another table, or only some of the ages."""
    try:
        return _cube(document)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        return None


def _cube(document: dict[str, Any]) -> Cube | None:
    measure = _MEASURES[document["extension"]["id"].upper()]
    codes = {dimension: codes_of(document, dimension) for dimension in document["id"]}
    singles = ["Y_LT1", *(f"Y{age}" for age in range(1, sum(map(_is_single, codes["age"])) + 1))]
    has_every_age = {*singles, "Y_OPEN"} <= set(codes["age"]) and "Y99" in singles
    if not has_every_age or any(len(codes[other]) != 1 for other in codes.keys() - set(_AXES)):
        return None

    shape = [len(labels) for labels in codes.values()]
    if math.prod(shape) > MAX_TABLE_CELLS:
        return None
    places_of_axes = [list(codes).index(axis) for axis in _AXES]
    values = _by_position(document["value"])
    flat = np.full(math.prod(shape), np.nan)
    flat[list(values)] = list(values.values())
    if (flat < 0).any() or np.isinf(flat).any():
        return None
    given = np.moveaxis(flat.reshape(shape), places_of_axes, range(4)).reshape([len(codes[axis]) for axis in _AXES])
    absent = np.full(given.shape[:3], np.nan)
    ages = [
        given[..., codes["age"].index(age)] if age in codes["age"] else absent for age in (*singles, *AFTER_THE_AGES)
    ]

    years = [int(year) for year in codes["time"]]
    if not 1800 < min(years) <= max(years) < 2200:
        return None
    statuses = _by_position(document.get("status") or {})
    positions = np.unravel_index(np.array(list(statuses), dtype=int), shape)
    place_at, _, year_at, _ = (positions[axis].tolist() for axis in places_of_axes)
    flagged = set(zip(place_at, year_at, statuses.values(), strict=True))
    flags = {(codes["geo"][place], years[year], flag) for place, year, status in flagged for flag in _flags_in(status)}

    labels = document["dimension"]["geo"]["category"].get("label", {})
    places = {code: str(labels.get(code, code)) for code in codes["geo"]}
    return Cube(measure, places, [_SEXES[sex] for sex in codes["sex"]], years, np.stack(ages, axis=-1), flags)


def _is_single(age: str) -> bool:
    return bool(re.fullmatch(r"Y\d+", age))


def _by_position(cells: dict[str, Any] | list[Any]) -> dict[int, Any]:
    """Return the cells that are filled. JSON-stat lists them all, or names those by their positions."""
    pairs = cells.items() if isinstance(cells, dict) else enumerate(cells)
    return {int(position): cell for position, cell in pairs if cell is not None}


def _flags_in(status: str) -> list[str]:
    """Return the flags in a status such as 'bp'. After a bar stands whether the value is withheld, as in '|C'."""
    letters, _, secrecy = status.partition("|")
    return re.findall("[a-z]", letters) + [CONFIDENTIAL] * (secrecy == "C")
