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
from mortality_core._util.findings import COMPARE_MODELS, Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import Message, either, in_code, model_name, setting_name
from mortality_core.checks.judged import JUDGED_YEARS, Bands, Flagged, JudgedForecast, Use, age_bands, recent
from mortality_core.checks.remedies import TAKE_PENSION_AGES, THE_AUTOMATIC_MODEL, USE_AUTO, Advice
from mortality_core.checks.subjects import THE_MODEL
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


class ObservedTrend(NamedTuple):
    """The data's yearly fall in log mortality and its standard error, over (population, band)."""

    fall: Floats
    error: Floats

    @property
    def is_clear(self) -> Bools:
        return np.abs(self.fall) > np.maximum(_CLEAR_TREND, 3 * self.error)


def observed_trend(judged: JudgedForecast, bands: Bands, years: int) -> ObservedTrend:
    """Fit a straight line through log(actual / expected deaths) of each population's last years."""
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
    return ObservedTrend(-slope, np.sqrt(ratio(scatter, (time**2).sum(1), np.inf)))


def _pace(fall: float) -> str:
    if abs(fall) < 0.0005:
        return "standing still"
    return f"{'falling' if fall >= 0 else 'rising'} by {abs(np.expm1(-fall)):.1%} a year"


def _cohort_against(period: Floats, judged: JudgedForecast, row: int) -> str:
    """Return a sentence that sets the cohort life expectancy beside this period one, if there is one."""
    if not np.isfinite(period[row]):
        return ""
    expectancies = judged.expectancies
    return f" Its cohort e{expectancies.age} is {expectancies.cohort[row]:.1f}, against a period {period[row]:.1f}."


def _rests_on_the_trend(judged: JudgedForecast, use: Use) -> bool:
    ahead = use.year - judged.distribution.last_fitted_year
    return not judged.holds_level and (use.cells is None or ahead >= _FEWEST_YEARS_AHEAD)


def _bands_in_use(judged: JudgedForecast, bands: Bands, use: Use) -> Bools:
    return (judged.data.ages + judged.data.widths > use.age) @ bands.members > 0


TOO_FAST = FindingKind(
    "too-fast",
    Severity.SERIOUS,
    "Forecast",
    f"Mortality falls by {_FASTEST_OVER_80:.0%} a year over age 80, or at any age by {100 * _MOST_ABOVE_DATA:g} points "
    "more than in the data.",
)
TOO_MUCH_GAIN = FindingKind(
    "too-much-gain", Severity.SERIOUS, "Forecast", f"Cohort e65 is over {_MOST_GAIN} years above the period one."
)


@THE_MODEL
def too_fast(judged: JudgedForecast, use: Use) -> Finding | None:
    if not _rests_on_the_trend(judged, use):
        return None
    data = judged.data
    expectancies = judged.expectancies
    bands = age_bands(data, _BANDS)
    oldest = age_bands(data, (80,))
    fastest_seen = np.max([observed_trend(judged, bands, years).fall for years in _SPANS], axis=0)
    limits = np.minimum(np.maximum(fastest_seen, 0) + _MOST_ABOVE_DATA, _WILD)
    falls = zeroed(np.hstack([judged.yearly_fall(bands, JUDGED_YEARS), judged.yearly_fall(oldest, JUDGED_YEARS)]))
    beyond = falls - np.column_stack([limits, np.full((len(limits), len(oldest.names)), _FASTEST_OVER_80)])
    beyond[:, np.flatnonzero(~_bands_in_use(judged, bands, use))] = -np.inf
    gain = zeroed(expectancies.cohort - expectancies.period)
    is_too_fast = (beyond > 0).any(1) | (gain > _MOST_GAIN)
    if not is_too_fast.any():
        return None
    worst = Flagged.among(data, is_too_fast, sizes=gain)
    fast_bands = np.flatnonzero(beyond[worst.row] > 0)
    if fast_bands.size:
        band = fast_bands[-1]
        ages = [*bands.names, *oldest.names][band]
        kind, verdict = (
            TOO_FAST,
            f"has mortality at ages {ages} {_pace(falls[worst.row, band])} for {JUDGED_YEARS} years",
        )
    else:
        kind, verdict = TOO_MUCH_GAIN, f"adds {gain[worst.row]:.1f} years to life expectancy"
    advice = _advice_on_the_model(judged)
    return kind.found(
        model_name(judged.model),
        f" {verdict} in {worst.label}{worst.likewise}.{_cohort_against(expectancies.period, judged, worst.row)} "
        "That is implausibly fast, and inflates annuities. ",
        advice.words,
        models=[judged.model],
        populations=worst.labels,
        remedies=advice.remedies,
    )


TREND_REVERSED = FindingKind(
    "trend-reversed", Severity.SERIOUS, "Forecast", f"The trend reverses that of the last {_RECENT_YEARS} years."
)
NO_GAIN = FindingKind(
    "no-gain",
    Severity.SERIOUS,
    "Forecast",
    f"Cohort e65 is under {_LEAST_GAIN} years above the period one, though mortality fell.",
)
TOO_SLOW = FindingKind(
    "too-slow", Severity.SERIOUS, "Forecast", f"Mortality falls at under {_LEAST_SHARE:.0%} of the data's pace."
)


@THE_MODEL
def too_slow(judged: JudgedForecast, use: Use) -> Finding | None:
    """Warn of a trend that stalls, or that reverses the data's in either direction."""
    if not _rests_on_the_trend(judged, use):
        return None
    data = judged.data
    expectancies = judged.expectancies
    bands = age_bands(data, _BANDS)
    falls = judged.yearly_fall(bands, _RECENT_YEARS)
    latest, lately, always = (observed_trend(judged, bands, years) for years in _SPANS)
    slowest_seen = np.minimum(lately.fall, always.fall)
    is_reversed = lately.is_clear & np.where(lately.fall > 0, falls < 0, falls > _CLEAR_TREND)
    is_stalled = lately.is_clear & (lately.fall > 0) & (falls < _LEAST_SHARE * slowest_seen)
    is_runaway = falls < np.minimum(slowest_seen, 0) - _MOST_ABOVE_DATA
    is_wrong = (is_reversed | is_stalled | is_runaway) & _bands_in_use(judged, bands, use)
    did_fall = np.max([trend.fall[:, -1] for trend in (latest, lately, always)], axis=0) > _SLIGHT_TREND
    # A model that starts from too high a mortality can spend its whole gain on reaching today's.
    period = np.fmax(expectancies.period, expectancies.observed)
    gain = expectancies.cohort - period
    # The gain is smaller at higher ages, where fewer years are left.
    has_no_gain = did_fall & (gain < _LEAST_GAIN * np.minimum(expectancies.period / 15, 1) ** 2)
    is_too_slow = is_wrong.any(1) | has_no_gain
    if not is_too_slow.any():
        return None

    worst = Flagged.among(data, is_too_slow, sizes=-zeroed(gain))
    row = worst.row
    band = len(bands.names) - 1 if has_no_gain[row] else int(np.flatnonzero(is_wrong[row])[-1])
    if is_reversed[row, band] and abs(falls[row, band]) > _SLIGHT_TREND:
        kind, verdict = TREND_REVERSED, "reverses the data's trend"
    elif has_no_gain[row]:
        kind, verdict = NO_GAIN, "gives next to no gain in life expectancy"
    else:
        kind, verdict = TOO_SLOW, "improves far less than the data"
    projected_pace = _pace(zeroed(falls)[row, band])
    observed_pace = _pace(lately.fall[row, band])
    years = min(_RECENT_YEARS, int(data.usable[row].any(1).sum()) * data.step)
    contrast = f", where the last {years} years have it {observed_pace}" if observed_pace != projected_pace else ""
    advice = _advice_on_a_slow_trend(judged)
    return kind.found(
        model_name(judged.model),
        f" {verdict} in {worst.label}{worst.likewise}: it has mortality at ages {bands.names[band]} "
        f"{projected_pace}{contrast}.{_cohort_against(period, judged, row)} ",
        advice.words,
        models=[judged.model],
        populations=worst.labels,
        remedies=advice.remedies,
    )


def _advice_on_a_slow_trend(judged: JudgedForecast) -> Advice:
    distribution = judged.distribution
    if distribution.long_term:
        return _advice_on_the_model(judged)
    estimates = [member.estimate for _, member in distribution.members]
    if any("deaths" in fit.likelihood.weightings and fit.options.weights != "deaths" for fit in estimates):
        return Advice(
            "With one variance for all ages, the noisiest ones take over the fit: "
            + either("use weights='deaths'.", "weigh the cells by their deaths."),
            (Remedy("Weigh by deaths", {"fit.weights": "deaths"}),),
        )
    if not distribution.options.drift:
        return Advice("Allow a drift.", (Remedy("Allow a drift", {"forecast.drift": True}),))
    if judged.is_a_curve_over_young_ages:
        return _advice_on_the_model(judged)
    return _advice_to_compare(judged, "Fit recent years only, or compare other models")


def _advice_on_the_model(judged: JudgedForecast) -> Advice:
    long_term = judged.distribution.long_term
    if long_term and judged.distribution.options.long_term_rate is not None:
        usual_rate = Remedy("Take the usual long-term rate", {"forecast.long_term_rate": None})
        return Advice("It follows from the long-term rate that you set.", (usual_rate,))
    if long_term:
        words = Message(
            "Its long-term rate is ", long_term.source, ": set ", setting_name("long_term_rate"), " if you know better"
        )
        if long_term.is_from_these_data:
            return Advice(words + ".")
        return Advice(
            Message(words, ", or follow the data's own trend", in_code(" (reference='pooled')"), "."),
            (Remedy("Follow the data's own trend", {"fit.reference": "pooled"}),),
        )
    if judged.is_a_curve_over_young_ages:
        return Advice("Choose ages 50 to 99, or compare other models.", (TAKE_PENSION_AGES, COMPARE_MODELS))
    return _advice_to_compare(judged, "Compare other models")


def _advice_to_compare(judged: JudgedForecast, opening: str) -> Advice:
    if judged.model == AUTO:
        return Advice(f"{opening}.", (COMPARE_MODELS,))
    return Advice(Message(opening, ", such as ", THE_AUTOMATIC_MODEL, "."), (USE_AUTO, COMPARE_MODELS))
