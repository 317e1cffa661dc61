"""The compiled loop that splits each spell into cells. It makes no row for a life-year.

Times are days. A spell runs from its entry up to its exit, and is cut at each anniversary of its anchor: the birth, or
the issue. With `by_year` it is cut at each 1 January too. The sums run over (line, year, step, measure), where a step
is a completed year since the anchor.
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.compiling import compiled

FIRST_YEAR, LAST_YEAR = 1660, 2340
NEW_YEARS = np.arange(FIRST_YEAR - 1970, LAST_YEAR - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
# The measures. `REST` is the time from a death to the next anniversary.
MEASURES_BY_LIVES = 4
DEATHS, TIME, REST, LIVES = range(MEASURES_BY_LIVES)
MEASURES_WITH_AMOUNTS = 10
DEATHS_AMOUNT, TIME_AMOUNT, REST_AMOUNT, TIME_SQUARED, LIVES_AMOUNT, LIVES_SQUARED = range(4, MEASURES_WITH_AMOUNTS)
DAYS_A_YEAR = 365.25
FEBRUARY_29 = 59


def columns_of(sums: Floats) -> dict[str, np.ndarray]:
    """Return the columns of a table of cells, from their sums over (measure, cell)."""
    columns = {
        "deaths": sums[DEATHS].astype(np.int64),
        "exposure": sums[TIME],
        "initial_exposure": sums[TIME] + sums[REST],
        "lives": sums[LIVES].astype(np.int64),
    }
    if len(sums) == MEASURES_BY_LIVES:
        return columns
    return columns | {
        "deaths_amount": sums[DEATHS_AMOUNT],
        "exposure_amount": sums[TIME_AMOUNT],
        "initial_exposure_amount": sums[TIME_AMOUNT] + sums[REST_AMOUNT],
        "exposure_amount_squared": sums[TIME_SQUARED],
        "lives_amount": sums[LIVES_AMOUNT],
        "lives_amount_squared": sums[LIVES_SQUARED],
    }


@compiled
def year_of(day: float, new_years: Floats) -> int:
    """Return the year that a day falls in, as a position in `new_years`."""
    year = int((day - new_years[0]) / 365.2425)
    if day < new_years[year]:
        return year - 1
    return year + 1 if day >= new_years[year + 1] else year


@compiled
def count(
    sums: Floats,
    lines: Ints,
    anchors: Floats,
    entries: Floats,
    exits: Floats,
    died: Bools,
    amounts: Floats,
    window: tuple[float, float, float],
    new_years: Floats,
    first_year: int,
    flags: tuple[bool, bool, bool, bool, bool],
) -> None:
    """Add each spell's time and death to `sums`.

    `window` is the first day, the day after the last, and the exit of a life that has none.
    """
    by_year, by_policy, true_dates, death_ends_cell, exit_day_counts = flags
    start, stop, open_exit = window
    _, years, steps, measures = sums.shape
    # Indexing one axis is nearly twice as fast as taking a view of each cell.
    flat = sums.reshape(-1)
    has_amounts = len(amounts) > 0
    for i in range(len(entries)):
        anchor = anchors[i]
        exit_ = exits[i]
        if np.isnan(exit_):
            exit_ = open_exit - exit_day_counts
        is_death = died[i] and (start < exit_ <= stop if death_ends_cell else start <= exit_ < stop)
        now = max(entries[i], start)
        end = min(exit_ + exit_day_counts, stop)
        if now >= end and not is_death:
            continue
        line = lines[i]
        amount = amounts[i] if has_amounts else 0.0
        year = year_of(now, new_years) if by_year else 0

        # An anniversary is `offset` days into its year, and a day later in a leap year if it `follows_february`.
        anchor_year = 0
        offset = 0.0
        follows_february = False
        if true_dates:
            anchor_year = year_of(anchor, new_years)
            offset = anchor - new_years[anchor_year]
            is_leap = new_years[anchor_year + 1] - new_years[anchor_year] == 366
            follows_february = offset >= FEBRUARY_29 + (is_leap and not by_policy)
            offset -= is_leap and follows_february

        # Two steps early, so that the loop has passed an anniversary by the time it reaches `now`.
        step = int((now - anchor) / DAYS_A_YEAR) - 3
        # The anniversaries on either side of `now`.
        before, after = -np.inf, -np.inf
        while True:
            while after <= now:
                step += 1
                before = after
                if true_dates:
                    next_year = anchor_year + step + 1
                    leap_days = new_years[next_year + 1] - new_years[next_year] - 365
                    after = new_years[next_year] + offset + follows_february * leap_days
                else:
                    after = anchor + DAYS_A_YEAR * (step + 1)
            if by_year and now >= new_years[year + 1]:
                year += 1
            edge = min(after, new_years[year + 1]) if by_year else after
            share = 1 / (after - before) if by_policy else 1 / DAYS_A_YEAR
            time = (min(edge, end) - now) * share
            cell = ((line * years + year - first_year) * steps + step) * measures
            flat[cell + TIME] += time
            flat[cell + LIVES] += 1
            if has_amounts:
                flat[cell + TIME_AMOUNT] += amount * time
                flat[cell + TIME_SQUARED] += amount * amount * time
                flat[cell + LIVES_AMOUNT] += amount
                flat[cell + LIVES_SQUARED] += amount * amount
            # A death on an edge belongs to the cell that starts there.
            if end < edge or (end == edge and (not is_death or death_ends_cell or exit_day_counts)):
                break
            now = edge
        if is_death:
            rest = (after - end) * share
            flat[cell + DEATHS] += 1
            flat[cell + REST] += rest
            if has_amounts:
                flat[cell + DEATHS_AMOUNT] += amount
                flat[cell + REST_AMOUNT] += amount * rest
