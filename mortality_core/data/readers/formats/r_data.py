"""R's .rda and .rds files, as tables: data frames, and lists, arrays and vectors at any depth. No R code is run."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.formats.r_format import RObject, RStream
from mortality_core.data.readers.limits import check_table_size

_DAYS = 365.25
Path = tuple[str, ...]


class _Array(NamedTuple):
    """A matrix, an array or a named vector. An axis with no labels has None."""

    values: np.ndarray
    labels: list[Any]
    axes: list[str]


def r_objects(name: str, content: bytes) -> dict[str, Any]:
    """Return the named objects of an uncompressed file, as DataFrames, arrays and dicts."""
    is_workspace = content.startswith(b"RD")
    start = len(b"RDX3\n") if is_workspace else 0
    if content[start : start + 1] != b"X":
        raise DataError(f"{name} was saved by R with ascii = TRUE. Save it again without that option.")
    stream = RStream(name, content, start)
    with _fitting_together(name):
        objects = stream.named_objects() if is_workspace else {PurePath(name).stem: stream.read()}
        return {key: _converted(item) for key, item in objects.items() if not key.startswith(".")}


@contextmanager
def _fitting_together(name: str) -> Iterator[None]:
    """Refuse an object whose attributes are not what its class promises. R itself lets anything be set as one."""
    try:
        yield
    except DataError:
        raise
    except RecursionError:
        raise DataError(f"{name} is R data that is nested hundreds of levels deep. Save the table alone.") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise DataError(
            f"{name} holds an R object whose names, levels, dimensions or class do not fit its values. "
            "Save the table alone, as a data frame."
        ) from None


def _converted(item: RObject) -> Any:
    value = item.value
    names = item.attribute("names")
    shape = item.attribute("dim")
    if value is None:
        # An S4 object keeps its slots as attributes.
        return {key: _converted(slot) for key, slot in item.attributes.items() if key != "class"} or None
    if isinstance(value, list):
        keys = [text_of(name) for name in names] if names is not None else [""] * len(value)
        keys = [key or str(number) for number, key in enumerate(keys, 1)]
        members = dict(zip(keys, map(_converted, value), strict=True))
        return _frame(members, item.attribute("row.names")) if "row.names" in item.attributes else members
    if not isinstance(value, np.ndarray):
        return None
    value = _vector(item)
    if shape is None:
        return value if names is None else _Array(value, [names], [""])
    axes = item.attributes.get("dimnames", RObject())
    if (shape < 0).any() or shape.prod() != value.size:
        raise ValueError("the dimensions do not fit the values")
    if not value.size:
        return None
    labels = [axis.value for axis in axes.value or ()] or [None] * len(shape)
    titles = next(
        (given for given in (axes.attribute("names"), item.attribute("dimid")) if given is not None), [""] * len(shape)
    )
    array = _Array(value.reshape(shape.astype(int), order="F"), labels, list(titles))
    return _rate_table(array) if _is(item, "ratetable") else array


def _is(item: RObject, kind: str) -> bool:
    classes = item.attribute("class")
    return classes is not None and kind in classes


def _vector(item: RObject) -> np.ndarray:
    """Return what the numbers stand for: a factor's levels, value labels, dates, or 64-bit integers."""
    value = item.value
    levels = item.attribute("levels")
    if levels is not None:
        codes = np.nan_to_num(value)
        if ((codes < 0) | (codes > len(levels))).any():
            raise ValueError("a factor's code has no level")
        return np.append("", levels).astype(object)[codes.astype(int)]
    labels = item.attributes.get("labels", RObject())
    meanings = labels.attribute("names")
    if meanings is not None:
        meaning_of = dict(zip(labels.value.tolist(), meanings, strict=True))
        if np.isin(value, labels.value).mean() > 0.5:
            return np.array([meaning_of.get(code, code) for code in value.tolist()], dtype=object)
        # Labels on a few codes, such as 'missing', leave the numbers as they are.
        return value
    if _is(item, "integer64"):
        whole = value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if _is(item, "Date") or _is(item, "POSIXct"):
        days = value if _is(item, "Date") else np.round(value / 86_400)
        return np.asarray(pd.to_datetime(days, unit="D").strftime("%Y-%m-%d").fillna(""), dtype=object)
    return value


def _frame(members: dict[str, Any], rows: np.ndarray) -> pd.DataFrame:
    """Return a data frame's plain columns. Its row names are kept if they are few, and do more than count."""
    columns = {}
    for key, member in members.items():
        if isinstance(member, np.ndarray):
            columns[key] = member
        elif isinstance(member, _Array) and member.values.size == len(member.values):
            columns[key] = member.values.ravel()
    frame = pd.DataFrame(columns)
    names = [text_of(row) for row in rows] if len(rows) == len(frame) and len(rows) <= 200 else []
    if not names or "" in names or names == [str(number + 1) for number in range(len(frame))]:
        return frame
    return frame.set_axis([int(name) for name in names] if all(map(str.isdigit, names)) else names)


def _rate_table(array: _Array) -> pd.DataFrame:
    """Return the q of a rate table of the survival package, whose hazards h are per day: q = 1 - exp(-365.25 h)."""
    return _long({"qx": array._replace(values=-np.expm1(-_DAYS * array.values))})


def _long(arrays: dict[str, _Array]) -> pd.DataFrame:
    """Return arrays with the same labels as columns side by side."""
    first = next(iter(arrays.values()))
    check_table_size("The R object", first.values.size, len(arrays) + len(first.axes))
    labels = [
        [""] * size if of_axis is None else list(map(text_of, of_axis))
        for of_axis, size in zip(first.labels, first.values.shape, strict=True)
    ]
    if tuple(map(len, labels)) != first.values.shape:
        raise ValueError("the labels do not fit the values")
    names = [axis or " " * (number + 1) for number, axis in enumerate(first.axes)]
    frame = pd.MultiIndex.from_product(labels, names=names).to_frame(index=False, allow_duplicates=True)
    return frame.assign(**{key: array.values.ravel() for key, array in arrays.items()})


def read_r_data(name: str, content: bytes) -> list[Sheet]:
    objects = r_objects(name, content)
    with _fitting_together(name):
        return [sheet for key, value in objects.items() for sheet in _sheets(name, key, value)]


def _sheets(name: str, key: str, value: Any) -> Iterator[Sheet]:
    frames = list(_frames((key,), value, {}))
    for (path, frame), labels in zip(frames, _path_labels([path[1:] for path, _ in frames]), strict=True):
        known = set(map(vocabulary.column_role, map(str, frame.columns)))
        extra = {role: text for role, text in labels.items() if role not in known}
        yield sheet_from_frame(name, key, frame.assign(**extra), path[1:])


def _path_labels(paths: list[Path]) -> list[dict[str, str]]:
    """Return the sex and the population that the lists around each table give it.

    The innermost name is the population's, if that is enough to tell the tables apart.
    """

    def is_name(part: str) -> bool:
        return not _sex_of(part) and bool(vocabulary.leftover(part) or vocabulary.sex_in(part))

    sexes = [first_known(map(_sex_of, path)) or "" for path in paths]
    names = [tuple(filter(is_name, path)) for path in paths]
    innermost = [name[-1:] for name in names]
    if len(set(zip(sexes, innermost, strict=True))) == len(set(zip(sexes, names, strict=True))):
        names = innermost
    populations = [" ".join(name) for name in names]
    if len(set(populations)) < 2:
        populations = [""] * len(paths)
    return [_stated(sex=sex, population=population) for sex, population in zip(sexes, populations, strict=True)]


def _stated(**labels: str) -> dict[str, str]:
    return {role: text for role, text in labels.items() if text}


def _sex_of(name: str) -> str | None:
    """Return the sex in a list's name. One called ALL more often sums countries than sexes."""
    sex = vocabulary.sex_in(name)
    return None if name.lower() == "all" else sex


def _frames(path: Path, value: Any, axes: dict[str, np.ndarray]) -> Iterator[tuple[Path, pd.DataFrame]]:
    """Yield each table in an R object, with its path. `axes` are the ages and years in the lists around the object."""
    if isinstance(value, pd.DataFrame):
        yield path, value
    elif isinstance(value, _Array):
        yield path, _long({"value": _labelled(value, axes)})
    elif isinstance(value, dict) and ({"year", "age", "rate"} <= value.keys() or {"Dxt", "Ext"} <= value.keys()):
        for frame in _package_data(value):
            yield path, frame
    elif isinstance(value, dict):
        yield from _frames_in_list(path, value, axes)


def _frames_in_list(
    path: Path, members: dict[str, Any], outer_axes: dict[str, np.ndarray]
) -> Iterator[tuple[Path, pd.DataFrame]]:
    """Yield a list's tables. Vectors of one length are one table, and so are arrays with the same labels."""
    vectors = {key: member for key, member in members.items() if isinstance(member, np.ndarray) and len(member) > 1}
    axes = dict(outer_axes)
    for key, vector in vectors.items():
        role = vocabulary.column_role(key)
        if role in ("age", "year"):
            axes[role] = vector
    if vectors:
        ((length, count),) = Counter(map(len, vectors.values())).most_common(1)
        if count > 1:
            yield path, pd.DataFrame({key: vector for key, vector in vectors.items() if len(vector) == length})
    alike: dict[Any, dict[str, _Array]] = {}
    for key, member in members.items():
        if isinstance(member, _Array):
            array = _labelled(member, axes)
            labels = tuple(None if of_axis is None else tuple(of_axis) for of_axis in array.labels)
            alike.setdefault((array.values.shape, labels), {})[key] = array
        else:
            yield from _frames((*path, key), member, axes)
    for arrays in alike.values():
        if len(alike) == 1 or not all(map(vocabulary.leftover, arrays)):
            yield path, _long(arrays)
        else:
            for key, array in arrays.items():
                yield (*path, key), _long({"value": array})


def _labelled(array: _Array, axes: dict[str, np.ndarray]) -> _Array:
    """Return the array with the ages or the years beside it on an axis with no labels, if only they have its length."""
    labels = list(array.labels)
    for axis, size in enumerate(array.values.shape):
        fitting = [vector for vector in axes.values() if len(vector) == size]
        if labels[axis] is None and len(fitting) == 1:
            labels[axis] = fitting[0]
    return array._replace(labels=labels)


def _package_data(value: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """Yield a table for each series of demography's `demogdata` or StMoMo's `StMoMoData`.

    Their matrices run over (age, year). A series is a sex or a population.
    """
    kind, label, series = (str(np.ravel(value.get(key, ""))[0]) for key in ("type", "label", "series"))
    if "Dxt" in value:
        deaths, exposure = value["Dxt"].values, value["Ext"].values
        tables = {series: {"deaths": deaths, "exposure": exposure - deaths / 2 if kind == "initial" else exposure}}
    else:
        columns = {"rate": "mx" if kind in ("mortality", "") else kind, "pop": "exposure"}
        tables = {
            series: {name: value[key][series].values for key, name in columns.items() if value.get(key)}
            for series in value["rate"]
        }
    vectors = [value.get(f"{axis}s", value.get(axis)) for axis in ("age", "year")]
    labels = [vector.values if isinstance(vector, _Array) else vector for vector in vectors]
    for series, matrices in tables.items():
        frame = _long({name: _Array(matrix, labels, ["age", "year"]) for name, matrix in matrices.items()})
        if series.lower() in ("male", "female", "total"):
            yield frame.assign(**_stated(sex=series, population=label))
        else:
            yield frame.assign(**_stated(population=series or label))
