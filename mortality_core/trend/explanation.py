"""The converging trend in words: what becomes of the excess, where it starts and is heading, and who borrows."""

import numpy as np

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, in_code
from mortality_core.forecasting.distribution import LongTerm
from mortality_core.forecasting.explanation import Explanation, paragraph
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.fit import TrendFit
from mortality_core.trend.projection import recent_weight
from mortality_core.trend.relatedness import are_countries
from mortality_core.trend.series import middle_ages

_QUOTED_AGE = 70
# An excess is named if it is this large, in one of so many last years; and so many years are named at most.
_WORTH_NAMING = 0.035
_YEARS_NAMED = 15
_MOST_NAMED = 6


def explanation_of(fit: TrendFit, long_term: LongTerm, options: ForecastOptions) -> Explanation:
    """Explain a forecast in a paragraph: its excess, its trend, and who borrows from whom."""
    return paragraph([_on_the_excess(fit, options), _on_the_trend(fit, long_term, options), _on_borrowing(fit)])


def _on_the_trend(fit: TrendFit, long_term: LongTerm, options: ForecastOptions) -> Explanation:
    """Say, for one age, how fast mortality was falling and what rate that runs into."""
    quoted = int(np.abs(middle_ages(fit.data) - _QUOTED_AGE).argmin())
    falls = -np.expm1(fit.mixed(lambda source: source.slope[quoted]))
    recent_fall = " to ".join(dict.fromkeys(f"{fall:z.1%}" for fall in (falls.min(), falls.max())))
    long_term_fall = -np.expm1(long_term.slope[quoted])
    last_year = int(fit.last_years.max())
    years_ahead = np.array([years for years in (1, 5, 10) if years < options.convergence_years], dtype=np.int64)
    by_year = dict(zip((last_year + years_ahead).tolist(), recent_weight(years_ahead, options), strict=True))
    weights = [f"{weight:.0%} in {year}" for year, weight in by_year.items()]
    weights.append(f"0% from {last_year + options.convergence_years}")
    age = fit.data.age_labels[quoted]
    figures = [
        ("Last year fitted", last_year),
        ("Years back in which the years' weights halve", fit.method.prior.half_life),
        (f"Recent yearly fall at age {age}, lowest of the populations", falls.min()),
        (f"Recent yearly fall at age {age}, highest of the populations", falls.max()),
        (Message(f"Long-term yearly fall at age {age}: ", long_term.source), long_term_fall),
        *((f"Weight of the recent improvement in {year}", weight) for year, weight in by_year.items()),
        (f"Weight of the recent improvement from {last_year + options.convergence_years}", 0),
    ]
    return Explanation(
        f"Each population starts from its own level and improvement up to {last_year}, with the years' weights halving "
        f"every {fit.method.prior.half_life:g} years back, or more slowly where deaths are few: at age "
        f"{age}, mortality was falling by {recent_fall} a year. "
        f"That runs into a long-term rate, {long_term_fall:z.1%} at that age, which is ",
        long_term.source,
        f". The recent improvement's weight is {', '.join(weights)}.",
        figures=figures,
    )


def _on_borrowing(fit: TrendFit) -> str:
    """Say whether the places borrow from a pool. There is nothing to say of one place, or of the plain trend."""
    if not fit.method.excess or len({population.name for population in fit.data.populations}) == 1:
        return ""
    regions = [source.region for sources in fit.sources for source in sources if source.region]
    if regions:
        pool = regions[0].pool.who.name or "them all together"
        return Message(
            f"The places are taken for regions of one whole: each follows {pool}, and departs from that as far as its "
            "own deaths bear. If they are unrelated, keep them apart",
            in_code(" (pooling='alone')"),
            ".",
        )
    if fit.options.pooling == "alone":
        return "Each place is fitted alone, as you chose."
    if fit.options.pooling is None and are_countries(fit.data):
        return Message(
            "By their names these are countries, so each is fitted alone unless you join them",
            in_code(" (pooling='together')"),
            ".",
        )
    return "Each place is fitted alone, since they are large or their trends are unrelated."


def _on_the_excess(fit: TrendFit, options: ForecastOptions) -> str:
    """Name the recent years with a large excess, and say how much of it the forecast carries on."""
    if not fit.method.excess:
        return ""
    data = fit.known
    rows = [row for row, population in enumerate(data.populations) if population.name == data.total]
    if not rows:
        rows = list(range(len(data.populations)))
    deaths = data.counts[0][rows]

    def in_all(excess: Floats) -> Floats:
        """Return each year's excess deaths as a share of those on the trend."""
        return ratio(deaths.sum((0, 2)), (deaths * np.exp(-excess[rows])).sum((0, 2)), 1.0) - 1

    by_year = in_all(fit.excess)
    last = int(np.searchsorted(data.years, fit.last_years.max()))
    named = np.flatnonzero((np.abs(by_year) >= _WORTH_NAMING) & (data.years > data.years[last] - _YEARS_NAMED))
    if not len(named):
        return ""
    sizes = listing(f"{by_year[at]:+.0%} in {data.years[at]}" for at in named[-_MOST_NAMED:])
    are_all_in_full = not (fit.options.exclude_years or fit.options.year_weights)
    opening = "Every year counts," if are_all_in_full else "The years that count are each taken"
    past_excess = f"{opening} as a trend plus an excess: {sizes}."
    left = in_all(fit.mixed(lambda source: source.excess.fading))[last]
    whose = listing(data.labels[row] for row in rows)
    figures = [(f"Excess in {data.years[at]}, on all deaths of {whose}", by_year[at]) for at in named[-_MOST_NAMED:]]
    if abs(left) < 0.005:
        return Explanation(past_excess, figures=figures)
    figures += [
        (f"Excess that the forecast carries on from {data.years[last]}", left),
        ("Share of that which stays for good", options.excess_stays),
        ("Half-life of the rest, in years", options.excess_half_life),
        ("The same in months", 12 * options.excess_half_life),
    ]
    carried_on = f" The forecast carries on {left:+.1%} from {data.years[last]}. {_on_fading(options)}"
    return Explanation(past_excess, carried_on, figures=figures)


def _on_fading(options: ForecastOptions) -> str:
    """Say what becomes of the excess that the forecast carries on."""
    if options.excess_stays == 1:
        return "All of that stays for good."
    halves = f"halves every {_period(options.excess_half_life)}."
    if options.excess_stays:
        return f"{options.excess_stays:.0%} of that stays for good, and the rest {halves}"
    return f"That {halves}"


def _period(years: float) -> str:
    if years == 1:
        return "year"
    return f"{12 * years:g} months" if years < 1 else f"{years:g} years"
