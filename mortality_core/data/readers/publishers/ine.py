"""INE's life tables of Spain, by single age, beside those of its regions or provinces, in age groups.

The nation's are summed into the same groups. With d the table's deaths and L its years lived, for the ages of a group,

    q = sum(d) / l[first age]        m = sum(d) / sum(L)
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.data.names import plain
from mortality_core.data.readers.cells.labels import OPEN, Age, parse_age
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame

NATION = "Spain"
_COLUMNS = ("sexo", "edad", "funciones", "periodo", "total")
_FUNCTIONS = {
    "Tasa de mortalidad": "mx",
    "Riesgo de muerte": "qx",
    "Supervivientes": "lx",
    "Defunciones teóricas": "dx",
    "Población estacionaria": "Lx",
}
_SEXES = {"Hombres": "male", "Mujeres": "female", "Ambos sexos": "total"}
_MAPS = {
    "comunidades y ciudades autonomas": "spain-regions",
    "comunidades autonomas": "spain-regions",
    "provincias": "spain-provinces",
    "provincia": "spain-provinces",
}
_NUMBER = re.compile(r"([0-9]{1,3}(\.[0-9]{3})+|[0-9]+)(,[0-9]+)?")
_NO_VALUE = ("", ".", "..")
_MOST_TITLES = 20
_PER = 1000

NATION_IN_GROUPS = FindingKind(
    "nation-in-groups", Severity.NOTE, "Reading", "INE's table of Spain is summed into the age groups of its regions."
)


class _Header(NamedTuple):
    """A sheet's row of headers, and the position of each of INE's columns. A table of regions also has a `map_name`."""

    sheet: Sheet
    row: int
    columns: dict[str, int]
    map_name: str


def with_ine_settled(sheets: list[Sheet], notes: list[str]) -> list[Sheet]:
    """Return the sheets as they are, unless they are INE's CSV of Spain and that of its regions or its provinces."""
    headers = [header for header in map(_header_of, sheets) if header] if len(sheets) == 2 else []
    headers.sort(key=lambda header: header.map_name)
    if [bool(header.map_name) for header in headers] != [False, True]:
        return sheets
    national, regional = (header.sheet for header in headers)
    nation, parts = map(_life_tables, headers)
    if not set(_FUNCTIONS.values()) <= set(nation) or not {"mx", "qx", "lx"} <= set(parts):
        raise DataError(
            f"To be read together, {national.file} and {regional.file} need all of INE's functions of the life table. "
            "Download the whole tables, or read one alone."
        )

    parts = _with_proper_names(parts, headers[1].map_name)
    # If the regions' file has the nation too, its own figures stand.
    if NATION in parts["region"].to_numpy():
        notes.append(f"{national.file} is not needed, since {regional.file} has {NATION} too.")
        return [_sheet(regional, parts)]
    nation = nation[nation["year"].isin(parts["year"]) & nation["sex"].isin(parts["sex"])]
    notes.append(NATION_IN_GROUPS.found(f"{NATION}'s table by single age is summed into the age groups of its parts."))
    return [_sheet(regional, parts), _sheet(national, _in_groups(nation, set(parts["age"])))]


def _header_of(sheet: Sheet) -> _Header | None:
    """Return the header of a text file that has INE's columns, and no other labels than its places."""
    for row in range(min(len(sheet.cells), _MOST_TITLES) if sheet.separator else 0):
        names = [plain(text) for text in sheet.row(row, range(sheet.cells.shape[1]))]
        if all(names.count(name) == 1 for name in _COLUMNS):
            columns = {name: names.index(name) for name in _COLUMNS}
            place = next((name for name in names if name in _MAPS), None)
            if place:
                return _Header(sheet, row, columns | {"place": names.index(place)}, _MAPS[place])
            return _Header(sheet, row, columns, "") if sum(map(bool, names)) == len(_COLUMNS) else None
    return None


def _life_tables(header: _Header) -> pd.DataFrame:
    """Return a row for each place, sex, year and age, with a column for each function, and with plain rates."""
    sheet, body = header.sheet, np.arange(header.row + 1, len(header.sheet.cells))
    texts = {name: sheet.texts(body, column) for name, column in header.columns.items()}
    is_used = texts["funciones"].where(_FUNCTIONS.get) & texts["total"].where(lambda text: text not in _NO_VALUE)
    rows = body[is_used]

    def column(name: str, parse: Callable[[str], Any], example: str) -> Any:
        labels = texts[name].take(is_used)
        parsed = labels.map(parse)
        is_unread = parsed.where(lambda value: value is None)
        if is_unread.any():
            first = int(is_unread.argmax())
            text = labels.values[labels.codes[first]][:40]
            raise DataError(f"{sheet.at(rows[first])}: {text!r} is not as INE writes its {name.title()}, as {example}.")
        return np.array(parsed.values, dtype=object)[parsed.codes]

    labels = {
        "region": column("place", lambda text: text or None, "02 Aragón") if header.map_name else NATION,
        "sex": column("sexo", _SEXES.get, "Hombres"),
        "year": column("periodo", _year, "2024").astype(int),
        "age": column("edad", lambda text: text if parse_age(text) else None, "65 años"),
        "function": column("funciones", _FUNCTIONS.get, "Supervivientes"),
    }
    long = pd.DataFrame(labels | {"value": column("total", _number, "1.234,5").astype(float)}, index=rows)
    long = long.drop_duplicates()
    is_conflicting = long.duplicated(list(labels))
    if is_conflicting.any():
        raise DataError(f"{sheet.at(is_conflicting.idxmax())}: an earlier row has another value for the same labels.")
    is_rate = long["function"].isin(["mx", "qx"])
    long["value"] = long["value"] / np.where(is_rate, _PER, 1)
    return long.set_index(list(labels))["value"].unstack("function").reset_index()


def _year(text: str) -> int | None:
    return int(text) if re.fullmatch("[0-9]{4}", text) else None


def _number(text: str) -> float | None:
    return float(text.replace(".", "").replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _with_proper_names(parts: pd.DataFrame, map_name: str) -> pd.DataFrame:
    """Return the table with a column of codes, and with names such as 'Madrid' for '13 Madrid, Comunidad de'."""
    names, codes = {}, {}
    for label in parts["region"].unique():
        coded = re.fullmatch(r"(\d{2}) (.+)", label)
        codes[label], names[label] = coded.groups() if coded else ("", label)
        if names[label].casefold() in ("total nacional", "total", "nacional", "españa"):
            codes[label], names[label] = "", NATION
        else:
            boundaries = builtin_boundaries(map_name)
            (area,) = boundaries.match([Population(names[label])])
            names[label] = names[label] if area is None else boundaries.areas[area].name
    return parts.assign(region=parts["region"].map(names), code=parts["region"].map(codes))


def _age(label: str) -> Age:
    age = parse_age(label)
    assert age is not None
    return age if age.width == OPEN else Age(age.start, max(age.width, 1))


def _in_groups(nation: pd.DataFrame, labels: set[str]) -> pd.DataFrame:
    """Return the nation's tables in these age groups. Of several open groups it gets the highest."""
    groups = {label: _age(label) for label in sorted(labels)}
    highest = max(group.start for group in groups.values())
    ages = [_age(label) for label in nation["age"]]
    nation = nation.assign(start=[age.start for age in ages], is_open=[age.width == OPEN for age in ages])
    nation = nation.dropna(subset=["lx", "dx", "Lx"]).sort_values("start")
    tables = []
    for label, group in groups.items():
        if group.width == OPEN and group.start < highest:
            continue
        is_within = (nation["start"] >= group.start) & ((nation["start"] < group.end) | (group.width == OPEN))
        sums = (
            nation[is_within]
            .groupby(["sex", "year"], as_index=False)
            .agg(
                lx=("lx", "first"),
                dx=("dx", "sum"),
                Lx=("Lx", "sum"),
                count=("start", "size"),
                last=("start", "max"),
                is_open=("is_open", "any"),
            )
        )
        width = sums["last"] + 1 - group.start if group.width == OPEN else group.width
        whole = sums[(sums["count"] == width) & (sums["is_open"] == (group.width == OPEN))]
        q = 1.0 if group.width == OPEN else np.minimum(whole["dx"] / whole["lx"], 1)
        tables.append(whole.assign(region=NATION, code="", age=label, qx=q, mx=whole["dx"] / whole["Lx"]))
    return pd.concat(tables, ignore_index=True)


def _sheet(original: Sheet, table: pd.DataFrame) -> Sheet:
    columns = ["region", "code", "sex", "year", "age", "qx", "mx", "lx"]
    ordered = table.assign(start=table["age"].map({label: _age(label).start for label in table["age"].unique()}))
    ordered = ordered.sort_values(["region", "sex", "year", "start"], ignore_index=True)
    return sheet_from_frame(original.file, "", ordered[columns])
