"""Statistical offices' cubes, in PC-Axis (.px) and JSON-stat, each laid out as a long table."""

import codecs
import json
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.readers.limits import check_table_size
from mortality_core.data.readers.sheet import Sheet, sheet_from_frame

# KEYWORD[language]("variable")=value; the entries in the file's first language have no [language].
_ENTRY = re.compile(r'([A-Z-]+)(\[[^\]]*\])?(?:\(("[^=]*?")\))?\s*=((?:"[^"]*"|[^";])*+);')


def code_page(content: bytes) -> str | None:
    """Return the encoding that a PC-Axis file declares."""
    declared = re.search(rb'^CODEPAGE="([\w-]+)"', content[:3000], re.MULTILINE)
    try:
        codec = codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None
    # Files that say Latin-1 are written on Windows, and use its extra letters.
    return "cp1252" if codec == "iso8859-1" else codec


def _strings(value: str) -> list[str]:
    """Return the strings of an entry. A long one is broken over lines, with no comma between its pieces."""
    return [text.strip() for text in re.findall(r'"([^"]*)"', re.sub(r'"\s*\n\s*"', "", value))]


def read_pc_axis(name: str, text: str) -> Sheet:
    head, *rest = re.split(r"(?<![A-Z-])DATA\s*=", text, maxsplit=1)
    body = "".join(rest)
    raw = {(key, about.strip('" ')): value for key, language, about, value in _ENTRY.findall(head) if not language}
    entries = {key: _strings(value) for key, value in raw.items()}
    stub = entries.get(("STUB", ""), [])
    heading = entries.get(("HEADING", ""), [])
    labels = {dimension: entries.get(("VALUES", dimension), []) for dimension in stub + heading}
    # "-" is a true zero; one to six dots say why a value is missing.
    cells = ["0" if cell == '"-"' else cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;"]+', body)]
    keyed = [dimension for dimension in stub if ("KEYS", dimension) in raw]
    across = math.prod(len(labels[dimension]) for dimension in labels if dimension not in keyed)
    cells_fit = len(cells) % (len(keyed) + across) == 0 if keyed else len(cells) == across
    if not (labels and cells and across and cells_fit):
        raise DataError(f"{name} is a PC-Axis file whose values do not match its dimensions. Download it again as CSV.")
    if keyed:
        # Only rows that hold something are written, each after its keys. The others are zeros.
        sizes = [len(labels[dimension]) for dimension in keyed]
        check_table_size(name, math.prod(sizes) * across, len(labels) + 1)
        rows = np.array(cells, dtype=object).reshape(-1, len(keyed) + across)
        cube = np.full((*sizes, across), "0", dtype=object)
        keys = [entries["CODES" if "CODES" in raw["KEYS", dimension] else "VALUES", dimension] for dimension in keyed]
        positions = [[known.index(key.strip()) for key in rows[:, column]] for column, known in enumerate(keys)]
        cube[tuple(positions)] = rows[:, len(keyed) :]
        cells = list(cube.ravel())
    units = {about: " ".join(unit) for (key, about), unit in entries.items() if key == "UNITS"}
    titles = [" ".join(entries.get((key, ""), [])) for key in ("TITLE", "CONTENTS")]
    content = "".join(entries.get(("CONTVARIABLE", ""), []))
    if content in labels and len(units) > 1:
        labels[content] = [f"{label} ({units.get(label, '')})" for label in labels[content]]
    else:
        titles.append(units.get("", ""))
    return replace(_long(name, titles, labels, cells), separator=",")


def read_json_stat(name: str, text: str) -> Sheet:
    document = json.loads(text)
    cube = document.get("dataset", document)
    labels = {}
    for key in cube.get("id") or cube["dimension"]["id"]:
        dimension = cube["dimension"][key]
        words = dimension["category"].get("label", {})
        index = dimension["category"].get("index") or list(words)
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        labels[dimension.get("label") or key] = [words.get(code, code) for code in codes]
    values = cube["value"]
    if isinstance(values, dict):
        size = math.prod(map(len, labels.values()))
        check_table_size(name, size, len(labels) + 1)
        values = [values.get(str(position)) for position in range(size)]
    return _long(name, [str(cube.get("label", ""))], labels, pd.to_numeric(pd.Series(values), errors="coerce"))


def _long(name: str, titles: list[str], labels: dict[str, list[str]], values: Any) -> Sheet:
    """Return a sheet with a row for each value. The values run through the labels, the last dimension fastest."""
    check_table_size(name, len(values), len(labels) + 1)
    frame = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)
    return sheet_from_frame(name, "", frame.assign(value=np.asarray(values)), tuple(titles))
