"""Deaths and exposure from records, in cells of sex, group, year and age, or policy year.

    central exposure = days observed / 365.25            by policy year: days / the days in that policy year
    initial exposure = central exposure + the time from each death to the next birthday or anniversary

See docs/methods.md#exposure.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError, MortalityError, listing
from mortality_core.experience.cells import YEARS_FROM_ENTRY, Cells, column_named, own_columns
from mortality_core.experience.late_deaths import check_late_deaths
from mortality_core.experience.lives import Lives
from mortality_core.experience.window import check_start, window_of
from mortality_core.rows.calendar import YEAR, date_text, day_of, parts_of
from mortality_core.settings.portfolio import Counting

_MOST_SUMS = 60_000_000
_MOST_STEPS = 131


class _Axis(NamedTuple):
    """Something that the spells are grouped by: each spell's position among the labels, and those labels."""

    codes: Ints
    labels: pd.Index


def count_exposure(lives: Lives, counting: Counting) -> Cells:
    """Split each spell of the records into cells, and sum the deaths and the exposure in each."""
    # Imported here, so that only a count waits for the compiler.
    from mortality_core.experience import counting as loop

    spells = lives.spells
    columns_by = [column_named(name, [*lives.groups, *lives.numbers]) for name in own_columns(counting.by)]
    keys = ["sex", *dict.fromkeys(columns_by)]
    for key in set(keys) & set(lives.numbers):
        raise DataError(f"'{key}' has too many values to group by: the groups would show single people.")
    by_policy = counting.split == "policy-year"
    by_year = lives.has_dates and not by_policy
    has_amounts = "amount" in spells
    window, warnings = window_of(lives, counting)

    entries = spells["entry"].to_numpy()
    births = spells["birth"].to_numpy() if lives.has_dates else np.zeros(len(spells))
    anchors = spells.get("issue", spells["entry"]).to_numpy() if by_policy else births
    axes = {key: _Axis(spells[key].array.codes, spells[key].array.categories) for key in keys}
    if by_policy:
        axes |= _axes_at_issue(births, anchors, lives.has_dates)
    lines, line_labels = _lines(axes)

    last_day = min(max(lives.last_day + 1, window.open_exit), window.stop)
    first_day = min(max(entries.min(), window.start), last_day)
    first_year, last_year = parts_of([first_day, last_day])[0] if by_year else (0, 0)
    open_ages = window.open_exit - births[spells["exit"].isna().to_numpy()]
    if (open_ages > (_MOST_STEPS - 1) * YEAR).any():
        raise DataError(
            f"Some lives with no exit would be over 130 by {date_text(last_day)}. Give their exits, or an earlier end."
        )
    steps = min(int(max(last_day - anchors.min(), 0) / YEAR) + 2, _MOST_STEPS)
    measures = loop.MEASURES_WITH_AMOUNTS if has_amounts else loop.MEASURES_BY_LIVES
    shape = (len(line_labels), last_year - first_year + 1, steps, measures)
    if np.prod(shape) > _MOST_SUMS:
        raise MortalityError(f"{listing(keys)} make {len(line_labels):,} groups, too many to count. Group by fewer.")

    true_dates = lives.has_dates and counting.convention not in ("pyears", "elt")
    death_ends_cell = counting.convention == "pyears"
    exit_day_counts = lives.has_dates and counting.convention == "actxps"
    flags = (by_year, by_policy, true_dates, death_ends_cell, exit_day_counts)
    amounts = spells["amount"].to_numpy() if has_amounts else np.zeros(0)
    columns = (lines, anchors, entries, spells["exit"].to_numpy(), spells["died"].to_numpy(), amounts)
    first_year_position = int(first_year) - loop.FIRST_YEAR if by_year else 0
    sums = np.zeros(shape)
    loop.count(sums, *map(read_only, columns), tuple(window), loop.NEW_YEARS, first_year_position, flags)
    if not sums[..., loop.TIME].any():
        raise DataError(f"No life is observed in the study's window. {lives.name} has {lives.describe()}.")

    line, year, step = np.nonzero(sums[..., loop.LIVES])
    frame = line_labels.iloc[line].reset_index(drop=True)
    if by_policy:
        # A line is labelled with the year and the age at issue.
        if lives.has_dates:
            frame["year"] = frame["year"] + step
        frame["age"] = frame["age"] + step
        frame["duration"] = step + 1
        fractions = np.bincount(lines, _past_birthday(births, anchors, lives.has_dates)) / np.bincount(lines)
        if fractions.round(2).any():
            frame["age_fraction"] = fractions.round(2)[line]
    else:
        if by_year:
            frame["year"] = first_year + year
        frame["age"] = step
    frame = frame.assign(**loop.columns_of(sums[line, year, step].T))
    order = [name for name in (*keys, "year", "age", "duration") if name in frame]
    frame = frame.sort_values(order, ignore_index=True)
    warnings += check_start(frame) + check_late_deaths(lives, window)
    notes = lives.notes
    if by_policy and lives.has_issues is False:
        notes += (YEARS_FROM_ENTRY.found("The records have no date of issue, so policy years run from the entry."),)
    return Cells(lives.name, frame, counting.alone, notes, (*lives.warnings, *warnings), lives.simulated)


def read_only(values: np.ndarray) -> np.ndarray:
    """Return a read-only view, since Numba compiles anew for each mix of writable and read-only arrays."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def _axis_of(numbers: Ints) -> _Axis:
    return _Axis(numbers - numbers.min(), pd.RangeIndex(numbers.min(), numbers.max() + 1))


def _axes_at_issue(births: Floats, issues: Floats, has_dates: bool) -> dict[str, _Axis]:
    """Return the year of issue, if there are dates, and the age last birthday at issue."""
    if not has_dates:
        return {"age": _axis_of((issues // YEAR).astype(np.int64))}
    birth_year, birth_month, birth_day = parts_of(births)
    issue_year, issue_month, issue_day = parts_of(issues)
    is_before_birthday = 100 * issue_month + issue_day < 100 * birth_month + birth_day
    return {"year": _axis_of(issue_year), "age": _axis_of(issue_year - birth_year - is_before_birthday)}


def _past_birthday(births: Floats, issues: Floats, has_dates: bool) -> Floats:
    """Return the part of a year by which each life is past its last birthday at issue."""
    if not has_dates:
        return issues % YEAR / YEAR
    _, month, day = parts_of(births)
    year, _, _ = parts_of(issues)
    this_years = day_of(year, month, day)
    return (issues - np.where(this_years <= issues, this_years, day_of(year - 1, month, day))) / YEAR


def _lines(axes: dict[str, _Axis]) -> tuple[Ints, pd.DataFrame]:
    """Return each spell's position among the combinations of these labels, and a table of those combinations."""
    sizes = [len(axis.labels) for axis in axes.values()]
    if len(axes) == 1:
        lines = axes["sex"].codes
        combinations = np.arange(sizes[0])
    else:
        lines, combinations = pd.factorize(np.ravel_multi_index([axis.codes for axis in axes.values()], sizes))
    positions = np.unravel_index(combinations, sizes)
    labels = {name: axis.labels[codes] for (name, axis), codes in zip(axes.items(), positions, strict=True)}
    return lines.astype(np.int32), pd.DataFrame(labels)
