"""Statistical offices' cubes, in PC-Axis (.px), JSON-stat and PxWeb's own JSON, each laid out as a long table."""

import codecs
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame, sheet_from_rows
from mortality_core.data.readers.formats.plain_json import cell_of
from mortality_core.data.readers.limits import check_sparseness, check_table_size

# KEYWORD[language]("variable")=value; the entries in the file's first language have no [language].
_ENTRY = re.compile(r'(?<![A-Z-])([A-Z-]++)(\[[\w-]*+\])?(?:\(("[^=]{0,500}?")\))?\s*+=((?:"[^"]*+"|[^";=])*+);')
_MAX_DIMENSIONS = 30
# A dimension's name, and its labels.
Dimension = tuple[str, list[str]]


def code_page(content: bytes) -> str | None:
    """Return the encoding that a PC-Axis file declares."""
    declared = re.search(rb'^CODEPAGE="([\w-]+)"', content[:3000], re.MULTILINE)
    if not declared:
        return None
    try:
        codec = codecs.lookup(declared[1].decode()).name
        # Python also has codecs that are not for text, or that read escapes.
        is_a_code_page = rb"\x41".decode(codec) == r"\x41"
    except (LookupError, UnicodeError):
        return None
    if not is_a_code_page:
        return None
    # Files that say Latin-1 are written on Windows, and use its extra letters.
    return "cp1252" if codec == "iso8859-1" else codec


def _strings(value: str) -> list[str]:
    """Return the strings of an entry. A long one is broken over lines, with no comma between its pieces."""
    return [text.strip() for text in re.findall(r'"([^"]*)"', re.sub(r'"[^\S\n]*+\n\s*+"', "", value))]


def read_pc_axis(name: str, text: str) -> Sheet:
    head, *rest = re.split(r"(?<![A-Z-])DATA\s*=", text, maxsplit=1)
    body = "".join(rest)
    raw = {(key, about.strip('" ')): value for key, language, about, value in _ENTRY.findall(head) if not language}
    entries = {key: _strings(value) for key, value in raw.items()}
    stub = entries.get(("STUB", ""), [])
    heading = entries.get(("HEADING", ""), [])
    labels = {dimension: entries.get(("VALUES", dimension), []) for dimension in stub + heading}
    keys = {
        dimension: entries.get(("CODES" if "CODES" in raw["KEYS", dimension] else "VALUES", dimension), [])
        for dimension in stub
        if ("KEYS", dimension) in raw
    }
    # Where every value is written, their count shows that none is lost, and a space that the last one is whole.
    if not body.rstrip().endswith(";") and (keys or not body[-1:].isspace()):
        raise DataError(f"{name} is a PC-Axis file that is cut short: its values do not end with a semicolon.")
    # "-" is a true zero; one to six dots say why a value is missing.
    cells = ["0" if cell == '"-"' else cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;"]+', body)]
    if not (labels and all(labels.values()) and cells):
        raise _mismatch(name, "PC-Axis")
    _check_size(name, list(labels.items()))
    if keys:
        cells = _with_zeros(name, cells, labels, keys)
    units = {about: " ".join(unit) for (key, about), unit in entries.items() if key == "UNITS"}
    titles = [" ".join(entries.get((key, ""), [])) for key in ("TITLE", "CONTENTS")]
    content = "".join(entries.get(("CONTVARIABLE", ""), []))
    if content in labels and len(units) > 1:
        labels[content] = [f"{label} ({units.get(label, '')})" for label in labels[content]]
    else:
        titles.append(units.get("", ""))
    if len(cells) != math.prod(map(len, labels.values())):
        raise _mismatch(name, "PC-Axis")
    return replace(_long(name, "", titles, list(labels.items()), cells), separator=",")


def _with_zeros(name: str, cells: list[str], labels: dict[str, list[str]], keys: dict[str, list[str]]) -> list[str]:
    """Return all values of a file in which only rows that hold something are written, each after its keys."""
    across = math.prod(len(labels[dimension]) for dimension in labels if dimension not in keys)
    sizes = [len(labels[dimension]) for dimension in keys]
    keys_come_first = list(keys) == list(labels)[: len(keys)]
    if len(cells) % (len(keys) + across) or sizes != list(map(len, keys.values())) or not keys_come_first:
        raise _mismatch(name, "PC-Axis")
    check_sparseness(name, math.prod(sizes) * across * (len(labels) + 1), len(cells))
    rows = np.array(cells, dtype=object).reshape(-1, len(keys) + across)
    positions = []
    for column, (dimension, known) in enumerate(keys.items()):
        position_of = {key: position for position, key in enumerate(known)}
        positions.append([position_of.get(key.strip(), -1) for key in rows[:, column]])
        if -1 in positions[-1]:
            raise DataError(f"{name} is a PC-Axis file with a row whose key is not among those of '{dimension}'.")
    cube = np.full((*sizes, across), "0", dtype=object)
    cube[tuple(positions)] = rows[:, len(keys) :]
    return list(cube.ravel())


def json_stat_datasets(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return a JSON-stat document's data sets by name. If there is only one, it has no name."""

    def is_dataset(node: Any) -> bool:
        return isinstance(node, dict) and isinstance(node.get("dimension"), dict)

    datasets = {key: node for key, node in document.items() if is_dataset(node)}
    if is_dataset(document):
        return {"": document}
    return datasets if len(datasets) != 1 else {"": next(iter(datasets.values()))}


def read_json_stat(name: str, title: str, cube: dict[str, Any]) -> Sheet:
    keys = cube.get("id") or cube["dimension"].get("id")
    if not keys or not isinstance(keys, list):
        raise DataError(f"{name} is a JSON-stat file that does not list its dimensions under 'id'.")
    dimensions = [_dimension(name, str(key), cube["dimension"].get(str(key))) for key in keys]
    size = _check_size(name, dimensions)
    sizes = [len(labels) for _, labels in dimensions]
    values = cube.get("value")
    if isinstance(values, dict):
        # Only the values that are known are written, each under its position.
        known = values
        check_sparseness(name, size * (len(dimensions) + 1), len(known))
        values = [known.get(str(position)) for position in range(size)]
        if values.count(None) != size - sum(value is not None for value in known.values()):
            raise _mismatch(name, "JSON-stat")
    stated_sizes = cube.get("size") or cube["dimension"].get("size") or sizes
    if not isinstance(values, list) or len(values) != size or stated_sizes != sizes:
        raise _mismatch(name, "JSON-stat")
    numbers = pd.to_numeric(pd.Series(list(map(cell_of, values)), dtype=object), errors="coerce")
    return _long(name, title, [str(cube.get("label", ""))], dimensions, numbers)


def _dimension(name: str, key: str, dimension: Any) -> Dimension:
    """Return the name of a JSON-stat dimension, and its labels in their order."""
    category = dimension.get("category") if isinstance(dimension, dict) else None
    words = category.get("label") or {} if isinstance(category, dict) else None
    codes = category.get("index") or list(words) if category and isinstance(words, dict) else None
    if isinstance(codes, dict):
        code_at = {str(position): code for code, position in codes.items()}
        codes = [code_at.get(str(position)) for position in range(len(codes))]
    if not isinstance(words, dict) or not codes or not isinstance(codes, list) or None in codes:
        raise DataError(f"{name} is a JSON-stat file that does not give the categories of '{key}' in order.")
    return str(dimension.get("label") or key), [str(words.get(str(code), code)) for code in codes]


def is_px_web(document: dict[str, Any]) -> bool:
    rows = document.get("data")
    has_rows = isinstance(rows, list) and bool(rows) and isinstance(rows[0], dict)
    return has_rows and "columns" in document and {"key", "values"} <= document["data"][0].keys()


def read_px_web(name: str, document: dict[str, Any]) -> Sheet:
    """Return PxWeb's own JSON, whose rows each have a code for every dimension and a value for every content."""
    try:
        headers = [" ".join(filter(None, [column["text"], column.get("unit")])) for column in document["columns"]]
        is_content = [column.get("type") == "c" for column in document["columns"]]
        titles = [[str(about.get("label", ""))] for about in document.get("metadata", ())]
        rows = [(list(row["key"]), list(row["values"])) for row in document["data"]]
    except (AttributeError, KeyError, TypeError):
        raise _mismatch(name, "PxWeb") from None
    if any(len(key) != is_content.count(False) or len(values) != is_content.count(True) for key, values in rows):
        raise _mismatch(name, "PxWeb")
    in_order = [header for _, header in sorted(zip(is_content, headers, strict=True), key=lambda pair: pair[0])]
    body = [[cell_of(cell) for cell in key + values] for key, values in rows]
    return sheet_from_rows(name, "", [*titles, in_order, *body], separator=",", has_addresses=False)


def _mismatch(name: str, kind: str) -> DataError:
    return DataError(f"{name} is a {kind} file whose values do not match its dimensions. Download it again as CSV.")


def _check_size(name: str, dimensions: list[Dimension]) -> int:
    """Return the number of a cube's values, unless they are too many."""
    if len(dimensions) > _MAX_DIMENSIONS:
        raise DataError(f"{name} has {len(dimensions):,} dimensions; the limit is {_MAX_DIMENSIONS}.")
    size = math.prod(len(labels) for _, labels in dimensions)
    check_table_size(name, size, len(dimensions) + 1)
    return size


def _long(name: str, title: str, titles: list[str], dimensions: list[Dimension], values: Any) -> Sheet:
    """Return a sheet with a row for each value. The values run through the labels, the last dimension fastest."""
    frame = pd.MultiIndex.from_product([labels for _, labels in dimensions]).to_frame(index=False)
    frame[len(dimensions)] = np.asarray(values)
    frame.columns = pd.Index([*(header for header, _ in dimensions), "value"])
    return sheet_from_frame(name, title, frame, tuple(titles))
