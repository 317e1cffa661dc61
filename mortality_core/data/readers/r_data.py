"""R's .rda and .rds files: data frames, lists of columns, matrices, `demogdata` and `StMoMoData`. No R code is run."""

import warnings
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.data.readers.sheet import Sheet, sheet_from_frame


def r_objects(name: str, content: bytes) -> dict[str, Any]:
    import rdata

    workspace = content.startswith(b"RD")
    with warnings.catch_warnings():
        # Classes that rdata does not know come back as plain lists, which is all we need.
        warnings.simplefilter("ignore")
        found = rdata.conversion.convert(rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds"))
    return dict(found) if workspace else {PurePath(name).stem: found}


def read_r_data(name: str, content: bytes) -> list[Sheet]:
    frames = [pair for key, value in r_objects(name, content).items() for pair in _frames(str(key), value)]
    return [sheet_from_frame(name, key, frame) for key, frame in frames]


def _frames(key: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield key, value
    elif getattr(value, "ndim", 0) == 2 and len(getattr(value, "coords", ())) == 2:
        yield key, value.to_pandas().rename_axis(index=None, columns=None)
    elif isinstance(value, dict) and {"year", "age", "rate"} <= value.keys():
        for series, rate in value["rate"].items():
            exposure = {"exposure": value["pop"][series]} if "pop" in value else {}
            yield key, _long(value, value["age"], value["year"], str(series), mx=rate, **exposure)
    elif isinstance(value, dict) and {"Dxt", "Ext", "ages", "years"} <= value.keys():
        deaths, exposure = np.asarray(value["Dxt"]), np.asarray(value["Ext"])
        central = exposure - deaths / 2 if _first(value, "type") == "initial" else exposure
        yield key, _long(value, value["ages"], value["years"], _first(value, "series"), deaths=deaths, exposure=central)
    elif isinstance(value, dict):
        if len(value) > 1 and len({np.shape(v) if getattr(v, "ndim", 0) == 1 else None for v in value.values()} | {None}) == 2 and all(getattr(v, "ndim", 0) == 1 for v in value.values()):
            yield key, pd.DataFrame({str(column): v for column, v in value.items()})
        else:
            for inner, item in value.items():
                yield from _frames(f"{key} {inner}", item)


def _first(value: dict[str, Any], key: str) -> str:
    return str(np.ravel(value[key])[0]) if key in value else ""


def _long(value: dict[str, Any], ages: Any, years: Any, series: str, **matrices: Any) -> pd.DataFrame:
    """From age x year matrices. A series that is not a sex is a population."""
    frame = pd.DataFrame({"year": np.tile(years, len(ages)), "age": np.repeat(ages, len(years))})
    label = _first(value, "label")
    if series.lower() in ("male", "female", "total"):
        frame["sex"] = series
    elif series:
        label = series
    if label:
        frame["population"] = label
    return frame.assign(**{name: np.asarray(matrix, dtype=float).ravel() for name, matrix in matrices.items()})
