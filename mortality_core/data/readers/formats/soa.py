"""The Society of Actuaries' tables, as XTbML or as its CSV download, each laid out as one long table."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.readers.labels import parse_period
from mortality_core.data.readers.sheet import Sheet, sheet_from_frame

_MORTALITY = re.compile(r"Mortality|CSO|Life Table|Group Life|^$")
_IMPROVEMENT = "Projection Scale"


class _Part(NamedTuple):
    """One of a file's tables. A cell is its place on each axis, then its value."""

    description: str
    axes: list[str]
    cells: list[tuple[str, ...]]
    scaling: str


def read_xtbml(name: str, text: str) -> Sheet:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise DataError(f"{name} declares XML entities, which XTbML has no use for. Download it again.")
    root = ElementTree.fromstring(text.strip())

    def cells(node: ElementTree.Element, keys: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        for child in node:
            place = (*keys, child.attrib["t"].strip()) if "t" in child.attrib else keys
            if child.tag == "Y":
                yield (*place, (child.text or "").strip())
            else:
                yield from cells(child, place)

    parts = [
        _Part(
            table.findtext(".//TableDescription") or "",
            [axis.findtext("AxisName") or "" for axis in table.iter("AxisDef")],
            [cell for values in table.iter("Values") for cell in cells(values, ())],
            table.findtext(".//ScalingFactor") or "0",
        )
        for table in root.iter("Table")
    ]
    return _sheet(name, root.findtext(".//TableName") or "", root.findtext(".//ContentType") or "", parts)


def read_csv(name: str, text: str) -> Sheet:
    separator = text[text.index(":") + 1 :].lstrip('"')[0]
    about: dict[str, list[str]] = {}
    parts: list[_Part] = []
    across: list[str] = []
    for key, *rest in filter(any, csv.reader(io.StringIO(text, newline=None), delimiter=separator)):
        if key == "Row\\Column":
            across = rest
            axes = [axis for axis in about["AxisName"] if axis]
            parts.append(_Part(about["Table Description"][0], axes, [], about["Scaling Factor"][0]))
        elif parts and key.strip().isdigit():
            pairs = [(column, value) for column, value in zip(across, rest, strict=False) if column]
            parts[-1].cells.extend(
                (key, column, value) if len(parts[-1].axes) > 1 else (key, value) for column, value in pairs
            )
        else:
            about[key.rpartition("->")[2].strip(": ")] = rest or [""]
    return _sheet(name, about["Table Name"][0], about.get("Content Type", [""])[0], parts)


def _sheet(name: str, title: str, content_type: str, parts: list[_Part]) -> Sheet:
    """Return a file's parts as one long table, unless they are about something other than mortality."""
    title, content_type = title.strip(), content_type.strip()
    if not _MORTALITY.search(content_type) and content_type != _IMPROVEMENT:
        raise DataError(f"{name} is not a mortality table: '{title}' is of the kind '{content_type}'.")
    by_birth = bool(re.search(r"(?i)generation|cohort|birth", title))
    frames = [_frame(name, part, by_birth) for part in parts if part.cells]
    if not frames:
        raise DataError(f"{name} holds no values.")
    table = pd.concat(frames, ignore_index=True).fillna("ultimate")
    keys = [column for column in table.columns if column not in ("table", "value")]
    # Most parts continue each other, as an abridged table does after age 5. Others are tables of their own.
    if not table.drop_duplicates([*keys, "value"]).duplicated(keys).any():
        table = table.drop_duplicates(keys).assign(table=title)
    # Old tables of these kinds hold survivors, or chances of survival. Their shape tells.
    values = pd.to_numeric(table["value"], errors="coerce")
    is_q = values.max() < 1.01 and values.iloc[: len(values) // 4 + 1].median() < 0.8
    headers = {"table": "population"}
    if content_type == _IMPROVEMENT:
        headers["value"] = "improvement"
    elif is_q:
        headers["value"] = "qx"
    if "duration" in keys:
        headers["age"] = "age at entry"
    table = table[["table", *keys, "value"]].rename(columns=headers)
    return replace(sheet_from_frame(name, "", table, (title,)), separator=",")


def _frame(name: str, part: _Part, by_birth: bool) -> pd.DataFrame:
    """Return a part's cells under the roles of its axes, with its description in the column `table`."""
    if part.scaling.strip() not in ("0", ""):
        raise DataError(f"{name} has the scaling factor {part.scaling}, which is not known. Save plain rates as CSV.")
    frame = pd.DataFrame(part.cells)
    *axes, _ = frame.columns
    roles = []
    for axis, title in zip(axes, part.axes, strict=False):
        # Some files have their axes' names the wrong way round.
        if all(map(parse_period, frame[axis].unique())):
            roles.append("year of birth" if by_birth else "year")
        elif title == "Age" or (title == "Year" and "age" not in roles and frame[axis].nunique() > 100):
            roles.append("age")
        elif title.startswith("Du"):
            roles.append("duration")
        else:
            raise DataError(f"{name} runs by a count of {title.lower()}s, as for claims, so it is not a life table.")
    frame.columns = pd.Index([*roles, "value"])
    if "duration" in roles and "[x-t]" in part.description:
        # The CMI's select tables are by attained age; all others are by age at entry.
        duration = frame["duration"].astype(int)
        frame["age"] = frame["age"].astype(int) - (duration - duration.min())
        frame = frame[frame["age"] >= 0].astype(str)
    if "duration" in roles and frame["duration"].nunique() == 1:
        frame = pd.DataFrame(part.cells, columns=[*roles, "value"]).drop(columns="duration")
    return frame[frame["value"] != ""].assign(table=re.split(r"\.? +(?:Basis|Minimum)", part.description)[0].strip())
