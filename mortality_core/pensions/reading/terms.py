"""The terms of each policy in one table of a book: in years, in fractions and as a year's amount."""

import re

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.pensions.book import OWN_COLUMNS, TRANCHE_COLUMN, USUAL
from mortality_core.pensions.contracts import clashes
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.amounts import read_amounts, yearly_amounts
from mortality_core.pensions.reading.forms import read_forms
from mortality_core.pensions.reading.frequencies import read_frequencies
from mortality_core.pensions.reading.increases import read_increases
from mortality_core.pensions.reading.looks import today
from mortality_core.pensions.reading.remarks import read_remarks
from mortality_core.pensions.reading.repeats import marks_of_repeats
from mortality_core.pensions.reading.spouses import has_spouse, settle_spouses
from mortality_core.pensions.reading.starts import settle_starts
from mortality_core.pensions.reading.statuses import read_statuses
from mortality_core.pensions.reading.summaries import policy_rows
from mortality_core.pensions.reading.table import Table, title_of, without_unread
from mortality_core.pensions.reading.timings import read_timings
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.calendar import day_of, parts_of
from mortality_core.rows.columns import OVERLONG, UNREAD
from mortality_core.rows.dates import settle_dates
from mortality_core.rows.labels import group_name, groups_in
from mortality_core.rows.sexes import SEXES, sexes_in

# The roles of dates, and the names of their columns among the policies.
_DATES = {
    "birth-date": "birth",
    "spouse-birth-date": "spouse_birth",
    **{role: role.replace("-", "_") for role in ("start-date", "purchase-date", "end-date", "guarantee-end-date")},
}
# The roles whose numbers stand among the policies as they are read.
_NUMBERS = (
    *("reversion", "guarantee", "guarantee-left", "age", "spouse-age"),
    *("start-age", "end-age", "deferred", "term", "term-left"),
)
# The names of columns among the policies and in their results, which no group may take.
_RESERVED = {*OWN_COLUMNS, "fault", "value", "duration", "policies", "age_band", "status", "_name", "_month", "_ending"}


def rows_of(table: Table, *, is_one_of_several: bool) -> pd.DataFrame:
    """Return the terms, place, id and groups of each row that is meant as a policy, and its fault or ''."""
    if not table.size:
        raise DataError(f"{table.place} has no rows under its header.")
    is_overlong = table.source.overlong_rows()
    if is_overlong is not None:
        table.fault(is_overlong, OVERLONG)
    rows = pd.DataFrame(_dates(table), index=pd.RangeIndex(table.size))
    for role in _NUMBERS:
        for column in table.columns(role):
            rows[role.replace("-", "_")] = table.numbers(column, role)
    has_age = rows.reindex(columns=["birth", "age"]).notna().any(axis=1).to_numpy()
    table.fault(~has_age, "no date of birth or age")
    written = read_amounts(table)
    is_policy = policy_rows(table, has_age, written)
    is_survivor = read_statuses(table, rows, is_one_of_several=is_one_of_several)
    _read_sexes(table, rows)
    for role in ("benefit", "lives", "spacing"):
        for column in table.columns(role):
            rows[role] = table.words(column, role, str(USUAL[role]), " or ".join(vocabulary.CELL_WORDS[role]))
    read_timings(table, rows)
    read_forms(table, rows)
    read_frequencies(table, rows)
    yearly = yearly_amounts(table, rows, written)
    read_increases(table, rows, yearly)
    settle_spouses(table, rows, yearly, is_survivor)
    settle_starts(table, rows, written)
    read_remarks(table, rows)
    _check_clashes(table, rows)
    row_numbers = pd.Series(np.arange(table.size) + table.source.first_row)
    ids, groups = _ids(table, row_numbers), _groups(table, is_policy)
    rows = rows.assign(
        file=table.place,
        row=row_numbers,
        fault=table.faults,
        id=ids,
        _ending=table.endings,
        **marks_of_repeats(table, ids),
    )
    return _in_order(rows)[is_policy].assign(**groups)


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their dates of birth first, and then their amounts."""
    first = [name for name in (*_DATES.values(), "amount", "indexation") if name in rows]
    return rows[[*first, *(name for name in rows if name not in first)]]


def _dates(table: Table) -> dict[str, Floats]:
    roles = table.draft.roles
    days_by_role = settle_dates(roles, table.answers, table.place, table.account.notes, entry=today())
    for role, days in days_by_role.items():
        table.fault_errors(table.columns(role)[0])
        table.fault(days == UNREAD, f"the {title_of(role)} cannot be read")
    if "death-date" in days_by_role:
        days = days_by_role["death-date"]
        has_died = np.isfinite(days) & (days != UNREAD)
        table.end(has_died, "death", "a date of death")
        table.account.days_of_death += days[has_died].tolist()
    dates = {}
    for role, name in _DATES.items():
        if role in days_by_role:
            dates[name] = without_unread(days_by_role[role])
        if name in dates and "birth" in dates and not role.endswith("birth-date"):
            dates[name] = _after_birth(table, role, dates[name], dates["birth"])
    return dates


def _after_birth(table: Table, role: str, days: Floats, births: Floats) -> Floats:
    """Return a policy's dates, none of which can come before the birth. So 01/04/37 is in 2037."""
    is_too_early = days < births
    if not is_too_early.any():
        return days
    (look,) = table.draft.having(role)
    if look.share(re.compile(r"\d{4}").search) > 0:
        table.fault(is_too_early, f"the {title_of(role)} is before the birth")
        return days
    table.note(f"'{look.column.key}': a year of two digits that would come before the birth is a century later.")
    year, month, day = parts_of(np.nan_to_num(days))
    return np.where(is_too_early, day_of(year + 100, month, day), days)


def _read_sexes(table: Table, rows: pd.DataFrame) -> None:
    rows["sex"] = _sexes(table, "sex")
    table.fault(rows["sex"] == "unknown", "no sex")
    if table.column("spouse-sex"):
        rows["spouse_sex"] = _sexes(table, "spouse-sex").rename_categories({"unknown": "other"})


def _sexes(table: Table, role: str) -> pd.Categorical:
    """Return each row's sex, or its spouse's. The cell of a row with a fault is not read, so it asks nothing."""
    sexes = pd.Categorical.from_codes(np.full(table.size, SEXES.index("unknown")), pd.Index(SEXES))
    column, answers, account = table.column(role), table.answers, table.account
    if column is None:
        sexes[:] = answers.sexes[NO_LABEL]
    elif table.is_sound.any():
        if role == "spouse-sex":
            answers = answers.but(sexes={label: sex for label, sex in answers.sexes.items() if label != NO_LABEL})
        sexes[table.is_sound] = sexes_in(column, table.is_sound, answers, table.place, account.notes, account.doubts)
        table.fault_errors(column)
    return sexes


def _check_clashes(table: Table, rows: pd.DataFrame) -> None:
    """Give a fault to each row whose terms cannot hold together."""
    usual_terms = {name: USUAL[name] for name in ("reversion", "lives", "benefit", "guarantee", "term")}
    terms = rows.assign(**{name: usual for name, usual in usual_terms.items() if name not in rows})
    for fault, is_faulty in clashes(terms, has_spouse(rows)).items():
        table.fault(is_faulty, fault)


def _ids(table: Table, row_numbers: pd.Series) -> pd.Series:
    """Return the ids as text. Without ids, a policy is known by its row."""
    column = table.column("id")
    if column is None:
        return "row " + row_numbers.astype("str")
    cells = column.load().reset_index(drop=True)
    if cells.dtype == object or pd.api.types.is_float_dtype(cells):
        cells = cells.map(text_of, na_action="ignore")
    ids = cells.astype("str").fillna("").str.strip()
    if ids.str.startswith("#").any():
        table.fault_errors(column)
    return ids


def _groups(table: Table, is_policy: Bools) -> dict[str, pd.Categorical | Floats]:
    """Return the columns to group by. Statuses under a header such as 'Type' are a group too."""
    groups = {}
    for column in (*table.columns("group"), *table.draft.also_groups):
        name = group_name(column, _RESERVED)
        groups[f"{name} group" if TRANCHE_COLUMN.fullmatch(name) else name] = groups_in(
            column, is_policy, table.answers, table.place, table.account.notes
        )
        if name.casefold() == "population":
            # Of the groups, this alone changes a value.
            table.fault_errors(column)
    return groups
