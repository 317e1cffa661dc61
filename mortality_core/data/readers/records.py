"""From fields to records: plain values by calendar year and attained age, whatever the table was arranged by."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio
from mortality_core._util.errors import DataError
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.labels import OLDEST_AGE, Age, Period
from mortality_core.data.readers.measures import Tables, short_key
from mortality_core.data.readers.scales import plain_values
from mortality_core.data.readers.sheet import Labels, Sheet, address

_LABELS = ("population", "sex", "period", "age", "duration")


@dataclass(frozen=True)
class Records:
    """Values of one measure, and their cells. A duration is (years since entry, whether the rate is ultimate)."""

    sheet: Sheet
    title: str
    measure: str
    rows: Ints
    columns: Ints
    values: Floats
    population: Labels
    sex: Labels
    period: Labels
    age: Labels
    duration: Labels

    def cell(self, number: int) -> str:
        return address(self.rows[number], self.columns[number]) if self.sheet.has_addresses else f"'{self.title}'"

    def part(self, chosen: Bools) -> "Records":
        if chosen.all():
            return self
        labels: dict[str, Any] = {key: getattr(self, key).take(chosen) for key in _LABELS}
        return replace(self, rows=self.rows[chosen], columns=self.columns[chosen], values=self.values[chosen], **labels)


def as_written(field: Field, options: ReadOptions, notes: list[str]) -> Records:
    """With the year of the title or the answer, if the table has none of its own."""
    values, measure = plain_values(field, options, notes), str(field.measure)
    if measure == "p":
        values, measure = np.maximum(1 - values, 0), "q"
    answer = options.for_table("year", field.layout.table.keys)
    given = Period(answer) if answer else field.context.period
    labels = _by_age_at_entry(field, options) | {"period": field.labels["period"].map(lambda period: period or given)}
    if not answer and given and None in field.labels["period"].values:
        notes.append(
            f"{field.sheet.file}: a table with no years of its own takes the one in its title or name. "
            "--data-year changes it."
        )
    return Records(field.sheet, field.title, measure, field.rows, field.columns, values, **labels).part(
        np.isfinite(values)
    )


def _by_age_at_entry(field: Field, options: ReadOptions) -> dict[str, Labels]:
    """A select table's labels, with its ages as those at entry."""
    labels = field.labels
    if field.measure not in ("q", "m") or not any(labels["duration"].present()):
        return labels
    name = field.layout.age_name.lower()
    said = "attained" if name.startswith("att") else "entry" if re.search(r"iss|entry|\[x\]", name) else None
    if not (kind := options.ages_are or said):
        # Along a row by age at entry the lives grow older, so the last step is at least a year's ageing.
        *_, before, last = [*field.sample[:1], *field.sample]
        is_flat = known_mean(ratio(last, before)[field.ages > 40], 0) < 0.99 * known_mean(
            ratio(last[1:], last[:-1])[field.ages[1:] > 40], 0
        )
        raise NeedsAnswer(
            f"{field.sheet.place} is a select table. Are its rows by age at entry, or by attained age?",
            "ages_are",
            "attained" if is_flat or field.heads[-1].name.endswith("+") else "entry",
        )
    if kind == "entry":
        return labels
    entry = (
        labels["age"]
        .beside(labels["duration"])
        .map(lambda pair: pair[0] and Age(pair[0].start - (pair[1][0] if pair[1] else 0), pair[0].width))
    )
    return labels | {"age": entry}


def records_of(tables: Tables, options: ReadOptions, notes: list[str]) -> list[Records]:
    pairs = [(f, own) for fields in tables for f in fields if len((own := as_written(f, options, notes)).values)]
    yearless = {f for f, r in pairs if None in r.period.present()}
    if undated := [fields for fields in tables if yearless.intersection(fields)]:
        years = [period.middle for _, r in pairs for period in r.period.present() if period]
        proposal = {short_key(fields, tables): max(years, default=2020) for fields in undated}
        raise NeedsAnswer(
            f"{undated[0][0].sheet.place} has no column of years, and names none in its title. Which year is it for?",
            "year",
            options.proposing("year", proposal, alone=len(undated) == len(tables)),
        )
    records = [_by_calendar_year(r, notes) if is_by_birth(f, options) else r for f, r in pairs]
    return _one_duration(records, options, notes)


def is_by_birth(field: Field, options: ReadOptions) -> bool:
    if options.years_are or field.layout.by_birth is not None:
        return options.years_are == "birth" if options.years_are else bool(field.layout.by_birth)
    words = field.context.words
    has_year_column = "year" in field.layout.label_columns.values()
    if vocabulary.BY_BIRTH.search(words) and not (has_year_column and "cohort" not in words):
        return True
    if found := vocabulary.MAYBE_BY_BIRTH.search(words):
        # A generational table by calendar year runs far into the future; years of birth do not.
        years = [period.first for period in field.labels["period"].present() if period]
        is_calendar = "period" in words.split() or min(years, default=0) > 1975 or has_year_column
        raise NeedsAnswer(
            f"{field.sheet.place} speaks of '{found[0]}'. Are its years calendar years, or years of birth?",
            "years_are",
            "calendar" if is_calendar else "birth",
        )
    return False


def _by_calendar_year(records: Records, notes: list[str]) -> Records:
    """Those born in year c are aged x in year c + x."""
    starts = sorted({age.start for age in records.age.present()})
    if len(starts) > 1 and np.median(np.diff(starts)) > 1:
        raise DataError(
            f"{records.sheet.place} is by year of birth and in age groups, so its cells belong to no calendar year. "
            "Use the table by single ages, or the one by period."
        )
    if records.measure == "lx":
        records = _as_q(records)
    notes.append(f"{records.sheet.file} is by year of birth: age x of those born in year c stands in year c + x.")
    years = records.period.beside(records.age).map(
        lambda pair: pair[0] and pair[1] and Period(pair[0].middle + pair[1].start)
    )
    return replace(records, period=years.merged())


def _as_q(survivors: Records) -> Records:
    """A cohort's survivors mean nothing along a calendar year, so they give q first. A given q stands before it."""
    cohort = survivors.population.beside(survivors.sex).beside(survivors.period).merged().codes.astype(np.int64)
    keys = cohort * 1000 + np.array([age.start if age else 0 for age in survivors.age.values])[survivors.age.codes]
    order = np.argsort(keys)
    following = order[np.minimum(np.searchsorted(keys[order], keys + 1), len(keys) - 1)]
    is_known = (keys[following] == keys + 1) & (survivors.values > 0)
    q = 1 - survivors.values[following] / np.where(is_known, survivors.values, 1)
    return replace(survivors, measure="q of survivors", values=np.clip(q, 0, 1)).part(is_known)


def _one_duration(records: list[Records], options: ReadOptions, notes: list[str]) -> list[Records]:
    """From a select table, the ultimate rates, the policy year asked for, or else the last one; by attained age."""
    select = [r for r in records if any(r.duration.present())]
    if not select:
        if options.duration:
            raise DataError("--duration is for select tables, and these have no durations.")
        return records
    if any(r.measure != "q" and r.measure != "m" for r in select):
        # Counts by duration are by attained age already, and each duration is a group of lives.
        return [_named_by_duration(r) for r in records]
    durations = {duration for r in select for duration in r.duration.present()}
    years = 1 + max(duration[0] for duration in durations if duration and not duration[1])
    has_ultimate = len(select) < len(records) or any(duration is None or duration[1] for duration in durations)
    if options.duration and options.duration > years:
        raise DataError(f"The select period has {years} years, so there is no duration {options.duration}.")
    wanted = options.duration or (None if has_ultimate else years)
    used = f"the rates of policy year {wanted} are" if wanted else "its ultimate rates are"
    notes.append(
        f"{select[0].sheet.file} is a select table with {years} policy years; {used} used, by attained age. "
        "--duration chooses a policy year."
    )

    def is_wanted(duration: Any) -> bool:
        return duration == (wanted - 1, False) if wanted else duration is None or duration[1]

    def attained(pair: Any) -> Age | None:
        age, duration = pair
        return age and Age(age.start + (duration[0] if duration else 0), age.width)

    parts = [r.part(r.duration.where(is_wanted)) for r in records]
    parts = [replace(r, age=r.age.beside(r.duration).map(attained)) for r in parts if len(r.values)]
    return [r.part(r.age.where(lambda age: age and age.start <= OLDEST_AGE)) for r in parts]


def _named_by_duration(records: Records) -> Records:
    def named(pair: Any) -> tuple[str, str]:
        (name, code), duration = pair
        return (f"{name} duration {duration[0]}", "") if duration else (name, code)

    return replace(records, population=records.population.beside(records.duration).map(named))


def cell_table(records: Records, by_birth: bool) -> pd.DataFrame:
    """A row for each value, labelled as its table has it."""

    def column(labels: Labels, pick: Callable[[Any], Any], dtype: str) -> Any:
        return pd.array([None if value is None else pick(value) for value in labels.values], dtype=dtype).take(
            labels.codes
        )

    years = column(records.period, lambda period: period.middle, "Int64")
    nothing = pd.array([None] * len(years), dtype="Int64")
    # An ultimate rate beside select ones stands in the row of the age at entry.
    ages = records.age.beside(records.duration).map(
        lambda pair: pair[0] and pair[0].start + (pair[1][0] if pair[1] and pair[1][1] else 0)
    )
    return pd.DataFrame(
        {
            "population": column(records.population, lambda pair: pair[0], "str"),
            "sex": column(records.sex, str, "str"),
            "year": nothing if by_birth else years,
            "birth_year": years if by_birth else nothing,
            "age": column(ages, int, "Int64"),
            "duration": column(records.duration, lambda duration: None if duration[1] else duration[0] + 1, "Int64"),
            "measure": records.measure,
            "value": records.values,
            "cell": [f"{records.sheet.place}, {records.cell(n)}" for n in range(len(years))],
        }
    )
