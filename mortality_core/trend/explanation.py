"""The converging trend in words: what becomes of the excess, where it starts and is heading, and who borrows."""

import numpy as np

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.errors import listing
from mortality_core.forecasting.distribution import LongTerm
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.fit import TrendFit
from mortality_core.trend.projection import recent_weight
from mortality_core.trend.relatedness import are_countries
from mortality_core.trend.series import middle_ages

_QUOTED_AGE = 70
# An excess is named if it is this large, in one of so many last years; and so many years are named at most.
_WORTH_NAMING, _YEARS_NAMED, _MOST_NAMED = 0.035, 15, 6


def explanation_of(fit: TrendFit, long_term: LongTerm, options: ForecastOptions) -> str:
    return " ".join(filter(None, [_excess(fit, options), _trend(fit, long_term, options), _borrowing(fit)]))


def _trend(fit: TrendFit, long_term: LongTerm, options: ForecastOptions) -> str:
    x = int(np.abs(middle_ages(fit.data) - _QUOTED_AGE).argmin())
    falls = -np.expm1(fit.mixed(lambda source: source.slope[x]))
    recent = " to ".join(dict.fromkeys(f"{fall:z.1%}" for fall in (falls.min(), falls.max())))
    last, span = int(fit.last_years.max()), options.convergence_years
    ahead = np.array([years for years in (1, 5, 10) if years < span], dtype=np.int64)
    weights = [f"{w:.0%} in {last + j}" for j, w in zip(ahead, recent_weight(ahead, options), strict=True)]
    return (
        f"Each population starts from its own level and improvement up to {last}, with the years' weights halving "
        f"every {fit.method.prior.half_life:g} years back, or more slowly where deaths are few: at age "
        f"{fit.data.age_labels[x]}, mortality was falling by {recent} a year. "
        f"That runs into a long-term rate, {-np.expm1(long_term.slope[x]):z.1%} at that age, which is "
        f"{long_term.source}. The recent improvement's weight is {', '.join([*weights, f'0% from {last + span}'])}."
    )


def _borrowing(fit: TrendFit) -> str:
    if not fit.method.excess or len({population.name for population in fit.data.populations}) == 1:
        return ""
    regions = [source.region for own in fit.sources for source in own if source.region]
    if not regions and fit.options.pooling == "alone":
        return "Each place is fitted alone, as you chose."
    if not regions and fit.options.pooling is None and are_countries(fit.data):
        return "By their names these are countries, so each is fitted alone unless you join them (pooling='together')."
    if not regions:
        return "Each place is fitted alone, since they are large or their trends are unrelated."
    pool = regions[0].pool.who.name or "them all together"
    return (
        f"The places are taken for regions of one whole: each follows {pool}, and departs from that as far as its own "
        "deaths bear. If they are unrelated, keep them apart (pooling='alone')."
    )


def _excess(fit: TrendFit, options: ForecastOptions) -> str:
    if not fit.method.excess:
        return ""
    data = fit.known
    rows = [row for row, population in enumerate(data.populations) if population.name == data.total]
    rows = rows or list(range(len(data.populations)))
    deaths = data.counts[0][rows]

    def in_all(excess: Floats) -> Floats:
        return ratio(deaths.sum((0, 2)), (deaths * np.exp(-excess[rows])).sum((0, 2)), 1.0) - 1

    by_year = in_all(fit.excess)
    last = int(np.searchsorted(data.years, fit.last_years.max()))
    named = np.flatnonzero((np.abs(by_year) >= _WORTH_NAMING) & (data.years > data.years[last] - _YEARS_NAMED))
    if not len(named):
        return ""
    sizes = listing(f"{by_year[at]:+.0%} in {data.years[at]}" for at in named[-_MOST_NAMED:])
    are_all_in_full = not (fit.options.exclude_years or fit.options.year_weights)
    which = "Every year counts," if are_all_in_full else "The years that count are each taken"
    said = f"{which} as a trend plus an excess: {sizes}."
    left = in_all(fit.mixed(lambda source: source.excess.fading))[last]
    if abs(left) < 0.005:
        return said
    lasting = f"{options.excess_stays:.0%} of that stays for good, and the rest" if options.excess_stays else "That"
    fading = f"{lasting} halves every {_period(options.excess_half_life)}."
    if options.excess_stays == 1:
        fading = "All of that stays for good."
    return f"{said} The forecast carries on {left:+.1%} from {data.years[last]}. {fading}"


def _period(years: float) -> str:
    if years == 1:
        return "year"
    return f"{12 * years:g} months" if years < 1 else f"{years:g} years"
