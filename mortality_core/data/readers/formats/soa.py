"""The Society of Actuaries' tables, as XTbML or as its CSV download, each laid out as one long table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import parse_period
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.formats.text import delimited_rows, with_plain_line_ends
from mortality_core.data.readers.limits import MAX_FILES, check_table_size

_MORTALITY = re.compile(r"Mortality|CSO|Life Table|Group Life|^$")
_IMPROVEMENT = "Projection Scale"
_AGE_BASIS = re.compile(r"\b(Age (?:(?:Nearest|Last|Next) Birthday|Exact)|(?-i:A[LN]B))\b", re.IGNORECASE)
_ABBREVIATED = {"ALB": "age last birthday", "ANB": "age nearest birthday"}
_MIXED_SEXES = re.compile(r"%|blend|unisex", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,9}")
_CERTAIN_DEATH = re.compile(r"[,;\t|]1(\.0*)?[,;\t|]*$")
# No table has more axes than an age, a year and a duration, and each takes two levels of XML at most.
_MAX_DEPTH = 8

STOPS_EARLY = FindingKind(
    "table-stops-early", Severity.CAUTION, "Reading", "An SOA table ends before its last row, or within it."
)


class _Part(NamedTuple):
    """One of a file's tables. A cell is its place on each axis, then its value."""

    description: str
    axes: list[str]
    cells: list[tuple[str, ...]]
    scaling: str


def read_xtbml(name: str, text: str) -> Sheet:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise DataError(f"{name} declares XML entities, which XTbML has no use for. Download it again.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        if "</XTbML>" not in text:
            raise DataError(f"{name} is XTbML that stops before its end, so the file is cut short.") from None
        raise DataError(f"{name}, line {error.position[0]}: this is not valid XML. Download it again.") from None

    def cells(node: ElementTree.Element, keys: tuple[str, ...], depth: int = 0) -> Iterator[tuple[str, ...]]:
        if depth > _MAX_DEPTH:
            raise _mismatch(name)
        for child in node:
            place = (*keys, child.attrib["t"].strip()) if "t" in child.attrib else keys
            if child.tag == "Y":
                yield (*place, (child.text or "").strip())
            else:
                yield from cells(child, place, depth + 1)

    parts = [
        _Part(
            table.findtext(".//TableDescription") or "",
            [axis.findtext("AxisName") or "" for axis in table.iter("AxisDef")],
            [cell for values in table.findall("Values") for cell in cells(values, ())],
            table.findtext(".//ScalingFactor") or "0",
        )
        for table in root.findall("Table")
    ]
    title, content_type, description = (
        root.findtext(f".//{tag}") or "" for tag in ("TableName", "ContentType", "TableDescription")
    )
    return _sheet(name, title, content_type, description, parts)


def read_csv(name: str, text: str, notes: list[str]) -> Sheet:
    separator = text[text.index(":") + 1 :].lstrip('"')[0]
    if separator not in ",;\t|":
        raise DataError(f"{name} is the SOA's CSV, but no comma, semicolon or tab follows 'Table Name:'.")
    about: dict[str, list[str]] = {}
    parts: list[_Part] = []
    across: list[str] = []
    last_row = None
    description = ""
    for key, *rest in filter(any, delimited_rows(name, with_plain_line_ends(text), separator)):
        if key == "Row\\Column":
            across = rest
            axes = [axis for axis in about.get("AxisName", ()) if axis]
            parts.append(_Part(_first(about, "Table Description"), axes, [], _first(about, "Scaling Factor")))
        elif parts and _WHOLE_NUMBER.fullmatch(key.strip()):
            last_row = int(key)
            pairs = [(column, value) for column, value in zip(across, rest, strict=False) if column]
            parts[-1].cells.extend(
                (key, column, value) if len(parts[-1].axes) > 1 else (key, value) for column, value in pairs
            )
        else:
            about[key.rpartition("->")[2].strip(": ")] = rest
            description = description or _first(about, "Table Description")
            last_row = None if key.startswith("Table #") else last_row
    if last_row is None:
        raise DataError(f"{name} is cut short: its last table has no values.")
    has_line_end = text.endswith(("\n", "\r"))
    announced = _first(about, "MaxScaleValue")
    if _WHOLE_NUMBER.fullmatch(announced) and last_row < int(announced):
        # A few published tables do stop early, but none in the middle of a line.
        stop = f"{name} announces rows up to {announced}, but stops at {last_row}"
        if not has_line_end:
            raise DataError(f"{stop}, so the file is cut short.")
        notes.append(STOPS_EARLY.found(f"{stop}. It may be cut short."))
    elif not has_line_end and not _CERTAIN_DEATH.search(text[-200:]):
        notes.append(STOPS_EARLY.found(f"{name} has no line end after its last value, which may be cut short."))
    return _sheet(name, _first(about, "Table Name"), _first(about, "Content Type"), description, parts)


def _first(about: dict[str, list[str]], key: str) -> str:
    return next(iter(about.get(key, ())), "")


def _mismatch(name: str) -> DataError:
    return DataError(f"{name} is an SOA table whose values do not match its axes. Download it again.")


def _sheet(name: str, title: str, content_type: str, description: str, parts: list[_Part]) -> Sheet:
    """Return a file's parts as one long table, unless they are about something other than mortality."""
    title, content_type = title.strip(), content_type.strip()
    if not _MORTALITY.search(content_type) and content_type != _IMPROVEMENT:
        raise DataError(f"{name} is not a mortality table: '{title}' is of the kind '{content_type}'.")
    by_birth = bool(re.search(r"(?i)generation|cohort|birth", title))
    if len(parts) > MAX_FILES:
        raise DataError(f"{name} holds {len(parts):,} tables; the limit is {MAX_FILES:,}.")
    check_table_size(name, sum(len(part.cells) for part in parts), 5)
    frames = [_frame(name, part, by_birth) for part in parts if part.cells]
    if all(frame.empty for frame in frames):
        raise DataError(f"{name} holds no values.")
    table = pd.concat(frames, ignore_index=True).fillna("ultimate")
    keys = [column for column in table.columns if column not in ("table", "value")]
    # Most parts continue each other, as an abridged table does after age 5. Others are tables of their own.
    if not table.drop_duplicates([*keys, "value"]).duplicated(keys).any():
        table = table.drop_duplicates(keys).assign(table=title)
        sex = _described_sex(title, parts)
        if sex:
            table = table.assign(sex=sex)
            keys.append("sex")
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
    # A description may tell of the table that this one was made from, so the name and a stated basis go first.
    descriptions = [description, *(part.description for part in parts)]
    stated = re.findall(r"(?i)Basis\W{1,3}(Age \w+(?: Birthday)?)", " ".join(descriptions))
    basis = (
        _age_basis(content_type, stated) or _age_basis(content_type, [title]) or _age_basis(content_type, descriptions)
    )
    return replace(sheet_from_frame(name, "", table, (title, *basis)), separator=",")


def _described_sex(title: str, parts: list[_Part]) -> str | None:
    """Return the one sex that the parts' descriptions name, if the table's name has none."""
    descriptions = " ".join(part.description for part in parts)
    sexes = set(re.findall(r"\b(?:fe)?male(?=s?\b)", descriptions.lower()))
    if vocabulary.sex_in(title, True) or _MIXED_SEXES.search(title + descriptions) or len(sexes) != 1:
        return None
    return str(sexes.pop())


def _age_basis(content_type: str, descriptions: list[str]) -> list[str]:
    """Return a title that says whose table it is, and how ages are counted if the descriptions agree on that."""
    bases = {_ABBREVIATED.get(basis, basis.lower()) for text in descriptions for basis in _AGE_BASIS.findall(text)}
    if len(bases) != 1:
        return []
    basis = bases.pop()
    if content_type in ("Population Mortality", "Life Table"):
        return [f"Population table, {basis}"]
    return [
        f"Basis: {basis.title()}" + (", at the policy anniversary" if content_type and "exact" not in basis else "")
    ]


def _frame(name: str, part: _Part, by_birth: bool) -> pd.DataFrame:
    """Return a part's cells under the roles of its axes, with its description in the column `table`."""
    if part.scaling.strip() not in ("0", ""):
        raise DataError(f"{name} has the scaling factor {part.scaling}, which is not known. Save plain rates as CSV.")
    widths = set(map(len, part.cells))
    if len(widths) > 1 or not 0 < widths.pop() - 1 <= len(part.axes):
        raise _mismatch(name)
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
    if len(set(roles)) < len(roles):
        raise _mismatch(name)
    frame.columns = pd.Index([*roles, "value"])
    if "duration" in roles and "[x-t]" in part.description:
        if "age" not in roles or not all(map(_WHOLE_NUMBER.fullmatch, {*frame["age"], *frame["duration"]})):
            raise _mismatch(name)
        # The CMI's select tables are by attained age; all others are by age at entry.
        duration = frame["duration"].astype(int)
        frame["age"] = frame["age"].astype(int) - (duration - duration.min())
        frame = frame[frame["age"] >= 0].astype(str)
    if "duration" in roles and frame["duration"].nunique() == 1:
        frame = pd.DataFrame(part.cells, columns=[*roles, "value"]).drop(columns="duration")
    if len(frame.columns) < 2:
        raise _mismatch(name)
    return frame[frame["value"] != ""].assign(
        table=re.split(r"\.? {1,9}(?:Basis|Minimum)", part.description)[0].strip()
    )
