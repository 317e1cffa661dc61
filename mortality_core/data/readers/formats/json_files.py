"""JSON files and JSON lines: their parsing, and the telling of their kinds. No message quotes a value from them."""

import json
import re
from typing import Any

from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.formats import cubes, eurostat, ine, plain_json

# Pasted JSON may stand under a comment, or between the fences of Markdown.
_FILLER = re.compile(r"(?:\s*+(?://|```).*+)*+\s*+")
# A CSV file can begin with a bracket too, as in [age] or [60,65).
START = re.compile(_FILLER.pattern + r'(\{|\[\s*([\[\]{"]|\Z))')
_MAX_DEPTH = 30
_NEXT_PAGE = ("@odata.nextLink", "odata.nextLink", "next", "next_page", "nextPage", "nextPageToken")


def read_json(name: str, text: str, *, is_personal: bool) -> list[Sheet]:
    """Return the tables of a JSON file. `is_personal` says that each of its records may be one life."""
    document = _parsed(name, text)
    if ine.is_reply(document):
        return [ine.read_reply(name, document)]
    if isinstance(document, dict):
        _refuse_if_no_whole_table(name, document)
        if cubes.is_px_web(document):
            return [cubes.read_px_web(name, document)]
        datasets = cubes.json_stat_datasets(document)
        if datasets:
            return [
                eurostat.with_cube(cubes.read_json_stat(name, title, dataset), dataset)
                for title, dataset in datasets.items()
            ]
    return plain_json.read_tables(name, document, is_personal=is_personal)


def _refuse_if_no_whole_table(name: str, document: dict[str, Any]) -> None:
    if document.get("type") in ("FeatureCollection", "Feature", "Topology"):
        raise DataError(f"{name} holds the boundaries of a map, not a table.")
    inner = document.get("data")
    if "dataSets" in document or (isinstance(inner, dict) and "dataSets" in inner):
        raise DataError(f"{name} is SDMX-JSON, which is not read. Download the table as CSV or JSON-stat.")
    if any(document.get(key) and isinstance(document[key], str | int) for key in _NEXT_PAGE):
        raise DataError(
            f"{name} is one page of a longer reply: it points to the next. Join the pages' records into one list."
        )


def _parsed(name: str, text: str) -> Any:
    """Return the file's value, or the list of them if it has one on each line."""

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            raise DataError(f"{name}: an object has the same key twice, so one of its values would be lost.")
        return members

    # Python writes NaN for a missing number.
    decoder = json.JSONDecoder(object_pairs_hook=as_object, parse_constant=lambda word: None if word == "NaN" else word)
    values = []
    text = text.rstrip().removesuffix("```").rstrip()
    at = _end_of_filler(text, 0)
    try:
        while at < len(text):
            value, at = decoder.raw_decode(text, at)
            values.append(value)
            at = _end_of_filler(text, at)
    except json.JSONDecodeError as error:
        if error.pos >= len(text) or not text.endswith(("]", "}")):
            raise DataError(f"{name} is JSON that stops before its end, so the file is cut short.") from None
        raise DataError(f"{name}, line {error.lineno}, character {error.colno}: this is not valid JSON.") from None
    except RecursionError:
        raise _too_deep(name) from None
    except DataError:
        raise
    except ValueError:
        raise DataError(f"{name} holds a number with thousands of digits.") from None
    _check_depth(name, values)
    if re.search(r"\\u[dD][89a-fA-F]", text) and re.search("[\ud800-\udfff]", json.dumps(values, ensure_ascii=False)):
        raise DataError(f"{name} holds half of a character, written with \\u, so the file is damaged.")
    return values[0] if len(values) == 1 else values


def _end_of_filler(text: str, at: int) -> int:
    filler = _FILLER.match(text, at)
    return filler.end() if filler else at


def _check_depth(name: str, level: list[Any]) -> None:
    for _ in range(_MAX_DEPTH):
        members = (node.values() if isinstance(node, dict) else node for node in level if isinstance(node, dict | list))
        level = [member for some in members for member in some if type(member) in (dict, list)]
    if level:
        raise _too_deep(name)


def _too_deep(name: str) -> DataError:
    return DataError(f"{name} is JSON that is nested more than {_MAX_DEPTH} levels deep, so it is not a table.")
