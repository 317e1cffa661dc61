"""One table that a file shows twice, by calendar year and by year of birth."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words
from mortality_core.data.readers.meaning.alignment import ages_of

if TYPE_CHECKING:
    from mortality_core.data.readers.assembly.records import Records

_CELL = ["measure", "sex", "year", "age"]
# The two views may be rounded to different decimals.
_RELATIVE_ROUNDING, _ROUNDING = 2e-3, 6e-7


def as_one_table(
    periods: list["Records"], cohorts: list["Records"], options: ReadOptions, notes: list[str]
) -> list["Records"]:
    """Return both views' records, by calendar year. Where they agree, the cohorts add only the cells that are new."""
    if not periods or not cohorts:
        return [*periods, *cohorts]
    by_period = pd.concat([_cells(part) for part in periods]).drop_duplicates([*_CELL, "name"])
    cohort_cells = [_cells(part) for part in cohorts]
    pairs = pd.concat(cohort_cells).merge(by_period, on=_CELL, suffixes=("", "_by_period"))
    pairs["agree"] = np.isclose(pairs["value"], pairs["value_by_period"], _RELATIVE_ROUNDING, _ROUNDING)
    agreement = pairs.groupby(["name", "name_by_period"])["agree"].mean()

    twin_of: dict[str, str] = {}
    for (name, other), share in zip(agreement.index, agreement, strict=True):
        if share > 0.98:
            twin_of[name] = other
    for name, other in agreement.index:
        is_namesake = measure_words.without_view(name) == measure_words.without_view(other) or len(agreement) == 1
        if name not in twin_of and is_namesake and options.unusual == "ask":
            raise NeedsAnswer(
                f"{cohorts[0].sheet.place} is by year of birth and {periods[0].sheet.place} by calendar year, but they "
                "give different rates for the same age and year. Are they to be kept as two tables?",
                "unusual",
                "keep",
            )
    if twin_of:
        notes.append(f"{cohorts[0].sheet.file}: the tables by year of birth and by calendar year agree, and are one.")

    populations = {name: (name, code) for part in periods for name, code in part.population.present()}
    namesakes = {name for name, other in agreement.index if name == other and name not in twin_of}
    populations |= {name: (f"{name} by year of birth", "") for name in namesakes}
    taken = pd.MultiIndex.from_frame(by_period[[*_CELL, "name"]])
    joined = []
    for part, cells in zip(cohorts, cohort_cells, strict=True):
        renamed = part.population.map(lambda pair: populations.get(twin_of.get(pair[0], pair[0]), pair))
        cells = cells.assign(name=[renamed.values[code][0] for code in renamed.codes])
        is_new = ~pd.MultiIndex.from_frame(cells[[*_CELL, "name"]]).isin(taken)
        joined.append(replace(part, population=renamed).part(is_new))
    return [*periods, *(part for part in joined if len(part.values))]


def _cells(records: "Records") -> pd.DataFrame:
    def column(values: list[object], codes: np.ndarray) -> np.ndarray:
        return np.array(values)[codes]

    return pd.DataFrame(
        {
            "measure": records.measure,
            "name": column([name for name, _ in records.population.values], records.population.codes),
            "sex": column(records.sex.values, records.sex.codes),
            "year": column([period.middle if period else 0 for period in records.period.values], records.period.codes),
            "age": ages_of(records.age),
            "value": records.values,
        }
    )
