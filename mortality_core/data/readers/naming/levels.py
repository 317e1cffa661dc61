"""Rough death rates by age for some of the fields' cells, by which labels are judged before the data are built."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mortality_core._util.arrays import Bools, Floats, known_mean, positive_log, ratio
from mortality_core.data.readers.cells.labels import OLDEST_AGE
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning.measures import AT_RISK

Key = TypeVar("Key")
AGES = np.arange(OLDEST_AGE + 1)
_MOST_CELLS = 10_000
_MOST_FIELDS = 12


def mean_by_age(field: Field, chosen: Bools) -> Floats:
    """Return the mean of the chosen cells at each of AGES. A group stands at its first age."""
    ages = field.labels["age"]
    cells = np.flatnonzero(chosen)
    if len(cells) > _MOST_CELLS:
        cells = np.random.default_rng(0).choice(cells, _MOST_CELLS, replace=False)
    starts = np.array([age.start if age else -1 for age in ages.values])[ages.codes[cells]]
    values = field.glance(cells) / (field.per or 1)
    known = np.isfinite(values) & (starts >= 0)
    counts = np.bincount(starts[known], minlength=len(AGES))
    return ratio(np.bincount(starts[known], values[known], minlength=len(AGES)), counts)


def log_rates(fields: list[Field], chosen: Callable[[Field], Bools]) -> Floats:
    """Return log m at each of AGES, for the cells that `chosen` flags in each field. It is NaN where unknown."""

    def mean_of(measures: set[str] | frozenset[str]) -> Floats | None:
        parts = [(field, chosen(field)) for field in fields if field.measure in measures]
        parts = [(field, cells) for field, cells in parts if cells.any()]
        means = [mean_by_age(field, cells) for field, cells in parts[:: len(parts) // _MOST_FIELDS + 1]]
        return known_mean(np.array(means), 0) if means else None

    m = mean_of({"m"})
    if m is not None:
        return positive_log(m)
    for measure in ("q", "p", "lx"):
        values = mean_of({measure})
        if values is not None:
            return positive_log(_hazard(values, measure))
    deaths, lives = mean_of({"deaths"}), mean_of(AT_RISK)
    return np.full(len(AGES), np.nan) if deaths is None or lives is None else positive_log(ratio(deaths, lives))


def _hazard(values: Floats, measure: str) -> Floats:
    """Return the yearly hazard from each age that has a q, p or lx to the next such age."""
    hazard = np.full(len(AGES), np.nan)
    starts = np.flatnonzero(np.isfinite(values))
    own, following = values[starts[:-1]], values[starts[1:]]
    surviving = {"q": 1 - own, "p": own, "lx": ratio(following, own)}[measure]
    hazard[starts[:-1]] = -positive_log(surviving) / np.diff(starts)
    return hazard


def adult_gaps(higher: Floats, lower: Floats) -> Floats:
    """Return by how much the first log rates lie above the second, at the adult ages that both have."""
    gaps = (higher - lower)[(AGES >= 20) & (AGES < 85)]
    return gaps[np.isfinite(gaps)]


def sexes_by_level(log_profiles: dict[Key, Floats]) -> dict[Key, str]:
    """Return the sex of each profile of log rates: men die the most, women the least, and both sexes lie between."""
    logs = np.array(list(log_profiles.values()))
    levels = known_mean(logs[:, np.isfinite(logs).all(0)], 1)
    order = [list(log_profiles)[position] for position in np.argsort(levels)]
    half, middle = divmod(len(order), 2)
    return dict(zip(order, ["female"] * half + ["total"] * middle + ["male"] * half, strict=True))
