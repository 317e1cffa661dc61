"""Whether the projected improvement is one that the data show, and that mortality can keep up.

    the data's yearly fall = -(least-squares slope over the years of log(actual / expected deaths))
    gain                   = cohort e65 - period e65

The forecast's own fall is set against the data's over 10, 20 and all years, and its gain against fixed limits.
Falls run over (population, band of ages), and gains over the populations. Each check gives one warning, or None.

See docs/methods.md#checks.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, positive_log, ratio, zeroed
from mortality_core.checks.judged import JUDGED_YEARS, Bands, JudgedForecast, Use, age_bands, recent, worst_first
from mortality_core.fitting.suitability import draws_a_curve
from mortality_core.models.catalogue import AUTO

# A table for the next few years hardly depends on the trend.
_FEWEST_YEARS_AHEAD = 5
_BANDS = (0, 40, 65)
_RECENT_YEARS = 20
# The last years over which the data's trend is measured; the longest stands for all.
_SPANS = (10, _RECENT_YEARS, 999)
# Yearly falls in log m. Over 80, long-run falls have mostly been 1% to 2% a year.
_CLEAR_TREND = 0.005
_SLIGHT_TREND = 0.002
_FASTEST_OVER_80 = 0.03
_WILD = 0.08
_LEAST_SHARE = 1 / 3
_MOST_ABOVE_DATA = 0.025
# Cohort less period e65. An improvement of 1% a year adds about one year.
_LEAST_GAIN = 0.25
_MOST_GAIN = 4.2


class Trend(NamedTuple):
    """Over (population, band): the data's yearly fall in log mortality, and its standard error."""

    fall: Floats
    error: Floats

    @property
    def is_clear(self) -> Bools:
        return np.abs(self.fall) > np.maximum(_CLEAR_TREND, 3 * self.error)


def observed_trend(judged: JudgedForecast, bands: Bands, years: int) -> Trend:
    """A straight line through log(actual / expected deaths) of each population's last years."""
    data = judged.data
    counted = recent(data, max(years // data.step, 3)) & judged.reliable[:, None]
    deaths, exposure = (cells * counted for cells in judged.counts_on_trend)
    expected = exposure * zeroed(ratio(deaths.sum(1, keepdims=True), exposure.sum(1, keepdims=True)))
    level = positive_log(ratio(deaths @ bands.members, expected @ bands.members))
    known = np.isfinite(level)
    level = zeroed(level)
    count = known.sum(1, keepdims=True)

    def centred(values: np.ndarray) -> Floats:
        return (values - ratio((values * known).sum(1, keepdims=True), count, 0.0)) * known

    time = centred(data.years[:, None])
    level = centred(level)
    slope = ratio((time * level).sum(1), (time**2).sum(1), 0.0)
    scatter = ratio(((level - slope[:, None] * time) ** 2).sum(1), count[:, 0] - 2, np.inf)
    return Trend(-slope, np.sqrt(ratio(scatter, (time**2).sum(1), np.inf)))


def _pace(fall: float) -> str:
    if abs(fall) < 0.0005:
        return "standing still"
    return f"{'falling' if fall >= 0 else 'rising'} by {abs(np.expm1(-fall)):.1%} a year"


def _gain(judged: JudgedForecast, row: int, period: Floats) -> str:
    found = judged.expectancies
    if not np.isfinite(period[row]):
        return ""
    return f" Its cohort e{found.age} is {found.cohort[row]:.1f}, against a period {period[row]:.1f}."


def _is_judged(judged: JudgedForecast, use: Use) -> bool:
    ahead = use.year - judged.distribution.last_fitted_year
    return not judged.holds_level and (use.cells is None or ahead >= _FEWEST_YEARS_AHEAD)


def _in_use(judged: JudgedForecast, bands: Bands, use: Use) -> Bools:
    return (judged.data.ages + judged.data.widths > use.age) @ bands.members > 0


def _other_model(judged: JudgedForecast) -> str:
    if long_term := judged.distribution.long_term:
        if judged.distribution.options.long_term_rate is not None:
            return "It follows from the long-term rate that you set."
        other = "" if long_term.is_from_these_data else ", or follow the data's own trend (reference='pooled')"
        return f"Its long-term rate is {long_term.source}: set long_term_rate if you know better{other}."
    models = [member.estimate.model for _, member in judged.distribution.members]
    if any(map(draws_a_curve, models)) and judged.data.ages[0] < 40:
        return "Choose ages 50 to 99, or compare other models."
    return "Compare other models." if judged.distribution.name == AUTO else "Compare other models, such as auto."


def too_fast(judged: JudgedForecast, use: Use) -> str | None:
    if not _is_judged(judged, use):
        return None
    data = judged.data
    found = judged.expectancies
    bands = age_bands(judged.data, _BANDS)
    oldest = age_bands(data, (80,))
    seen = np.max([observed_trend(judged, bands, years).fall for years in _SPANS], axis=0)
    limits = np.minimum(np.maximum(seen, 0) + _MOST_ABOVE_DATA, _WILD)
    falls = zeroed(np.hstack([judged.yearly_fall(band, JUDGED_YEARS) for band in (bands, oldest)]))
    beyond = falls - np.column_stack([limits, np.full((len(limits), len(oldest.names)), _FASTEST_OVER_80)])
    beyond[:, np.flatnonzero(~_in_use(judged, bands, use))] = -np.inf
    gain = zeroed(found.cohort - found.period)
    if not (flagged := (beyond > 0).any(1) | (gain > _MOST_GAIN)).any():
        return None
    row, others = worst_first(data, gain, flagged)
    if (fast := np.flatnonzero(beyond[row] > 0)).size:
        ages = [*bands.names, *oldest.names][fast[-1]]
        pace = _pace(falls[row, fast[-1]])
        finding = f"has mortality at ages {ages} {pace} for {JUDGED_YEARS} years"
    else:
        finding = f"adds {gain[row]:.1f} years to life expectancy"
    return (
        f"{judged.distribution.name} {finding} in {data.labels[row]}{others}.{_gain(judged, row, found.period)} "
        f"That is implausibly fast, and inflates annuities. {_other_model(judged)}"
    )


def too_slow(judged: JudgedForecast, use: Use) -> str | None:
    """Also a trend that reverses the data's, in either direction."""
    if not _is_judged(judged, use):
        return None
    data = judged.data
    found = judged.expectancies
    bands = age_bands(judged.data, _BANDS)
    falls = judged.yearly_fall(bands, _RECENT_YEARS)
    latest, lately, always = (observed_trend(judged, bands, years) for years in _SPANS)
    reversed_ = lately.is_clear & np.where(lately.fall > 0, falls < 0, falls > _CLEAR_TREND)
    stalled = lately.is_clear & (lately.fall > 0) & (falls < _LEAST_SHARE * np.minimum(lately.fall, always.fall))
    runaway = falls < np.minimum(np.minimum(lately.fall, always.fall), 0) - _MOST_ABOVE_DATA
    wrong = (reversed_ | stalled | runaway) & _in_use(judged, bands, use)
    did_fall = np.max([trend.fall[:, -1] for trend in (latest, lately, always)], axis=0) > _SLIGHT_TREND
    # A model that starts from too high a mortality can spend its whole gain on reaching today's.
    period = np.fmax(found.period, found.observed)
    gain = found.cohort - period
    # The gain is smaller at higher ages, where fewer years are left.
    no_gain = did_fall & (gain < _LEAST_GAIN * np.minimum(found.period / 15, 1) ** 2)
    if not (flagged := wrong.any(1) | no_gain).any():
        return None
    row, others = worst_first(data, -zeroed(gain), flagged)
    band = int(np.flatnonzero(wrong[row])[-1]) if wrong[row].any() and not no_gain[row] else len(bands.names) - 1
    if reversed_[row, band] and abs(falls[row, band]) > _SLIGHT_TREND:
        verdict = "reverses the data's trend"
    elif no_gain[row]:
        verdict = "gives next to no gain in life expectancy"
    else:
        verdict = "improves far less than the data"
    projected = _pace(zeroed(falls)[row, band])
    seen = _pace(lately.fall[row, band])
    years = min(_RECENT_YEARS, int(data.usable[row].any(1).sum()) * data.step)
    contrast = f", where the last {years} years have it {seen}" if seen != projected else ""
    return (
        f"{judged.distribution.name} {verdict} in {data.labels[row]}{others}: it has mortality at ages "
        f"{bands.names[band]} {projected}{contrast}.{_gain(judged, row, period)} {_remedy(judged)}"
    )


def _remedy(judged: JudgedForecast) -> str:
    distribution = judged.distribution
    if distribution.long_term:
        return _other_model(judged)
    estimates = [member.estimate for _, member in distribution.members]
    if any("deaths" in each.likelihood.weightings and each.options.weights != "deaths" for each in estimates):
        return "With one variance for all ages, the noisiest ones take over the fit: use weights='deaths'."
    if not distribution.options.drift:
        return "Allow a drift."
    if judged.data.ages[0] < 40 and any(draws_a_curve(m.estimate.model) for _, m in distribution.members):
        return _other_model(judged)
    return f"Fit recent years only, or {_other_model(judged).lower()}"
