"""What a column of records seems to hold, by its cells alone. A guess from here is always put as a question."""

from datetime import date

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core.rows.calendar import YEAR, day_named
from mortality_core.rows.columns import Column
from mortality_core.rows.contents import OLDEST_AGE, Holds, what_it_holds
from mortality_core.rows.dates import holds_dates, median_day, sample_days
from mortality_core.rows.labels import has_few_values, word_of
from mortality_core.rows.numbers import numbers_among
from mortality_core.rows.roles import Roles
from mortality_core.rows.sexes import could_be_sexes, holds_a_pair
from mortality_core.rows.vocabulary import status_of
from mortality_core.rows.words import NO, YES, any_of, words_of

_RETIREMENT = any_of("retire-, commence-, jubil-, rentenbeginn-")
NEARLY_ALL = 0.9
ENDS = ("exit-date", "death-date", "status-date")
# A day on which this share of the rows exit is the end of the extract, and no day of deaths.
_SHARED_BY_MANY = 0.1
# Two columns exclude each other if no row has both, where chance would give this many.
_TELLING_ROWS = 5
# An exit that comes this many days before another, in this share of that one's rows, is in doubt.
_WELL_BEFORE, _OFTEN = 31, 0.05


def holds_ages(column: Column) -> bool:
    """Return whether most of a column's cells are numbers that could be ages."""
    values = numbers_among(column)
    return bool(len(values) and np.mean((values >= 0) & (values <= OLDEST_AGE)) > 0.6)


def is_flag(column: Column) -> bool:
    """Return whether nearly all of a column's cells say yes or no."""
    return sum(word_of(text) in YES | NO for text in column.texts) > NEARLY_ALL * len(column.texts)


def names_a_death(column: Column) -> bool:
    """Return whether any of a column's cells is a word for death."""
    return any(status_of(text) == "death" for text in set(column.texts))


def share_with_a_date(column: Column) -> float:
    """Return the share of a column's sample that has a real date."""
    return float(np.isfinite(sample_days(column)).mean())


def could_be_deaths(ends: Floats) -> Bools:
    """Return which days of exit could be those of a death: they are known, and are not a day that many share."""
    is_known = np.isfinite(ends)
    days, counts = np.unique(ends[is_known], return_counts=True)
    return is_known & ~np.isin(ends, days[counts > max(_SHARED_BY_MANY * len(ends), 2)])


def sex_by_cells(columns: list[Column]) -> Roles:
    """Give the role of the sex to the first of these columns that holds both sexes, and little else."""
    return dict.fromkeys([column for column in columns if could_be_sexes(column)][:1], "sex")


def roles_by_cells(free: list[Column], known: Roles) -> Roles:
    """Guess which of the `free` columns have the roles that no `known` column has."""
    roles = known | _times_by_cells(free, set(known.values()))

    def left() -> list[Column]:
        return [column for column in free if column not in roles]

    if "sex" not in roles.values():
        roles |= sex_by_cells(left())
    if not {"status", "death-date"} & set(roles.values()):
        roles |= _deaths_by_cells(left(), roles, [column for column in free if roles.get(column) == "exit-date"])
    tests = {
        "sex": holds_a_pair,
        "id": lambda column: what_it_holds(column) == Holds.IDS,
        "amount": lambda column: what_it_holds(column) == Holds.MONEY,
    }
    for role, test in tests.items():
        if role not in roles.values():
            roles |= dict.fromkeys(list(filter(test, left()))[:1], role)
    return roles


def _times_by_cells(free: list[Column], taken: set[str]) -> Roles:
    """Take the earliest dates as birth and entry, and those of some rows only as exits. Or else take ages likewise."""
    dates = list(filter(holds_dates, free)) or _serial_dates(free)
    dates.sort(key=lambda column: (_is_sparse(column), median_day(column)))
    given_by = {"birth-date": {"birth-date", "entry-age"}, "entry-date": {"entry-date", "issue-date"}}
    starts = [role for role, roles in given_by.items() if not roles & taken]
    needs_an_exit = not taken & {*ENDS, "exit-age", "time"}
    if dates and len(dates) >= len(starts) + needs_an_exit:
        later = dates[len(starts) :]
        exits = list(filter(_is_sparse, later)) or later[-1:] * needs_an_exit
        return dict(zip(dates, starts, strict=False)) | dict.fromkeys(exits, "exit-date")
    ages = sorted(filter(_holds_varied_ages, free), key=lambda column: np.median(numbers_among(column)))
    wanted = [role for role in ("entry-age", "exit-age") if role not in taken]
    adult_ages = [column for column in ages if what_it_holds(column) == Holds.AGES]
    if len(wanted) == 2 and len(adult_ages) == 1 and len(ages) == 2:
        return {ages[0]: "time", ages[1]: "entry-age"}
    return dict(zip(adult_ages if len(adult_ages) >= len(wanted) else ages, wanted, strict=False))


def _serial_dates(free: list[Column]) -> list[Column]:
    """Return the columns of Excel's numbers of days: those of recent decades, and births an adult's age before."""
    days = {column: sample_days(column) for column in free if what_it_holds(column) == Holds.MONEY}
    days = {column: found for column, found in days.items() if not (numbers_among(column) % 1).any()}
    today = day_named(date.today().isoformat())

    def lie_before(earlier: Floats, later: Floats | float, fewest: float, most: float) -> bool:
        years = (later - earlier)[~np.isnan(later - earlier)] / YEAR
        return bool(len(years) and np.mean((years >= fewest) & (years <= most)) >= 0.98)

    recent = [column for column in days if lie_before(days[column], today, -1, 45)]
    if not recent:
        return []
    entries = days[min(recent, key=lambda column: (_is_sparse(column), median_day(column)))]
    births = [column for column in days if column not in recent and lie_before(days[column], entries, 15, 105)]
    # Amounts may pass for births, but are spread more widely beside their size.
    births.sort(key=lambda column: np.std(np.log1p(np.abs(numbers_among(column)))))
    return births[:1] + recent


def _is_sparse(column: Column) -> bool:
    return share_with_a_date(column) < NEARLY_ALL


def _holds_varied_ages(column: Column) -> bool:
    is_varied = not (has_few_values(column) or is_flag(column))
    return holds_ages(column) and is_varied and what_it_holds(column) != Holds.IDS


def _deaths_by_cells(free: list[Column], roles: Roles, guessed_exits: list[Column]) -> Roles:
    """Guess the status. If no column goes with the exits, an exit that only some rows have is the date of death."""
    coded = [column for column in free if has_few_values(column) or is_flag(column) or names_a_death(column)]
    has_ended = could_be_deaths(_earliest_ends(roles, len(free[0].sample))) if free else np.array([], dtype=bool)

    def likeness(column: Column) -> tuple[bool, bool, bool, int, int]:
        """Rank by a word for death, by going with the exits, by yes and no, by short codes, and by standing right."""
        goes_with_exits = _goes_with(column, has_ended)
        return names_a_death(column), goes_with_exits, is_flag(column), -len(column.texts[0]), column.number

    best = max(coded, key=likeness, default=None)
    sparse = list(filter(_is_sparse, guessed_exits))
    if sparse and not (best and any(likeness(best)[:2])):
        births = [sample_days(column) for column, role in roles.items() if role == "birth-date"]
        return {max(sparse, key=lambda column: _mean_age_at(column, births)): "death-date"}
    return {best: "status"} if best else {}


def _mean_age_at(column: Column, births: list[Floats]) -> float:
    ages = sample_days(column) - (births[0] if births else 0)
    return float(np.mean(ages[np.isfinite(ages)])) if np.isfinite(ages).any() else 0.0


def _earliest_ends(roles: Roles, rows: int) -> Floats:
    ends = [sample_days(column) for column, role in roles.items() if role in ENDS]
    return np.fmin.reduce([np.full(rows, np.nan), *ends])


def _goes_with(status: Column, is_marked: Bools) -> bool:
    """Return whether a column's labels tell the marked rows of its sample from the others."""
    shares = pd.Series(is_marked).groupby(np.array(status.sample_texts)).transform("mean").to_numpy()
    if is_marked.all() or not is_marked.any():
        return False
    return bool(np.mean(shares[is_marked] >= NEARLY_ALL) >= NEARLY_ALL and np.mean(shares[~is_marked]) < 0.5)


def unnamed_exits(free: list[Column], roles: Roles) -> list[Column]:
    """Return the free columns of dates that end the observation of some lives sooner than the known columns do.

    Their rows are those of some statuses, or are never those that have another end.
    """
    exits = []
    statuses = [column for column, role in roles.items() if role == "status"]
    entries = [sample_days(column) for column, role in roles.items() if role in ("entry-date", "issue-date")]
    if {"exit-age", "time"} & set(roles.values()):
        return []
    for column in filter(holds_dates, free):
        days = sample_days(column)
        has_it = np.isfinite(days)
        ends = _earliest_ends(roles, len(days))
        is_sooner = ~(ends <= days + _WELL_BEFORE) & ~np.any([days < entry for entry in entries], axis=0)
        if not has_it.any() or np.mean(is_sooner[has_it]) < 0.5:
            continue
        has_end = np.isfinite(ends)
        are_exclusive = not (has_it & has_end).any() and has_it.mean() * has_end.sum() >= _TELLING_ROWS
        if are_exclusive or any(_goes_with(status, has_it) for status in statuses):
            exits.append(column)
    return exits


def retirement_among(entries: list[Column]) -> Column | None:
    """Return the one of two dates of entry that is named as the retirement, if no life is observed before it."""
    named = [column for column in entries if _RETIREMENT.search(words_of(column.name))]
    if len(entries) != 2 or len(named) != 1:
        return None
    (other,) = set(entries) - set(named)
    return None if (sample_days(named[0]) > sample_days(other)).any() else named[0]


def false_exits(roles: Roles) -> list[Column]:
    """Return the exits that every row has, but that lives often outstay, such as the end of a guarantee."""
    exits = [column for column, role in roles.items() if role == "exit-date"]
    if len(exits) < 2:
        return []
    days = {column: sample_days(column) for column in exits}
    sparse = list(filter(_is_sparse, exits))

    def is_outstayed(column: Column, other: Column) -> bool:
        return bool((days[other] > days[column] + _WELL_BEFORE).sum() > max(_OFTEN * np.isfinite(days[other]).sum(), 1))

    return [column for column in exits if column not in sparse and any(is_outstayed(column, other) for other in sparse)]
