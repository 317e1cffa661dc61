"""R's .rda and .rds files, as tables: data frames, and lists, arrays and vectors at any depth. No R code is run."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.formats.r_format import RObject, RStream
from mortality_core.data.readers.limits import check_table_size
from mortality_core.data.readers.numbers import text_of
from mortality_core.data.readers.sheet import Sheet, sheet_from_frame

_DAYS = 365.25
Path = tuple[str, ...]


class _Array(NamedTuple):
    """A matrix, an array or a named vector. An axis with no labels has None."""

    values: np.ndarray
    labels: list[Any]
    axes: list[str]


def r_objects(name: str, content: bytes) -> dict[str, Any]:
    """The named objects of an uncompressed file, as DataFrames, arrays and dicts."""
    workspace = content.startswith(b"RD")
    start = len(b"RDX3\n") * workspace
    if content[start : start + 1] != b"X":
        raise DataError(f"{name} was saved by R with ascii = TRUE. Save it again without that option.")
    found = RStream(name, content, start).read()
    pairs = (found.value or ()) if workspace else [(PurePath(name).stem, found)]
    return {str(key): _converted(item) for key, item in pairs if not key.startswith(".")}


def _converted(item: RObject) -> Any:
    value, names, shape = item.value, item.attribute("names"), item.attribute("dim")
    if value is None:
        # An S4 object keeps its slots as attributes.
        return {key: _converted(slot) for key, slot in item.attributes.items() if key != "class"} or None
    if isinstance(value, list):
        keys = [text_of(name) for name in names] if names is not None else [""] * len(value)
        members = {
            key or str(n + 1): _converted(member) for n, (key, member) in enumerate(zip(keys, value, strict=True))
        }
        return _frame(members, item.attribute("row.names")) if "row.names" in item.attributes else members
    if not isinstance(value, np.ndarray):
        return None
    value = _vector(item)
    if shape is None:
        return value if names is None else _Array(value, [names], [""])
    axes = item.attributes.get("dimnames", RObject())
    labels = [axis.value for axis in axes.value or ()] or [None] * len(shape)
    titles = next((t for t in (axes.attribute("names"), item.attribute("dimid")) if t is not None), [""] * len(shape))
    array = _Array(value.reshape(shape.astype(int), order="F"), labels, list(titles))
    return _rate_table(array) if _is(item, "ratetable") else array


def _is(item: RObject, kind: str) -> bool:
    classes = item.attribute("class")
    return classes is not None and kind in classes


def _vector(item: RObject) -> np.ndarray:
    """What the numbers stand for: a factor's levels, value labels, dates, or 64-bit integers."""
    value = item.value
    if (levels := item.attribute("levels")) is not None:
        return np.append("", levels).astype(object)[np.nan_to_num(value).astype(int)]
    if (labels := item.attributes.get("labels")) and (meanings := labels.attribute("names")) is not None:
        known = dict(zip(labels.value.tolist(), meanings, strict=True))
        # Labels on a few codes, such as 'missing', leave the numbers as they are.
        return (
            np.array([known.get(v, v) for v in value.tolist()], dtype=object)
            if np.isin(value, labels.value).mean() > 0.5
            else value
        )
    if _is(item, "integer64"):
        whole = value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if _is(item, "Date") or _is(item, "POSIXct"):
        days = value if _is(item, "Date") else np.round(value / 86_400)
        return np.asarray(pd.to_datetime(days, unit="D").strftime("%Y-%m-%d").fillna(""), dtype=object)
    return value


def _frame(members: dict[str, Any], rows: np.ndarray) -> pd.DataFrame:
    columns = {
        key: v.values.ravel() if isinstance(v, _Array) and v.values.size == len(v.values) else v
        for key, v in members.items()
    }
    frame = pd.DataFrame({key: v for key, v in columns.items() if isinstance(v, np.ndarray)})
    names = [text_of(row) for row in rows] if len(rows) == len(frame) and len(rows) <= 200 else []
    if "" in names or names in ([], [str(n + 1) for n in range(len(frame))]):
        return frame
    return frame.set_axis([int(name) for name in names] if all(map(str.isdigit, names)) else names)


def _rate_table(array: _Array) -> pd.DataFrame:
    """The survival package's hazards are per day: q = 1 - exp(-365.25 h)."""
    return _long({"qx": array._replace(values=-np.expm1(-_DAYS * array.values))})


def _long(arrays: dict[str, _Array]) -> pd.DataFrame:
    """Arrays with the same labels, as columns side by side."""
    first = next(iter(arrays.values()))
    check_table_size("The R object", first.values.size, len(arrays) + len(first.axes))
    labels = [
        [""] * size if own is None else list(map(text_of, own))
        for own, size in zip(first.labels, first.values.shape, strict=True)
    ]
    names = [axis or " " * (n + 1) for n, axis in enumerate(first.axes)]
    frame = pd.MultiIndex.from_product(labels, names=names).to_frame(index=False, allow_duplicates=True)
    return frame.assign(**{key: array.values.ravel() for key, array in arrays.items()})


def read_r_data(name: str, content: bytes) -> list[Sheet]:
    sheets = []
    for key, value in r_objects(name, content).items():
        found = list(_frames((key,), value, {}))
        for (path, frame), labels in zip(found, _path_labels([path[1:] for path, _ in found]), strict=True):
            known = set(map(vocabulary.column_role, map(str, frame.columns)))
            extra = {role: text for role, text in labels.items() if role not in known}
            sheets.append(sheet_from_frame(name, key, frame.assign(**extra), path[1:]))
    return sheets


def _path_labels(paths: list[Path]) -> list[dict[str, str]]:
    """What the lists above each table say of it. The innermost name is the population's, if that tells them apart."""
    sexes = [next(filter(None, map(_sex_of, path)), "") for path in paths]
    names = [
        [part for part in path if not _sex_of(part) and (vocabulary.leftover(part) or vocabulary.sex_in(part))]
        for path in paths
    ]
    is_enough = len({(sex, *name[-1:]) for sex, name in zip(sexes, names, strict=True)}) == len(
        {(sex, *name) for sex, name in zip(sexes, names, strict=True)}
    )
    texts = [" ".join(name[-1:] if is_enough else name) for name in names]
    texts = texts if len(set(texts)) > 1 else [""] * len(texts)
    pairs = [{"sex": sex, "population": text} for sex, text in zip(sexes, texts, strict=True)]
    return [{role: text for role, text in pair.items() if text} for pair in pairs]


def _sex_of(name: str) -> str | None:
    """A list called ALL or total more often sums countries than sexes."""
    sex = vocabulary.sex_in(name)
    return None if name.lower() == "all" else sex


def _frames(path: Path, value: Any, axes: dict[str, np.ndarray]) -> Iterator[tuple[Path, pd.DataFrame]]:
    """`axes` are the vectors of ages and years that stand in the lists around the value."""
    if isinstance(value, pd.DataFrame):
        yield path, value
    elif isinstance(value, _Array):
        yield path, _long({"value": _labelled(value, axes)})
    elif isinstance(value, dict) and ({"year", "age", "rate"} <= value.keys() or {"Dxt", "Ext"} <= value.keys()):
        yield from ((path, frame) for frame in _package_data(value))
    elif isinstance(value, dict):
        vectors = {key: v for key, v in value.items() if isinstance(v, np.ndarray) and len(v) > 1}
        axes = axes | {
            str(role): v for key, v in vectors.items() if (role := vocabulary.column_role(key)) in ("age", "year")
        }
        if vectors:
            ((length, count),) = Counter(map(len, vectors.values())).most_common(1)
            if count > 1:
                yield path, pd.DataFrame({key: v for key, v in vectors.items() if len(v) == length})
        alike: dict[Any, dict[str, _Array]] = {}
        for key, item in value.items():
            if isinstance(item, _Array):
                array = _labelled(item, axes)
                labels = tuple(None if own is None else tuple(own) for own in array.labels)
                alike.setdefault((array.values.shape, labels), {})[key] = array
            else:
                yield from _frames((*path, key), item, axes)
        for arrays in alike.values():
            if len(alike) == 1 or not all(map(vocabulary.leftover, arrays)):
                yield path, _long(arrays)
            else:
                yield from (((*path, key), _long({"value": array})) for key, array in arrays.items())


def _labelled(array: _Array, axes: dict[str, np.ndarray]) -> _Array:
    """An axis with no labels takes the ages or the years beside the array, if only they have its length."""
    labels = list(array.labels)
    for n, size in enumerate(array.values.shape):
        fitting = [vector for vector in axes.values() if len(vector) == size]
        if labels[n] is None and len(fitting) == 1:
            labels[n] = fitting[0]
    return array._replace(labels=labels)


def _package_data(value: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """demography's `demogdata` and StMoMo's `StMoMoData`: age x year matrices. A series is a sex or a population."""
    kind, label, series = (str(np.ravel(value.get(key, ""))[0]) for key in ("type", "label", "series"))
    if "Dxt" in value:
        deaths, exposure = value["Dxt"].values, value["Ext"].values
        tables = {series: {"deaths": deaths, "exposure": exposure - deaths / 2 if kind == "initial" else exposure}}
    else:
        columns = {"rate": "mx" if kind in ("mortality", "") else kind, "pop": "exposure"}
        tables = {
            s: {name: value[key][s].values for key, name in columns.items() if value.get(key)} for s in value["rate"]
        }
    vectors = [value.get(f"{axis}s", value.get(axis)) for axis in ("age", "year")]
    labels = [vector.values if isinstance(vector, _Array) else vector for vector in vectors]
    for series, matrices in tables.items():
        frame = _long({name: _Array(matrix, labels, ["age", "year"]) for name, matrix in matrices.items()})
        is_sex = series.lower() in ("male", "female", "total")
        about = {"sex": series if is_sex else "", "population": label if is_sex or not series else series}
        yield frame.assign(**{role: text for role, text in about.items() if text})
