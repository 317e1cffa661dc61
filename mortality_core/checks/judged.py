"""What the checks look at: a forecast beside its data, by band of ages and as the life expectancy that it gives.

Ages are weighed by E, the exposure of the last five years. Over h years, a band's projected yearly fall is

    log(Σ E m[first] / Σ E m[first + h]) / h

Rates run over (population, year, age). A product with `Bands.members`, over (age, band), sums them by band.

See docs/methods.md#checks.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ratio, zeroed
from mortality_core._util.errors import MortalityError, listing
from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.actuarial.oldest_ages import unreliable_projected
from mortality_core.actuarial.schedules import Schedules
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.quality import ENOUGH_DEATHS
from mortality_core.data.shocks import Shock, find_shocks, pandemic_years, shock_years
from mortality_core.fitting.suitability import draws_a_curve
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.no_change import NoChange
from mortality_core.forecasting.recipe import Recipe

PENSION_AGE = 65
# A pensioner's value rests on about this many years, so a trend is judged over them whatever the horizon.
JUDGED_YEARS = 35


class Bands(NamedTuple):
    """Bands of ages. `members` runs over (age, band), and is 1 where the age belongs to the band."""

    names: list[str]
    starts: Ints
    members: Floats


def age_bands(data: MortalityData, starts: tuple[int, ...]) -> Bands:
    """Return those of the bands with these first ages that the data have."""
    band = np.searchsorted(starts, data.ages, "right") - 1
    present = np.unique(band[band >= 0])
    members = band[:, None] == present
    last_ages = data.ages + data.widths - 1
    names = [f"{data.ages[in_band][0]}-{last_ages[in_band][-1]}" for in_band in members.T]
    if len(names) and present[-1] == len(starts) - 1:
        names[-1] = f"{data.ages[members[:, -1]][0]} and over"
    return Bands(names, np.array(starts)[present], members.astype(float))


class Flagged(NamedTuple):
    """The populations that a check has flagged, the worst first. `row` is the position of the worst in the data."""

    row: int
    labels: list[str]

    @classmethod
    def among(cls, data: MortalityData, is_flagged: Bools, sizes: Floats) -> "Flagged":
        """Order the flagged populations by the size of their fault."""
        rows = np.flatnonzero(is_flagged)
        rows = rows[np.argsort(-sizes[rows], kind="stable")]
        return cls(int(rows[0]), [data.labels[row] for row in rows])

    @property
    def label(self) -> str:
        """The worst population's label."""
        return self.labels[0]

    @property
    def likewise(self) -> str:
        """A clause that names the others, if there are any."""
        return f" (likewise {listing(self.labels[1:], 3)})" if len(self.labels) > 1 else ""


class Expectancies(NamedTuple):
    """Each population's life expectancies at `age`, with NaN where there is no table.

    `cohort` and `period` are for the forecast's first year. `observed` is for the population's last year of data, and
    only where that has so many deaths that chance cannot move it far.
    """

    age: int
    cohort: Floats
    period: Floats
    observed: Floats


@dataclass(frozen=True, eq=False)
class JudgedForecast:
    """A forecast, with all that the checks ask of it whatever it is used for. One is kept with each Forecast."""

    distribution: RateDistribution
    recipe: Recipe

    @property
    def model(self) -> str:
        """The name of the model, or of the average of models."""
        return self.distribution.name

    @property
    def excluded_years(self) -> tuple[int, ...]:
        """The years that the fit left out, which are the same for all members of an average."""
        _, member = self.distribution.members[0]
        return member.estimate.options.exclude_years

    @property
    def year_weights(self) -> dict[int, float]:
        """The weights below 1 that every member follows."""
        first, *others = (member.estimate.year_weights for _, member in self.distribution.members)
        return {year: weight for year, weight in first.items() if all(year in weights for weights in others)}

    @cached_property
    def data(self) -> MortalityData:
        """The data without the years that the fit left out."""
        return self.distribution.data.without_years(self.excluded_years)

    @property
    def holds_level(self) -> bool:
        """Whether it is the baseline, which claims no trend."""
        return isinstance(self.distribution, NoChange)

    @property
    def is_a_curve_over_young_ages(self) -> bool:
        """Whether a model that draws one curve through the pension ages is fitted to the young as well."""
        models = [member.estimate.model for _, member in self.distribution.members]
        return bool(self.data.ages[0] < 40) and any(map(draws_a_curve, models))

    @property
    def years_set_apart(self) -> tuple[int, ...]:
        """The years that another model must leave out, or a pandemic would pass for a difference between the two."""
        if self.distribution.excess is None:
            return self.excluded_years
        return tuple(sorted({*self.excluded_years, *pandemic_years(self.data)}))

    @cached_property
    def counts_on_trend(self) -> tuple[Floats, Floats]:
        """The deaths and the exposure, without any excess that the model has found."""
        deaths, exposure = self.data.counts
        excess = self.distribution.excess
        return deaths, exposure if excess is None else exposure * np.exp(excess[:, : len(self.data.years)])

    @cached_property
    def reliable(self) -> Bools:
        """Whether a table takes the model's own rate, over (population, age)."""
        return ~unreliable_projected(self.distribution.data) & np.isfinite(self.distribution.m[:, 0])

    @cached_property
    def exposure(self) -> Floats:
        """The exposure of the last five years at the reliable ages, over (population, age). It weighs the ages."""
        _, exposure = self.data.counts
        return (exposure * recent(self.data, 5)).sum(1) * self.reliable

    @property
    def life_age(self) -> int:
        return max(PENSION_AGE, int(self.data.ages[0]))

    @cached_property
    def extended(self) -> RateDistribution:
        """The same forecast, taken as far as a cohort table from `life_age` needs."""
        years_lived = max(LAST_AGE, int(self.data.ages[-1])) - self.life_age
        return self.distribution.reaching(int(self.distribution.years[0]) + max(years_lived, JUDGED_YEARS))

    @cached_property
    def expectancies(self) -> Expectancies:
        data = self.data
        age = self.life_age
        modelled = Schedules.modelled(self.extended, 0)
        first_year = int(self.distribution.years[0])
        # A model with an excess has judged the last year itself.
        takes_counts_as_they_came = data.deaths is not None and self.distribution.excess is None
        observed = Schedules.observed(data) if takes_counts_as_they_came else None
        cohort, period, latest = np.full((3, len(data.populations)), np.nan)
        for row in range(len(data.populations)):
            with suppress(MortalityError):
                cohort[row], period[row] = expectancy(modelled, row, age, first_year, (True, False))
                last = np.flatnonzero(data.usable[row].any(1))[-1]
                if observed is not None and data.counts[0][row, last].sum() >= ENOUGH_DEATHS:
                    (latest[row],) = expectancy(observed, row, age, data.years[last], (False,))
        return Expectancies(age, cohort, period, latest)

    @cached_property
    def shocks(self) -> list[Shock]:
        """The shocks that the forecast rests on. A model with an excess has taken them out."""
        if self.distribution.excess is not None:
            return []
        options = self.distribution.options
        years = self.data.years[self.data.usable.any((0, 2))]
        in_trend = np.setdiff1d(years, options.trend_exclude)
        if options.look_back:
            in_trend = in_trend[-options.look_back :]
        used = {int(years[-1])} if self.holds_level else {*in_trend.tolist(), int(years[-1])}
        return [shock for shock in find_shocks(self.data) if used & set(shock.years)]

    @cached_property
    def calm(self) -> RateDistribution | None:
        """The same forecast without the shocks, if there are any and it can be made."""
        try:
            return self.distribution.without_years(shock_years(self.shocks)) if self.shocks else None
        except (MortalityError, np.linalg.LinAlgError):
            return None

    def yearly_fall(self, bands: Bands, years: int) -> Floats:
        """Return the projected yearly fall in log of the deaths on today's exposure, over (population, band)."""
        distribution = self.extended
        end = max(int(np.abs(distribution.years - distribution.years[0] - years).argmin()), 1)
        first = (zeroed(distribution.m[:, 0]) * self.exposure) @ bands.members
        last = (zeroed(distribution.m[:, end]) * self.exposure) @ bands.members
        return np.log(np.maximum(ratio(first, last), 1e-300)) / (distribution.years[end] - distribution.years[0])


def recent(data: MortalityData, count: int) -> Bools:
    """Mark each population's last `count` years with data, over (population, year, 1)."""
    seen = np.asarray(data.usable.any(2))
    place_from_end = seen[:, ::-1].cumsum(1)[:, ::-1]
    return (seen & (place_from_end <= count))[..., None]


def expectancy(schedules: Schedules, row: int, age: int, year: int, cohort: tuple[bool, ...]) -> Floats:
    """Return a life expectancy for each item of `cohort`: along the cohort if it is true, and else for the period."""
    count = schedules.last_age(row) + 1 - age
    if count < 1:
        raise MortalityError(f"The table ends before age {age}.")
    rates = schedules.along(row, age, year + np.outer(cohort, np.arange(count)))
    table = LifeTable(rates.m, age, given_q=rates.q, rounding=schedules.rounding)
    alive = np.cumprod(np.column_stack([np.ones(len(cohort)), 1 - table.qx[:, :-1]]), axis=1)
    return (alive * table.lived).sum(1)


class Use(NamedTuple):
    """What is taken from a forecast: the rates from `age` on, as far as `year`.

    `cells` marks, over the forecast's (year, age), the rates that are taken; None stands for all.
    """

    distribution: RateDistribution
    age: int
    year: int
    cells: Bools | None = None
