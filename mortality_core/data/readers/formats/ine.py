"""The JSON of Spain's INE (its API's DATOS_TABLA and DATOS_SERIE), laid out as one long table.

A reply is a list of series. Each has a name made of its labels, in no fixed order, and perhaps those labels again as
metadata. Then come its values, each with a year or a date.
"""

import re
from collections import defaultdict
from datetime import date, timedelta
from typing import Any, NamedTuple

from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import parse_age, parse_period
from mortality_core.data.readers.cells.measure_words import unit_in
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_rows
from mortality_core.data.readers.formats.plain_json import cell_of
from mortality_core.data.readers.limits import check_table_size

# The end of a name such as "Madrid, Comunidad de" or "Rioja, La" is no label of its own.
_COMMA_BETWEEN_LABELS = re.compile(r", (?!(?:[\w ]{1,30} de|Illes|Las?|A)(?:,|$))")
_SAYS_NOTHING = re.compile(r"(?i)datos? base|base data|dat(o|a|um)|n[uú]mero|number|personas|persons|anual|annual")
_ALL_AGES = re.compile(r"(?i)todas las edades|all ages")
# Others call q so too, but INE's English keeps it for m.
_CENTRAL_RATE = "Mortality rate"
_THOUSANDS = (4, "Miles", "Thousands")
_UNSCALED = (1, "", "Unidades", "Units")
_MONTHS = range(1, 13)
_MAX_LABELS = 20
_LONGEST_NAME = 1000


class _Label(NamedTuple):
    """One of a series' labels. `variable` is what the metadata call its kind, if there are any."""

    text: str
    variable: str = ""


def is_reply(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    return isinstance(first, dict) and "Nombre" in first and isinstance(first.get("Data"), list)


def read_reply(name: str, document: Any) -> Sheet:
    all_series = document if isinstance(document, list) else [document]
    for number, series in enumerate(all_series, 1):
        if not _is_whole(series):
            raise DataError(f"{name} is INE's JSON, but its series {number} lacks a name or has damaged values.")
    columns = _columns([_labels(series) for series in all_series])
    check_table_size(name, sum(len(series["Data"]) for series in all_series), len(columns) + 2)
    headers = [_header(column) for column in columns]
    if headers.count("") == 1 and len(set(columns[headers.index("")].values())) == 1:
        # The one label that is left over, and that all series share, is their place.
        headers[headers.index("")] = "population"
    rows = []
    for number, series in enumerate(all_series):
        labels = [column[number].text if number in column else "" for column in columns]
        rows += _rows(name, series, labels, headers)
    if not rows:
        raise DataError(f"{name} is INE's JSON, but its series hold no values.")
    rows.insert(0, ["year", *headers, "value"])
    has_years = any(row[0] for row in rows[1:])
    return sheet_from_rows(name, "", rows if has_years else [row[1:] for row in rows], has_addresses=False)


def _is_whole(series: Any) -> bool:
    if not isinstance(series, dict) or not isinstance(series.get("Nombre"), str):
        return False
    if len(series["Nombre"]) > _LONGEST_NAME or len(str(series.get("MetaData"))) > _MAX_LABELS * _LONGEST_NAME:
        return False
    lists = (series.get("Data"), series.get("MetaData") or [])
    return all(isinstance(items, list) and all(isinstance(item, dict) for item in items) for items in lists)


def _named(holder: dict[str, Any], field: str) -> str:
    """Return the name in a field, which a reply gives as a text or as an object, by its level of detail."""
    value = holder.get(f"T3_{field}") or holder.get(field) or ""
    return str(value.get("Nombre") or "" if isinstance(value, dict) else value).strip()


def _labels(series: dict[str, Any]) -> list[_Label]:
    """Return the labels in a series' metadata, and those that only its name has."""
    labels = [_Label(_named(about, "Nombre"), _named(about, "Variable")) for about in series.get("MetaData") or ()]
    rest = f"{series['Nombre'].strip()} "
    is_dotted = rest.endswith(". ") or ", " not in rest
    parts = rest.split(". ") if is_dotted else _COMMA_BETWEEN_LABELS.split(rest.strip())
    kinds = {_kind(label) for label in labels} - {""}
    for part in parts:
        label = _Label(part.strip())
        is_given = _kind(label) in kinds or any(label.text in given.text for given in labels if given.variable)
        if not is_given:
            labels.append(label)
    return [label for label in labels if label.text and not _SAYS_NOTHING.fullmatch(label.text)]


def _kind(label: _Label) -> str:
    """Return 'sex', 'age' or 'measure' if that is what a label gives. A bare 'Total' could be anything."""
    if vocabulary.column_role(label.variable) == "sex":
        return "sex"
    if _ALL_AGES.fullmatch(label.text) or parse_age(label.text):
        return "age"
    if vocabulary.measure_in(label.text) or label.text == _CENTRAL_RATE:
        return "measure"
    return "sex" if label.text != "Total" and vocabulary.sex_in(label.text, True) else ""


def _columns(labels_by_series: list[list[_Label]]) -> list[dict[int, _Label]]:
    """Return the table's columns, each with the label of every series that has one there.

    Labels of one kind share a column. So do any that no series has together, such as the regions.
    """
    kinds = {label: _kind(label) for label in {label for labels in labels_by_series for label in labels}}
    known: dict[str, dict[int, _Label]] = {kind: {} for kind in ("sex", "age", "measure") if kind in kinds.values()}
    holders: dict[tuple[_Label, int], list[int]] = defaultdict(list)
    for number, labels in enumerate(labels_by_series):
        others = []
        for label in labels[:_MAX_LABELS]:
            if kinds[label] and number not in known[kinds[label]]:
                known[kinds[label]][number] = label
            else:
                others.append(label)
        for kind in ("sex", "age"):
            if kind in known and number not in known[kind] and _Label("Total") in others:
                others.remove(_Label("Total"))
                known[kind][number] = _Label("Total")
        for position, label in enumerate(others):
            holders[label, others[:position].count(label)].append(number)
    columns = list(known.values())
    for (label, _), numbers in holders.items():
        column = next((column for column in columns if column.keys().isdisjoint(numbers)), {})
        if not column:
            columns.append(column)
        column.update(dict.fromkeys(numbers, label))
    return [*columns[len(known) :], *known.values()]


def _header(column: dict[int, _Label]) -> str:
    labels = list(dict.fromkeys(column.values()))
    kinds = {_kind(label) for label in labels} - {""}
    if len(kinds) == 1:
        return kinds.pop()
    if all(parse_period(label.text) for label in labels):
        return labels[0].variable or "year"
    return labels[-1].variable


def _rows(name: str, series: dict[str, Any], labels: list[str], headers: list[str]) -> list[list[Any]]:
    """Return a row for each of a series' years."""
    points = series["Data"]
    factor = 1
    if "measure" in headers:
        at = headers.index("measure")
        if labels[at] == _CENTRAL_RATE:
            labels[at] = "Central mortality rate"
        measure = vocabulary.measure_in(labels[at])
        if measure in ("deaths", "headcount"):
            factor = _factor(name, series)
        elif unit_in(_named(series, "Unidad")):
            labels[at] += f" ({_named(series, 'Unidad')})"
        if measure == "headcount":
            # Populations are given for several days of a year, of which the reader takes the first.
            in_january = [point for point in points if _month(point) == 1]
            labels[at] += " a 1 de enero" if in_january else ""
            points = in_january or [point for point in points if _month(point) in (7, None)]
            return [[_year(point), *labels, _value(point, factor)] for point in points]
    years = [_year(point) for point in points]
    if len(set(years)) < len(years) or any(map(_is_for_part_of_a_year, points)):
        raise DataError(f"{name} is INE's JSON with values for parts of a year. Download the yearly table.")
    return [[year, *labels, _value(point, factor)] for year, point in zip(years, points, strict=True)]


def _factor(name: str, series: dict[str, Any]) -> int:
    """Return what one unit of a series of counts stands for."""
    scale = _named(series, "Escala") or series.get("FK_Escala") or ""
    if scale not in (*_THOUSANDS, *_UNSCALED):
        raise DataError(f"{name} is INE's JSON with counts on a scale that is not known. Download the table as CSV.")
    return 1000 if scale in _THOUSANDS else 1


def _value(point: dict[str, Any], factor: int) -> Any:
    value = cell_of(None if point.get("Secreto") else point.get("Valor"))
    return value if isinstance(value, str) else value * factor


def _day(point: dict[str, Any]) -> date | None:
    """Return the day on which a value's period begins. A number is midnight in Madrid, as milliseconds since 1970."""
    written = point.get("Fecha")
    try:
        if isinstance(written, str):
            return date.fromisoformat(written[:10])
        return date(1970, 1, 1) + timedelta(milliseconds=written, hours=12) if written is not None else None
    except (TypeError, ValueError, OverflowError):
        return None


def _month(point: dict[str, Any]) -> int | None:
    day = _day(point)
    return day.month if day else None


def _year(point: dict[str, Any]) -> str:
    day = _day(point)
    return str(point.get("Anyo") or point.get("NombrePeriodo") or (day.year if day else ""))


def _is_for_part_of_a_year(point: dict[str, Any]) -> bool:
    is_named_so = re.fullmatch(r"[MTQS]\d+", _named(point, "Periodo"))
    return bool(is_named_so) or point.get("FK_Periodo") in _MONTHS
