"""INE's life tables of Spain, by single age, beside those of its regions or provinces, in age groups.

The nation's are summed into the same groups. With d the table's deaths and L its years lived, for the ages of a group,

    q = sum(d) / l[first age]        m = sum(d) / sum(L)
"""

import re

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.data.readers.cells.labels import OPEN, Age, parse_age
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame

NATION = "Spain"
_COLUMNS = ["Sexo", "Edad", "Funciones", "Periodo", "Total"]
_FUNCTIONS = {
    "Tasa de mortalidad": "mx",
    "Riesgo de muerte": "qx",
    "Supervivientes": "lx",
    "Defunciones teóricas": "dx",
    "Población estacionaria": "Lx",
}
_SEXES = {"Hombres": "male", "Mujeres": "female", "Ambos sexos": "total"}
_MAPS = {"Comunidades y Ciudades Autónomas": "spain-regions", "Provincias": "spain-provinces"}
_NUMBER = r"\d{1,3}(\.\d{3})*(,\d+)?|\d+(,\d+)?"
_PER = 1000

NATION_IN_GROUPS = FindingKind(
    "nation-in-groups", Severity.NOTE, "Reading", "INE's table of Spain is summed into the age groups of its regions."
)


def with_ine_settled(sheets: list[Sheet], notes: list[str]) -> list[Sheet]:
    """Return the sheets as they are, unless they are INE's CSV of Spain and that of its regions or its provinces."""
    if len(sheets) != 2 or not all(len(sheet.cells) > 1 for sheet in sheets):
        return sheets
    national, regional = sorted(sheets, key=lambda sheet: sheet.cells.shape[1])
    if _header(national) != sorted(_COLUMNS) or _header(regional, 1) != sorted(_COLUMNS):
        return sheets
    if regional.cells[0, 0] in _COLUMNS:
        return sheets
    nation, parts = _life_tables(national), _life_tables(regional)
    if nation is None or parts is None or not {"lx", "dx", "Lx"} <= set(nation):
        return sheets

    parts = _with_proper_names(parts, _MAPS.get(regional.cells[0, 0]))
    # If the regions' file has the nation too, its own figures stand.
    if NATION in parts["region"].to_numpy():
        notes.append(f"{national.file} is not needed, since {regional.file} has {NATION} too.")
        return [_sheet(regional, parts)]
    nation = nation[nation["year"].isin(parts["year"]) & nation["sex"].isin(parts["sex"])]
    notes.append(NATION_IN_GROUPS.found(f"{NATION}'s table by single age is summed into the age groups of its parts."))
    return [_sheet(regional, parts), _sheet(national, _in_groups(nation, set(parts["age"])))]


def _header(sheet: Sheet, first: int = 0) -> list[str]:
    return sorted(sheet.row(0, range(first, sheet.cells.shape[1])))


def _life_tables(sheet: Sheet) -> pd.DataFrame | None:
    """Return a row for each place, sex, year and age, with plain rates; or None if a label is not one of INE's."""
    rows = pd.DataFrame(sheet.cells[1:], columns=list(sheet.cells[0]), dtype=object)
    rows = rows[rows["Funciones"].isin(list(_FUNCTIONS)) & ~rows["Total"].isin(["", ".", ".."])]
    ages = {label: parse_age(str(label)) for label in rows["Edad"].unique()}
    written = rows["Total"].astype("str")
    is_known = rows["Sexo"].isin(list(_SEXES)) & rows["Periodo"].astype("str").str.fullmatch(r"\d{4}")
    if None in ages.values() or not is_known.all() or not sheet.separator:
        return None
    is_number = written.str.fullmatch(_NUMBER)
    if not is_number.all():
        row = int(is_number.idxmin())
        raise DataError(f"{sheet.at(row + 1)}: '{written[row][:40]}' is no number as INE writes them, such as 1.234,5.")
    long = pd.DataFrame(
        {
            "region": rows.iloc[:, 0] if rows.shape[1] > len(_COLUMNS) else NATION,
            "sex": rows["Sexo"].map(_SEXES),
            "year": rows["Periodo"].astype(int),
            "age": rows["Edad"],
            "function": rows["Funciones"].map(_FUNCTIONS),
            "value": written.str.replace(".", "").str.replace(",", ".").astype(float),
        }
    ).set_index(["region", "sex", "year", "age", "function"])["value"]
    if long.index.has_duplicates:
        return None
    table = long.unstack("function").reset_index()
    if not {"mx", "qx", "lx"} <= set(table):
        return None
    return table.assign(mx=table["mx"] / _PER, qx=table["qx"] / _PER)


def _with_proper_names(parts: pd.DataFrame, map_name: str | None) -> pd.DataFrame:
    """Return the table with a column of codes, and with names such as 'Madrid' for '13 Madrid, Comunidad de'."""
    names, codes = {}, {}
    for label in parts["region"].unique():
        coded = re.fullmatch(r"(\d{2}) (.+)", label)
        codes[label], names[label] = coded.groups() if coded else ("", label)
        if names[label].casefold() in ("total nacional", "total", "nacional", "españa"):
            codes[label], names[label] = "", NATION
        elif map_name:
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
