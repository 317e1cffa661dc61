"""Records: a field's plain values by calendar year and attained age, whatever its table was arranged by."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio
from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.build import Q_ROUNDING
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.assembly import half_years, views
from mortality_core.data.readers.cells.labels import OLDEST_AGE, UNSTATED, Age, Duration, Period
from mortality_core.data.readers.cells.sheet import Labels, Sheet, address
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import age_basis
from mortality_core.data.readers.meaning.alignment import ages_of
from mortality_core.data.readers.meaning.measures import RATES, Tables, all_fields, short_key
from mortality_core.data.readers.meaning.scales import plain_values

_LABELS = ("population", "sex", "period", "age", "duration", "split")

YEAR_FROM_TITLE = FindingKind(
    "year-from-title", Severity.NOTE, "Reading", "A table has no years, and takes the one in its title or name."
)
ONE_DURATION_TAKEN = FindingKind(
    "one-duration-taken",
    Severity.NOTE,
    "Reading",
    "A select table is read as its ultimate rates, or as those of one policy year.",
)
ONE_POLICY_YEAR_FOR_LIFE = FindingKind(
    "one-policy-year-for-life",
    Severity.CAUTION,
    "Reading",
    "The rates of one policy year of a select table stand for all later years too.",
)
BY_YEAR_OF_BIRTH = FindingKind(
    "by-year-of-birth", Severity.NOTE, "Reading", "A table is by year of birth, and is laid out by calendar year."
)


@dataclass(frozen=True)
class Records:
    """Values of one measure, with their cells and their labels."""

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
    # The month or the cause of each value, where they add up to the population's; as a rule ''.
    split: Labels

    def cell(self, number: int) -> str:
        return address(self.rows[number], self.columns[number]) if self.sheet.has_addresses else f"'{self.title}'"

    def part(self, chosen: Bools) -> "Records":
        if chosen.all():
            return self
        labels: dict[str, Any] = {key: getattr(self, key).take(chosen) for key in _LABELS}
        return replace(self, rows=self.rows[chosen], columns=self.columns[chosen], values=self.values[chosen], **labels)


def as_written(field: Field, options: ReadOptions, notes: list[str]) -> Records:
    """Return a field's records as its table has them. One with no years takes the user's answer, or its title's."""
    values = plain_values(field, options, notes)
    measure = str(field.measure)
    if measure == "p":
        values = np.maximum(1 - values, 0)
        measure = "q"
    answer = options.for_table("year", field.layout.table.keys)
    given = Period(answer) if answer else field.context.period
    labels = _by_age_at_entry(field, options) | {"period": field.labels["period"].map(lambda period: period or given)}
    if not answer and given and None in field.labels["period"].values:
        assumption = f"{field.sheet.file}: a table with no years of its own takes the one in its title or name. "
        notes.append(YEAR_FROM_TITLE.found(assumption, flags.DATA_YEAR, " changes it."))
    records = Records(field.sheet, field.title, measure, field.rows, field.columns, values, split=field.split, **labels)
    return records.part(np.isfinite(values))


def _by_age_at_entry(field: Field, options: ReadOptions) -> dict[str, Labels]:
    """Return a field's labels. Those of a select table get its ages as the ages at entry."""
    labels = field.labels
    if field.measure not in ("q", "m") or not any(labels["duration"].present()):
        return labels
    if _kind_of_ages(field, options) == "entry":
        return labels
    return labels | {"age": _ages_moved(labels["age"], labels["duration"], -1)}


def _kind_of_ages(field: Field, options: ReadOptions) -> str:
    """Return whether a select table's ages are at 'entry' or 'attained', or ask if nothing says so."""
    name = field.layout.age_name.lower()
    if options.ages_are:
        return options.ages_are
    if name.startswith("att"):
        return "attained"
    if re.search(r"iss|entry|\[x\]", name):
        return "entry"
    # Along a row by age at entry the lives grow older, so the last step is at least a year's ageing.
    *_, before, last = [*field.sample[:1], *field.sample]
    last_step = known_mean(ratio(last, before)[field.ages > 40], 0)
    ageing = known_mean(ratio(last[1:], last[:-1])[field.ages[1:] > 40], 0)
    is_attained = last_step < 0.99 * ageing or field.heads[-1].name.endswith("+")
    raise NeedsAnswer(
        f"{field.sheet.place} is a select table. Are its rows by age at entry, or by attained age?",
        "ages_are",
        "attained" if is_attained else "entry",
    )


def _ages_moved(ages: Labels, durations: Labels, direction: int) -> Labels:
    """Return the ages with the years since entry added, or taken off if `direction` is -1."""

    def moved(pair: tuple[Age | None, Duration | None]) -> Age | None:
        age, duration = pair
        if age is None or duration is None:
            return age
        return Age(age.start + direction * duration.elapsed, age.width)

    return ages.beside(durations).map(moved)


def records_of(tables: Tables, age_bases: dict[Field, str], options: ReadOptions, notes: list[str]) -> list[Records]:
    """Return the records of all the fields, by calendar year and exact attained age."""
    written = {field: as_written(field, options, notes) for field in all_fields(tables)}
    written = {field: records for field, records in written.items() if len(records.values)}
    yearless = {field for field, records in written.items() if None in records.period.present()}
    undated = [fields for fields in tables if yearless.intersection(fields)]
    if undated:
        years = [period.middle for records in written.values() for period in records.period.present() if period]
        proposal = {short_key(fields, tables): max(years, default=2020) for fields in undated}
        raise NeedsAnswer(
            f"{undated[0][0].sheet.place} has no column of years, and names none in its title. Which year is it for?",
            "year",
            options.proposing("year", proposal, alone=len(undated) == len(tables)),
        )
    periods, cohorts = [], []
    for field, records in written.items():
        for part in by_exact_age(records, field, age_bases[field], tables, notes):
            if field.layout.by_birth:
                cohorts.append(_by_calendar_year(part, field, notes))
            else:
                periods.append(part)
    return _one_duration(views.as_one_table(periods, cohorts, options, notes), options, notes)


def by_exact_age(records: Records, field: Field, basis: str, tables: Tables, notes: list[str]) -> list[Records]:
    """Return a field's records by exact age. Beside rates that are moved, lx and ax are of no more use."""
    if basis == age_basis.BY_NAME:
        is_moved = records.population.where(lambda population: age_basis.basis_in_name(population[0]))
        moved = by_exact_age(records.part(is_moved), field, "last", tables, notes)
        return [part for part in (records.part(~is_moved), *moved) if len(part.values)]
    if basis not in half_years.SHIFTED:
        return [records]
    notes.append(age_basis.note_on(basis, field.sheet.file))
    has_rates = any(other.measure in RATES and other.layout is field.layout for other in all_fields(tables))
    if records.measure == "ax" or (records.measure == "lx" and has_rates):
        return []
    if records.measure == "lx":
        records = _as_q(records, field)
    return [replace(records, values=_moved(records, field, basis))]


def _moved(records: Records, field: Field, basis: str) -> Floats:
    """Return the values at exact ages. An open group, and a q of 1, stay as they are."""
    width_at = dict(zip(field.ages.tolist(), field.widths.tolist(), strict=True))
    is_moved = records.age.where(lambda age: age and age.width in (UNSTATED, width_at.get(age.start)))
    is_q = records.measure.startswith("q")
    if is_q:
        is_moved &= records.values < 1
    part = records.part(is_moved)
    if not len(part.values):
        return records.values
    ages, age = np.unique(ages_of(part.age), return_inverse=True)
    widths = np.array([width_at.get(start, 1) for start in ages.tolist()])
    schedule = _schedules(part)

    # A central rate is for each year of its group, and the age 0 that is reached in the year lasts half of one.
    is_m = records.measure == "m"
    years = widths - 0.5 * ((ages == 0) & (basis == "reached"))
    amounts = np.full((schedule.max() + 1, len(ages)), np.nan)
    amounts[schedule, age] = -np.log1p(-part.values) if is_q else part.values * (years[age] if is_m else 1)
    moved = half_years.at_exact_ages(amounts, basis, ages, widths)[schedule, age]
    values = records.values.copy()
    values[is_moved] = -np.expm1(-moved) if is_q else moved / (widths[age] if is_m else 1)
    return values


def _schedules(records: Records) -> Ints:
    """Return a number for each value's run of ages."""
    labels = records.population.beside(records.sex).beside(records.period).beside(records.duration)
    return labels.beside(records.split).merged().codes.astype(np.int64)


def _by_calendar_year(records: Records, field: Field, notes: list[str]) -> Records:
    """Return records by year of birth as records by calendar year: those born in c are aged x in c + x."""
    starts = sorted({age.start for age in records.age.present()})
    if len(starts) > 1 and np.median(np.diff(starts)) > 1:
        raise DataError(
            f"{records.sheet.place} is by year of birth and in age groups, so its cells belong to no calendar year. "
            "Use the table by single ages, or the one by period."
        )
    if records.measure == "lx":
        records = _as_q(records, field)
    placing = f"{records.sheet.file} is by year of birth: age x of those born in year c stands in year c + x."
    notes.append(BY_YEAR_OF_BIRTH.found(placing))

    def calendar_year(pair: tuple[Period | None, Age | None]) -> Period | None:
        born, age = pair
        return Period(born.middle + age.start) if born and age else None

    return replace(records, period=records.period.beside(records.age).map(calendar_year).merged())


def _as_q(survivors: Records, field: Field) -> Records:
    """Return the q that a cohort's survivors give, since they mean nothing along a calendar year.

    It is a measure of its own, so that a q which the table gives can stand before it.
    """
    ages = ages_of(survivors.age)
    keys = _schedules(survivors) * 1000 + ages
    next_keys = keys + field.widths[np.minimum(np.searchsorted(field.ages, ages), len(field.ages) - 1)]
    order = np.argsort(keys)
    following = order[np.minimum(np.searchsorted(keys[order], next_keys), len(keys) - 1)]
    is_known = (keys[following] == next_keys) & (survivors.values > 0)
    q = 1 - survivors.values[following] / np.where(is_known, survivors.values, 1)
    rises = is_known & (q < -Q_ROUNDING) & (survivors.values[following] > survivors.values + 1)
    if rises.any():
        place = survivors.sheet.at(survivors.rows[following[rises.argmax()]])
        raise DataError(f"{place}: lx rises with age, but survivors can only fall.")
    return replace(survivors, measure="q of survivors", values=np.clip(q, 0, 1)).part(is_known)


def _one_duration(records: list[Records], options: ReadOptions, notes: list[str]) -> list[Records]:
    """Return a select table's rates for one duration, by attained age. Other records are returned as they are.

    That is the policy year asked for, or else the ultimate rates, or else the last policy year.
    """
    select = [part for part in records if any(part.duration.present())]
    if not select:
        if options.duration:
            raise DataError(flags.DURATION + " is for select tables, and these have no durations.")
        return records
    if any(part.measure not in ("q", "m") for part in select):
        # Counts by duration are by attained age already, and each duration is a group of lives.
        return [_named_by_duration(part) for part in records]

    def is_ultimate(duration: Duration | None) -> bool:
        return duration is None or duration.is_ultimate

    durations = {duration for part in select for duration in part.duration.present()}
    years = 1 + max(duration.elapsed for duration in durations if not is_ultimate(duration))
    has_ultimate = len(select) < len(records) or any(map(is_ultimate, durations))
    if options.duration and options.duration > years:
        raise DataError(f"The select period has {years} years, so there is no duration {options.duration}.")
    policy_year = options.duration or (None if has_ultimate else years)
    used = f"the rates of policy year {policy_year} are" if policy_year else "its ultimate rates are"
    assumption = f"{select[0].sheet.file} is a select table with {years} policy years; {used} used, by attained age. "
    notes.append(ONE_DURATION_TAKEN.found(assumption, flags.DURATION, " chooses a policy year."))
    if options.duration:
        notes.append(
            ONE_POLICY_YEAR_FOR_LIFE.found(
                f"These data hold the rates of policy year {policy_year} at every age, so a life table or an annuity "
                "keeps them for life. To let a life move on to the ultimate rates, use the table as a basis."
            )
        )

    def is_wanted(duration: Duration | None) -> bool:
        return duration == Duration(policy_year - 1) if policy_year else is_ultimate(duration)

    parts = [part.part(part.duration.where(is_wanted)) for part in records]
    parts = [replace(part, age=_ages_moved(part.age, part.duration, 1)) for part in parts if len(part.values)]
    return [part.part(part.age.where(lambda age: age and age.start <= OLDEST_AGE)) for part in parts]


def _named_by_duration(records: Records) -> Records:
    def named(pair: Any) -> tuple[str, str]:
        (name, code), duration = pair
        return (f"{name} duration {duration.elapsed}", "") if duration else (name, code)

    return replace(records, population=records.population.beside(records.duration).map(named))


def cell_table(records: Records, by_birth: bool) -> pd.DataFrame:
    """Return a row for each value, labelled as its table has it."""

    def column(labels: Labels, pick: Callable[[Any], Any], dtype: str) -> Any:
        picked = [None if value is None else pick(value) for value in labels.values]
        return pd.array(picked, dtype=dtype).take(labels.codes)

    def name(pair: tuple[tuple[str, str], str]) -> str:
        (population, _), split = pair
        return f"{population} {split}" if split else population

    def policy_year(duration: Duration) -> int | None:
        return None if duration.is_ultimate else duration.elapsed + 1

    years = column(records.period, lambda period: period.middle, "Int64")
    nothing = pd.array([None] * len(years), dtype="Int64")
    # An ultimate rate beside select ones stands in the row of the age at entry.
    ultimate = records.duration.map(lambda duration: duration if duration and duration.is_ultimate else None)
    ages = _ages_moved(records.age, ultimate, 1)
    return pd.DataFrame(
        {
            "population": column(records.population.beside(records.split), name, "str"),
            "sex": column(records.sex, str, "str"),
            "year": nothing if by_birth else years,
            "birth_year": years if by_birth else nothing,
            "age": column(ages, lambda age: age.start, "Int64"),
            "duration": column(records.duration, policy_year, "Int64"),
            "measure": records.measure,
            "value": records.values,
            "cell": [f"{records.sheet.place}, {records.cell(number)}" for number in range(len(years))],
        }
    )
