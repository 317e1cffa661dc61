"""What a column of records seems to hold, by its cells alone."""

import numpy as np

from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.rows.columns import Column
from mortality_core.rows.dates import holds_dates, median_day
from mortality_core.rows.labels import has_few_values
from mortality_core.rows.numbers import numbers_among
from mortality_core.rows.roles import Roles
from mortality_core.rows.vocabulary import status_of
from mortality_core.rows.words import NO, YES

_OLDEST = 130


def holds_ages(column: Column) -> bool:
    """Return whether most of a column's cells are numbers that could be ages."""
    values = numbers_among(column)
    return bool(len(values) and np.mean((values >= 0) & (values <= _OLDEST)) > 0.6)


def is_flag(column: Column) -> bool:
    """Return whether nearly all of a column's cells say yes or no."""
    return sum(plain(text) in YES | NO for text in column.texts) > 0.9 * len(column.texts)


def names_a_death(column: Column) -> bool:
    """Return whether any of a column's cells is a word for death."""
    return any(status_of(text) == "death" for text in set(column.texts))


def counts_rows(column: Column) -> bool:
    """Return whether a column only numbers the rows."""
    return len(column.texts) > 2 and bool((np.diff(numbers_among(column)) == 1).all())


def sex_by_cells(columns: list[Column]) -> Roles:
    """Give the role of the sex to the first of these columns that holds both sexes, and little else."""
    for column in columns:
        sexes = [vocabulary.sex_in(text) for text in column.texts[:200]]
        if {"male", "female"} <= set(sexes) and sum(sex in ("male", "female") for sex in sexes) > 0.9 * len(sexes):
            return {column: "sex"}
    return {}


def roles_by_cells(free: list[Column], taken: set[str]) -> Roles:
    """Guess which of the `free` columns have the roles that are not yet `taken`."""
    guessed = _times_by_cells(free, taken)
    if "sex" not in taken:
        guessed |= sex_by_cells([column for column in free if column not in guessed])
    if not taken & {"status", "death-date"}:
        coded = [column for column in free if column not in guessed and (has_few_values(column) or is_flag(column))]
        if coded:
            guessed[max(coded, key=_likeness_to_a_status)] = "status"
    return guessed


def _times_by_cells(free: list[Column], taken: set[str]) -> Roles:
    """Take dates, in the order of their medians, as birth, entry and exit. With too few dates, take ages likewise."""
    dates = sorted(filter(holds_dates, free), key=median_day)
    wanted = [role for role in ("birth-date", "entry-date", "exit-date") if role not in taken]
    if len(dates) >= len(wanted):
        return dict(zip(dates, wanted, strict=False))
    ages = sorted(filter(_holds_varied_ages, free), key=lambda column: np.median(numbers_among(column)))
    wanted = [role for role in ("entry-age", "exit-age") if role not in taken]
    return dict(zip(ages, wanted, strict=False))


def _holds_varied_ages(column: Column) -> bool:
    return holds_ages(column) and not (has_few_values(column) or is_flag(column) or counts_rows(column))


def _likeness_to_a_status(column: Column) -> tuple[bool, bool, int, int]:
    """Rank a column by a word for death, then by yes and no, then by short codes, and then by standing to the right."""
    return names_a_death(column), is_flag(column), -len(column.texts[0]), column.number
