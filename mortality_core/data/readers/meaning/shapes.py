"""What a field's values could be, from how they change with age."""

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, ratio, zeroed
from mortality_core.data import conversions
from mortality_core.data.build import Q_ROUNDING
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import human, witnesses

# A misfit below the first is ordinary; above the second the reading is no candidate.
FITS, FAILS = 0.2, 0.7


def known(field: Field) -> Floats:
    return field.sample[np.isfinite(field.sample)]


def as_m(field: Field, measure: str, per: int) -> Floats:
    """Return the m at each age, if the field is this measure per this many."""
    values = field.profile / per
    if measure == "m":
        return values
    widths = np.ones_like(field.widths) if measure == "one-year q" else field.widths
    return conversions.m_from_q(np.where((values >= 0) & (values < 1), values, np.nan), widths)


def is_possible(field: Field, measure: str, per: int) -> bool:
    """Tell whether few enough of the rates would lie above 1.

    A few such rates are typing errors, or the oldest ages' m; many are another scale.
    """
    above = known(field) / per > 1 + Q_ROUNDING
    return bool(above.sum() <= max(len(above) * (0.25 if measure == "m" or per == 1 else 0.02), 1))


def misfit(field: Field, measure: str, per: int) -> float:
    return human.misfit(as_m(field, measure, per), field.middles) if is_possible(field, measure, per) else np.inf


def oddness(field: Field, measure: str, per: int) -> float:
    return human.oddness(as_m(field, measure, per), field.middles) if is_possible(field, measure, per) else np.inf


def is_whole(field: Field) -> bool:
    values = known(field)
    return bool(len(values) and (values == np.round(values)).all() and values.max() > 1)


def is_small(field: Field) -> bool:
    """Tell whether the values are mostly fractions of 1, as no count is."""
    values = known(field)
    return bool(len(values) and np.mean((values > 0) & (values < 1)) > 0.7 * np.mean(values != 0) > 0)


def is_rate(field: Field, stated: int | None = None) -> bool:
    """Tell whether the values rise with age as death rates do, and are as high at some power of ten.

    `stated` is the number that the table says its rates are per.
    """
    values = known(field)
    if not values.any() or (values < 0).mean() > 0.05:
        return False
    slope = human.slope(field.profile, field.middles)
    least = human.LEAST_SLOPE if len(field.ages) > 24 else 0
    if slope is not None and not least < slope < 0.3:
        return False
    # Deaths rise with age too, until few are left to die; and fertility rises until 30.
    adult = field.profile[np.isfinite(field.profile) & (field.middles > 20) & (field.middles < 100)]
    least_share_of_peak = 0.1 if slope and is_small(field) else 0.6
    if len(adult) > 4 and adult[-2:].max() < least_share_of_peak * adult.max():
        return False
    worst_misfit = 2 if slope is None else FAILS
    if is_small(field) and min(misfit(field, measure, 1) for measure in ("q", "m")) < worst_misfit:
        return True
    if is_whole(field) and not stated and field.ages[-1] < 90:
        return False
    scales = SCALES if slope is not None else (1, stated or 1000)
    return min(misfit(field, measure, per) for measure in ("q", "m") for per in scales) < FAILS


def is_survivors(field: Field) -> bool:
    """Tell whether the values fall as a cohort does."""
    if not witnesses.falls(field):
        return False
    m = conversions.m_from_q(np.clip(known_mean(witnesses.q_of_survivors(field), 0), 0, 1), field.widths)
    return human.misfit(m, field.middles) < FITS


def is_expectancy(field: Field) -> bool:
    """Tell whether the values fall by nearly a year for each year of age, until 70."""
    adult = np.isfinite(field.profile) & (field.ages >= 5) & (field.ages <= 70)
    steps = np.diff(field.profile[adult]) / np.diff(field.ages[adult])
    return bool(len(steps) > 3 and known(field).max() < 100 and (steps > -1.1).all() and (steps < -0.3).all())


def is_survival(field: Field) -> bool:
    """Tell whether 1 - p would be a death rate."""
    q = 1 - field.profile
    slope = human.slope(q, field.middles)
    return bool(
        slope and slope > 0.04 and known(field).max() <= 1 and human.misfit(q / field.widths, field.middles) < FITS
    )


def is_improvement(field: Field) -> bool:
    """Tell whether the values are small, and some are negative."""
    values = known(field)
    return bool((values < 0).mean() > 0.03 and np.abs(values).max() < 0.5)


def starts_at_radix(field: Field) -> bool:
    """Tell whether each schedule starts at a power of ten."""
    first = zeroed(field.sample).max(1, initial=0)
    first = np.log10(first[first > 0])
    return bool(len(first) and (first == np.round(first)).all())


def are_deaths_and_lives(deaths: Field, lives: Field) -> bool:
    """Tell whether the ratio of two fields looks like a death rate. They may stand in different tables."""
    _, in_deaths, in_lives = np.intersect1d(deaths.ages, lives.ages, return_indices=True)
    m, middles = ratio(deaths.profile[in_deaths], lives.profile[in_lives]), deaths.middles[in_deaths]
    if (m > 0).sum() < 2 or is_small(lives) or (is_small(deaths) and is_rate(deaths)):
        return False
    # A running number or a premium can rise at every age; the living do not.
    if len(in_lives) > 10 and middles[-1] > 70 and (np.diff(lives.profile[in_lives]) > 0).all():
        return False
    slope = human.slope(m, middles, span=15)
    # One month's or one cause's deaths are only a part of the rate.
    is_level_right = any(deaths.split.values) or human.misfit(m, middles) < FITS
    return (slope is None or 0.04 < slope < 0.16) and is_level_right


def q_or_m(fields: list[Field]) -> str:
    """Return the likelier of 'q' and 'm' for rates that stand together, as a proposal."""
    fields = fields[:20]

    def best(measure: str) -> tuple[float, int]:
        return min((sum(oddness(field, measure, per) for field in fields), per) for per in SCALES)

    if fields[0].widths.max() > 1:
        return min(("m", "q"), key=best)
    _, per = best("m")
    values = np.concatenate([known(field) for field in fields]) / per
    if (values > 1 + Q_ROUNDING).any():
        return "m"
    # A life table closes with q = 1; rates per 100,000 and ragged ones come from counts.
    is_ragged = any((field.sample[:, field.ages > 60] == 0).any() for field in fields)
    return "m" if (per > 1000 or is_ragged) and not (values > 1 - Q_ROUNDING).any() else "q"
