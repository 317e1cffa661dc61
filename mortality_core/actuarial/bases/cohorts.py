"""The closing of a table by year of birth, in which a calendar year may have only its oldest or its youngest ages."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core.actuarial.closure import closed
from mortality_core.actuarial.life_table import LAST_AGE
from mortality_core.data.mortality_data import MortalityData

# A run of rates is closed if it has so many ages, and reaches this one or the table's last.
_FEWEST_AGES = 10
_GREAT_AGE = 100


def closed_by_cohort(data: MortalityData, notes: list[str]) -> pd.DataFrame:
    """Return one population's q by single age and calendar year, with NaN for the cohorts that the table lacks.

    Each cohort is closed on its own rates. Where those are too few, each calendar year is.
    """
    given = data.q[0, :, :-1] if data.open_ended else data.q[0]
    given_ages = data.ages[: given.shape[1]]
    ages = np.arange(data.ages[0], max(LAST_AGE, data.ages[-1]) + 1)
    first_birth = data.years[0] - ages[-1]
    by_birth = np.full((data.years[-1] - ages[0] - first_birth + 1, len(ages)), np.nan)
    by_birth[data.years[:, None] - given_ages - first_birth, given_ages - ages[0]] = given
    reached = min(_GREAT_AGE, int(given_ages[np.isfinite(given).any(0)][-1]))
    is_extrapolated = _close(by_birth, int(ages[0]), reached)

    years = np.arange(data.years[0], data.years[-1] + len(ages))
    by_year = np.full((len(years), len(ages)), np.nan)
    births, columns = np.nonzero(np.isfinite(by_birth))
    by_year[first_birth + births + ages[columns] - years[0], columns] = by_birth[births, columns]
    is_extrapolated |= _close(by_year, int(ages[0]), reached)
    if is_extrapolated:
        notes.append(f"Where the table stops short of certain death, a Kannisto closure takes it to {LAST_AGE}.")

    is_rated = np.isfinite(by_year).any(1)
    steps, age_of_cell = np.meshgrid(years[is_rated], ages)
    cells = {"age": age_of_cell.ravel(), "step": steps.ravel(), "value": by_year[is_rated].T.ravel()}
    return pd.DataFrame({"kind": "ultimate", **cells})


def _close(q: Floats, first_age: int, reached: int) -> bool:
    """Fill in the ages above each row's last rate, and tell whether any of them had to be extrapolated."""
    is_extrapolated = False
    for row in q:
        known = np.flatnonzero(np.isfinite(row))
        if not len(known):
            continue
        end = known[-1] + 1
        start = np.flatnonzero(~(row[:end] < 1)).max(initial=-1) + 1
        if row[end - 1] == 1:
            row[end:] = 1
        elif first_age + end > reached and end - start >= _FEWEST_AGES:
            m = row[start:end] / (1 - row[start:end] / 2)
            beyond = closed(m[None], first_age + start, first_age + len(row) - 1)[0, end - start :]
            row[end:] = np.minimum(beyond / (1 + beyond / 2), 1)
            row[-1] = 1
            is_extrapolated |= len(beyond) > 0
    return is_extrapolated
