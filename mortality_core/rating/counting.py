"""The compiled loop that sums each spell's actual and expected deaths into a factor model's cells.

Times are days. A spell is cut at each birthday, at each 1 January, and at the first anniversaries of its retirement.
The sums run over (line, period, band of ages, class of years retired, measure).
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.compiling import compiled
from mortality_core.experience.counting import DAYS_A_YEAR, FEBRUARY_29, year_of

MEASURES = ("deaths", "exposure", "expected", "deaths_amount", "expected_amount", "variance_amount")


@compiled
def _birthday(birth: float, age: int, new_years: Floats) -> float:
    """Return the day on which a life reaches this age. Without a calendar, a year has 365.25 days."""
    if not len(new_years):
        return birth + DAYS_A_YEAR * age
    year = year_of(birth, new_years)
    offset = birth - new_years[year]
    leap_days = new_years[year + 1] - new_years[year] - 365
    if offset >= FEBRUARY_29 + leap_days:
        offset += new_years[year + age + 1] - new_years[year + age] - 365 - leap_days
    return new_years[year + age] + offset


@compiled
def count(
    sums: Floats,
    spells: tuple[Ints, Ints, Floats, Floats, Floats, Floats, Bools, Floats],
    window: tuple[float, float, float],
    hazards: Floats,
    places: tuple[Ints, Ints, Ints],
    new_years: Floats,
    first_year: int,
) -> None:
    """Add each spell to `sums`, wherever it has a hazard.

    `hazards` runs over (sex, year, age, policy year), with the ultimate rates at 0. `places` has the period of each
    year, the band of each age, and the class of each completed year of retirement, whose last holds from then on.
    """
    lines, sexes, births, retirements, entries, exits, died, amounts = spells
    period_of, band_of, class_of = places
    start, stop, open_exit = window
    _, years, ages, policy_years = hazards.shape
    long_retired = len(class_of) - 1
    for i in range(len(entries)):
        exit_ = open_exit if np.isnan(exits[i]) else exits[i]
        is_death = died[i] and start <= exit_ < stop
        now, end = max(entries[i], start), min(exit_, stop)
        if sexes[i] < 0 or (now >= end and not is_death):
            continue
        age = max(int((now - births[i]) / DAYS_A_YEAR) - 2, -1)
        year = year_of(now, new_years) if len(new_years) else 0
        next_birthday = -np.inf
        while True:
            while next_birthday <= now:
                age += 1
                next_birthday = _birthday(births[i], age + 1, new_years)
            edge = next_birthday
            if len(new_years):
                year += now >= new_years[year + 1]
                edge = min(edge, new_years[year + 1])
            retired = long_retired
            if now - retirements[i] < long_retired * DAYS_A_YEAR:
                retired = int(max(now - retirements[i], 0) / DAYS_A_YEAR + 1e-9)
                edge = min(edge, retirements[i] + (retired + 1) * DAYS_A_YEAR)
            # A death on an edge belongs to the cell that starts there.
            is_last = end < edge or (end == edge and not is_death)
            if 0 <= year - first_year < years and age < ages:
                policy_year = retired + 1 if retired + 1 < policy_years else 0
                hazard = hazards[sexes[i], year - first_year, age, policy_year]
                if hazard > 0:
                    cell = sums[lines[i], period_of[year - first_year], band_of[age], class_of[retired]]
                    time = (min(edge, end) - now) / DAYS_A_YEAR
                    deaths = 1.0 if is_last and is_death else 0.0
                    cell[0] += deaths
                    cell[1] += time
                    cell[2] += time * hazard
                    cell[3] += amounts[i] * deaths
                    cell[4] += amounts[i] * time * hazard
                    cell[5] += amounts[i] ** 2 * time * hazard
            if is_last:
                break
            now = edge
