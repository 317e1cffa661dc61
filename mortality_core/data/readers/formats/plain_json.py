"""Tables in JSON that follows no publisher's scheme: records, rows, columns or series, under any keys."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.numbers import Cells
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_rows
from mortality_core.data.readers.limits import MAX_FILES, check_sparseness, check_table_size

Path = tuple[str, ...]
Record = dict[str, Any]
Rows = list[list[Any]]

# Keys that say nothing of the table under them.
_WRAPPER = re.compile(r"data|d|values?|records|rows|results?|items|table|response", re.IGNORECASE)
# Keys whose lists and objects describe the reply, and are no tables.
_DESCRIPTION = re.compile(r"meta(data)?|schema|_?links|fields|notes?|sources?|pagination|paging", re.IGNORECASE)
# Keys whose plain values do so.
_BOOKKEEPING = re.compile(
    r"@.*|odata\..*|\$.*|(total|row|record)?_?(count|total|size|rows|records)|(per_)?pages?|limit|offset|status|success|"
    r"ok|version|message|help|id|type|url|next|previous|(generated|created|updated|exported)\w*",
    re.IGNORECASE,
)
_AGE_KEY = r"(?i)({0})[ _-]?(age|x)|(ages?|age_?range|x|edad|alter)[ _-]?({0})"
_FIRST_AGE = re.compile(_AGE_KEY.format("min(imum)?|first|start(ing)?|from|lowest|youngest|initial|offset|0"))
_LAST_AGE = re.compile(_AGE_KEY.format("max(imum)?|last|end|to|highest|oldest|final"))
# Beyond this a float loses digits, and the number can only be a code.
_LARGEST_NUMBER = 10**15
_MAX_FACTS = 200
_MILLISECONDS_A_DAY = 86_400_000


def read_tables(name: str, document: Any, *, is_personal: bool) -> list[Sheet]:
    """Return a sheet for each table in a document, named after the keys that lead to it."""
    sheets = []
    for path, rows, around in _Finder(name, is_personal).tables((), document, {}):
        title = " ".join(key for key in path if not _WRAPPER.fullmatch(key))
        rows = [[cell_of(value) for value in row] for row in _with_facts(rows, around, is_personal)]
        sheets.append(sheet_from_rows(name, title, rows, has_addresses=False))
        for column in sheets[-1].cells.T:
            _write_out_dates(column)
        check_table_size(name, sum(sheet.cells.size for sheet in sheets), 1)
        if len(sheets) > MAX_FILES:
            raise DataError(f"{name} holds more than {MAX_FILES:,} tables. Save them as one list of records.")
    if not sheets:
        raise DataError(
            f"{name} is JSON with no table in it. A table is a list of records or of rows, or an object of columns."
        )
    return sheets


def cell_of(value: Any) -> Any:
    """Return a JSON value as a cell: a number or a text."""
    kind = type(value)
    if kind is str or (kind in (int, float) and abs(value) < _LARGEST_NUMBER):
        return value
    if kind is list:
        return ", ".join(map(str, value))
    return "" if value is None else str(value).lower()


def _write_out_dates(column: Cells) -> None:
    """Turn a column of midnights in milliseconds since 1970, as pandas and JavaScript write dates, into dates."""
    rows = [row for row, cell in enumerate(column) if not isinstance(cell, str)]
    if any(column[rows]) and all(cell % _MILLISECONDS_A_DAY == 0 for cell in column[rows]):
        days = (column[rows] // _MILLISECONDS_A_DAY).astype(np.int64)
        column[rows] = days.astype("datetime64[D]").astype(str).tolist()


def _ages_beside(name: str, lists: Record, around: Record) -> Record:
    """Return the column of ages for lists that have none, if their first age stands beside them."""
    first, last = (_age_under(keys, around) for keys in (_FIRST_AGE, _LAST_AGE))
    count = len(next(iter(lists.values())))
    has_ages = any(vocabulary.column_role(key) == "age" or values[0] == first for key, values in lists.items())
    if first is None or has_ages or count < 2:
        return {}
    step = 1 if last is None else (last - first) / (count - 1)
    if step not in (1, 5, 10):
        raise DataError(f"{name}: its lists have {count} values, which do not fit the ages {first} to {last}.")
    return {"age": [first + int(step) * number for number in range(count)]}


def _age_under(keys: re.Pattern[str], around: Record) -> int | None:
    return next((age for key, age in around.items() if type(age) is int and keys.fullmatch(key)), None)


def _with_facts(rows: Rows, around: Record, is_personal: bool) -> Rows:
    """Return a table with the plain values around it: as columns if they hold for each row, or else as titles."""
    header, *body = rows
    roles = {vocabulary.column_role(str(title)) for title in header}
    columns, titles = {}, []
    for key, value in around.items():
        role = vocabulary.column_role(key)
        if key in header or (role and role in roles):
            continue
        if is_personal or role == "sex" or (role == "year" and isinstance(value, int)):
            columns[key] = value
        else:
            titles.append([str(value) if role == "population" else f"{key}: {value}"])
    if not columns:
        return [*titles, *rows]
    check_table_size("The JSON table", len(rows), len(header) + len(columns))
    return [*titles, [*columns, *header], *([*columns.values(), *row] for row in body)]


def _without_descriptions(members: Record) -> Record:
    """Return an object's members less those that describe the reply. One that is like the others is a column."""
    kept = {key: value for key, value in members.items() if not _DESCRIPTION.fullmatch(key)}
    lengths = {len(value) for value in kept.values() if _is_vector(value) or _is_series(value)}
    return {key: value for key, value in members.items() if key in kept or len(value) in lengths}


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_plain, value))


def _is_series(value: Any) -> bool:
    """Return whether a value is an object of plain values whose keys count something, such as ages or rows."""
    if not isinstance(value, dict) or not value or not all(map(_is_plain, value.values())):
        return False
    return sum(bool(re.search(r"\d", key)) for key in value) >= 0.8 * len(value)


def _is_record(value: Any) -> bool:
    """Return whether a value is an object with no list and no series inside it."""
    if not isinstance(value, dict) or not value or _is_series(value):
        return False
    return all(_is_plain(member) or _is_record(member) for member in value.values())


class _Finder:
    """The finder of one file's tables. If they are personal, a record is never spread over several rows."""

    def __init__(self, name: str, is_personal: bool) -> None:
        self.name = name
        self.is_personal = is_personal

    def tables(self, path: Path, node: Any, around: Record) -> Iterator[tuple[Path, Rows, Record]]:
        """Yield each table's keys, its rows under a header, and the plain values of the objects around it."""
        if isinstance(node, dict):
            yield from self._tables_in_object(path, node, around)
        elif not isinstance(node, list) or all(map(_is_plain, node)):
            return
        elif all(isinstance(item, dict) for item in node):
            records = [record for item in node for record in self._flattened(item)]
            if any(records):
                yield path, self._rows_of(records), around
        elif all(map(_is_vector, node)):
            yield path, node, around
        else:
            raise DataError(f"{self.name}: a list mixes records, rows or plain values, so it is not a table.")

    def _tables_in_object(self, path: Path, node: Record, around: Record) -> Iterator[tuple[Path, Rows, Record]]:
        if _is_series(node) and len(node) > 1:
            yield path, [["", path[-1] if path else "value"], *map(list, node.items())], around
            return
        facts = {key: value for key, value in node.items() if _is_plain(value) and not _BOOKKEEPING.fullmatch(key)}
        around = around | {key: value for key, value in facts.items() if value is not None}
        if len(around) > _MAX_FACTS:
            raise DataError(f"{self.name} has more than {_MAX_FACTS} values that belong to no table.")
        members = {key: value for key, value in node.items() if value and not _is_plain(value)}
        members = _without_descriptions(members)
        for key, member in list(members.items()):
            span = dict(_members({key: member})) if _is_record(member) and len(member) < 4 else {}
            if len(members) > 1 and _age_under(_FIRST_AGE, span) is not None:
                around = around | span
                del members[key]
        if not members:
            return
        columns = dict(_members(members))
        body = members.get("data") or members.get("rows")
        if _is_vector(members.get("columns")) and isinstance(body, list) and all(map(_is_vector, body)):
            yield path, self._rows_under(members["columns"], body, members.get("index")), around
        elif any(map(_is_vector, members.values())) and all(map(_is_vector, columns.values())):
            yield path, self._rows_of(self._zipped(columns, around)), around
        elif all(map(_is_series, members.values())):
            keys = list(dict.fromkeys(key for series in members.values() for key in series))
            check_table_size(self.name, len(keys), len(members))
            check_sparseness(self.name, len(keys) * len(members), sum(map(len, members.values())))
            body = [[series.get(key) for series in members.values()] for key in keys]
            yield path, self._rows_under(list(members), body, keys), around
        elif len(members) > 1 and all(map(_is_record, members.values())):
            header, *body = self._rows_of([self._flattened(record)[0] for record in members.values()])
            yield path, self._rows_under(header, body, list(members)), around
        else:
            for key, member in members.items():
                yield from self.tables((*path, key), member, around)

    def _rows_under(self, header: list[Any], body: Rows, index: Any) -> Rows:
        """Return rows under their header, each after its label in the index, unless that only counts them."""
        if any(len(row) != len(header) for row in body):
            raise DataError(f"{self.name}: a row has more or fewer values than there are columns.")
        if not isinstance(index, list) or len(index) != len(body):
            return [header, *body]
        is_counter = list(map(str, index)) == list(map(str, range(len(body))))
        if is_counter and (self.is_personal or any(vocabulary.column_role(str(title)) == "age" for title in header)):
            return [header, *body]
        return [["", *header], *([label, *row] for label, row in zip(index, body, strict=True))]

    def _rows_of(self, records: list[Record]) -> Rows:
        header = list(dict.fromkeys(key for record in records for key in record))
        check_table_size(self.name, len(records), len(header))
        check_sparseness(self.name, len(records) * len(header), sum(map(len, records)))
        return [header, *([record.get(key) for key in header] for record in records)]

    def _zipped(self, columns: Record, around: Record) -> list[Record]:
        if len(set(map(len, columns.values()))) > 1:
            lengths = listing(sorted(set(map(len, columns.values()))))
            raise DataError(f"{self.name}: its lists have {lengths} values, so they are not the columns of one table.")
        if not self.is_personal:
            columns = _ages_beside(self.name, columns, around) | columns
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _flattened(self, record: Record) -> list[Record]:
        """Return a record with the members of its inner objects as its own, once for each row of a table inside it."""
        if all(map(_is_plain, record.values())):
            return [record]
        own: Record = {}
        lists: Record = {}
        for key, value in _members(record):
            is_words = isinstance(value, list) and all(isinstance(word, str) for word in value)
            if key in own or key in lists:
                raise DataError(f"{self.name}: a record has the key '{key}' twice, once inside another.")
            if _is_plain(value) or value == [] or (is_words and self.is_personal):
                own[key] = value
            else:
                lists[key] = value
        if not lists:
            return [own]
        first, *others = lists.values()
        if self.is_personal or (others and not all(map(_is_vector, lists.values()))):
            raise DataError(
                f"{self.name}: a record holds a list under '{next(iter(lists))}', so it is not one row of a table. "
                "Give each of the list's values a key or a record of its own."
            )
        if _is_vector(first):
            inner = self._zipped(lists, own)
        elif all(isinstance(item, dict) for item in first):
            inner = [row for item in first for row in self._flattened(item)]
        else:
            raise DataError(f"{self.name}: the list under '{next(iter(lists))}' holds values without names.")
        check_table_size(self.name, len(inner), len(own) + 1)
        return [own | row for row in inner]


def _members(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a record's members. Those of an inner object have its key before their own."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _members(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value
