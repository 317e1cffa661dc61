"""Deaths that are missing at a study's end, because they had not been reported when the records were extracted.

The last 1, 2, 3, 6 and 12 months are each set against the same months of up to five earlier years, which allows for the
seasons. The lightest of those years is the yardstick, so that a hard winter or a pandemic raises no alarm.

See docs/methods.md#late-reports.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from mortality_core._util.arrays import Floats
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.experience.lives import Lives
from mortality_core.experience.window import Window
from mortality_core.rows.calendar import YEAR, date_text, day_of, parts_of

_MONTH = YEAR / 12
_SPANS = (1, 2, 3, 6, 12)
_EARLIER_YEARS = 5
_MONTHS = 12 * (_EARLIER_YEARS + 1)
# Mortality rises by about this much with each year of age.
_AGEING = 0.1
_LEAST_SHORTFALL = 0.15
# In a study of about a year, the seasons alone can make a larger one.
_LEAST_SHORTFALL_ACROSS_SEASONS = 0.4
_CHANCE = 0.001
# The span that is named is the shortest that holds this share of the missing deaths.
_MOST_OF_THEM = 0.75

DEATHS_REPORTED_LATE = FindingKind(
    "deaths-reported-late",
    Severity.SERIOUS,
    "Records",
    f"The study's last months have at least {_LEAST_SHORTFALL:.0%} fewer deaths than the same months of each of the "
    "years before, beyond chance.",
)


class _Shortfall(NamedTuple):
    """The deaths of the last so many months, and those that were due at the lightest of the earlier rates."""

    months: int
    deaths: float
    due: float


def _by_month(lives: Lives, start: float, stop: float) -> tuple[Floats, Floats]:
    """Return the deaths, and the exposure weighted by age, in each month back from the study's end."""
    births, entries, exits, died = (lives.spells[name].to_numpy() for name in ("birth", "entry", "exit", "died"))
    weights = np.exp((stop - births) * (_AGEING / YEAR))
    edges = np.arange(_MONTHS + 1)

    def time_since(days: Floats) -> Floats:
        """Return, for each month, the weighted time in it that lies after these days."""
        months_back = np.clip((stop - np.maximum(days, start)) / _MONTH, 0, _MONTHS)
        whole = months_back.astype(np.int64)
        earlier = weights.sum() - np.cumsum(np.bincount(whole, weights, _MONTHS + 1))
        return (earlier + np.bincount(whole, weights * (months_back - whole), _MONTHS + 1))[:-1]

    exposure = time_since(entries) - time_since(np.fmin(exits, stop))
    days_of_death = exits[died & (exits >= start) & (exits < stop)]
    deaths, _ = np.histogram((stop - days_of_death - 0.5) / _MONTH, edges)
    # What is left of a month with no exposure is rounding.
    exposure[exposure < 1e-6 * weights.mean()] = 0
    return deaths.astype(float), exposure * np.exp(-_AGEING * edges[:-1] / 12)


def _shortfall(deaths: Floats, exposure: Floats, months: int) -> _Shortfall | None:
    """Compare the last months with the lightest of the earlier years, or in a short study with the months before."""
    last_deaths, last_exposure = deaths[:months].sum(), exposure[:months].sum()
    spans = [slice(12 * year, 12 * year + months) for year in range(1, _EARLIER_YEARS + 1)]
    # A year with far less exposure would be the lightest by chance.
    spans = [span for span in spans if exposure[span].sum() > last_exposure / 2]
    least_shortfall = _LEAST_SHORTFALL if spans else _LEAST_SHORTFALL_ACROSS_SEASONS
    spans = spans or [slice(months, None)]
    earlier_deaths = np.array([deaths[span].sum() for span in spans])
    earlier_exposure = np.array([exposure[span].sum() for span in spans])
    if not (last_exposure and earlier_exposure.all()):
        return None
    due = last_exposure * (earlier_deaths / earlier_exposure).min()
    share = last_exposure / (last_exposure + earlier_exposure.sum())
    chance = bdtr(last_deaths, int(last_deaths + earlier_deaths.sum()), share)
    is_short = last_deaths < (1 - least_shortfall) * due and chance < _CHANCE / len(_SPANS)
    return _Shortfall(months, last_deaths, due) if is_short else None


def check_late_deaths(lives: Lives, window: Window) -> list[Finding]:
    """Warn if the study's last months have far too few deaths."""
    if not lives.has_dates:
        return []
    stop = min(window.open_exit, lives.own_end + 1) if lives.spells["exit"].notna().all() else window.open_exit
    deaths, exposure = _by_month(lives, window.start, stop)
    shortfalls = list(filter(None, (_shortfall(deaths, exposure, months) for months in _SPANS)))
    if not shortfalls:
        return []
    most_missing = max(found.due - found.deaths for found in shortfalls)
    months, came, due = next(found for found in shortfalls if found.due - found.deaths >= _MOST_OF_THEM * most_missing)
    # The shortfall tails off, so the remedy leaves out half as much again.
    year, month, _ = parts_of(stop - 1.5 * months * _MONTH + 1)
    last_day = float(day_of(year, month, 1)) - 1
    end = date_text(last_day)
    can_end_earlier = last_day > max(window.start, lives.spells["entry"].min())
    span = "month has" if months == 1 else f"{months} months have"
    return [
        DEATHS_REPORTED_LATE.found(
            f"The study's last {span} {came:,.0f} deaths, where the earlier experience would give {due:,.0f} or more. "
            "Deaths are often reported late, and then mortality is understated. ",
            f"End the study on {end}, or take a later extract." if can_end_earlier else "Take a later extract.",
            years=np.unique(parts_of([stop - months * _MONTH + 1, stop - 1])[0]),
            settings=["end"],
            remedies=[Remedy(f"End the study on {end}", {"portfolio.end": end})] if can_end_earlier else [],
        )
    ]
