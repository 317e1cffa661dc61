"""A data set as files that the commands read back: its archive, or a table with its boundaries beside it."""

import json
from pathlib import Path

import numpy as np

from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import MortalityError
from mortality_core.data.archive import data_to_archive
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.mortality_data import MortalityData


def check_destination(path: Path) -> None:
    """Refuse a path to which a data set cannot be written, before any work is done for it."""
    if path.suffix.lower() not in (".zip", ".csv"):
        raise MortalityError(f"{path.name} must end in .zip, for the archive, or in .csv, for a plain table.")
    if not path.parent.is_dir() or path.is_dir():
        raise MortalityError(f"Cannot write {path}: it must be a file in a folder that exists.")


def data_files(data: MortalityData, path: Path) -> dict[Path, bytes]:
    """Return the content of each file to write."""
    if path.suffix.lower() == ".zip":
        return {path: data_to_archive(data)}
    files = {path: _table(data).encode()}
    if data.boundaries:
        files[path.with_suffix(".geojson")] = _geojson(data.boundaries).encode()
    return files


def _table(data: MortalityData) -> str:
    """Return what the data were given as, with each population's code, and with age groups written in full."""
    if data.deaths is None:
        table = data.cell_frame(data.years, qx=data.q, mx=data.m, lx=data.lx)
    else:
        table = data.cell_frame(data.years, deaths=data.deaths, exposure=data.exposure)
    table["age"] = np.resize(data.age_labels, len(table))
    codes = [population.code for population in data.populations]
    if any(codes):
        table.insert(1, "code", np.repeat(codes, len(table) // len(codes)))
    return csv_text(table[(np.isfinite(data.q) | np.isfinite(data.m) | _has_a_count(data)).ravel()])


def _has_a_count(data: MortalityData) -> np.ndarray:
    if data.deaths is None or data.exposure is None:
        return np.zeros(data.shape, dtype=bool)
    return np.asarray(np.isfinite(data.deaths) | np.isfinite(data.exposure))


def _geojson(boundaries: Boundaries) -> str:
    """Return the areas as any program for maps reads them, each with the credit that must go with it."""
    features = [
        {
            "type": "Feature",
            "properties": area.labels | {"credit": boundaries.credit},
            "geometry": {"type": "MultiPolygon", "coordinates": area.polygons},
        }
        for area in boundaries.areas
    ]
    return json.dumps({"type": "FeatureCollection", "credit": boundaries.credit, "features": features})
