"""What a forecast was made from, so that it can be made again with one thing changed."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mortality_core._util.arrays import Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions


@dataclass(frozen=True, eq=False)
class Recipe:
    """`data` still hold the years that `fit` leaves out."""

    forecaster: Forecaster
    data: MortalityData
    fit: FitOptions
    options: ForecastOptions

    def central(self, years: Ints | None = None) -> RateDistribution:
        """With no bootstrap, and by default for one step."""
        years = self.data.years[-1:] + self.data.step if years is None else years
        return self.forecaster.predict(self.data, years, self.fit, self.options.but(bootstrap=0))

    def until(self, year: int) -> Recipe:
        return replace(self, data=self.data.take(years=self.data.years <= year))

    def without(self, years: tuple[int, ...]) -> Recipe:
        return replace(self, fit=self.fit.but(exclude_years=(*self.fit.exclude_years, *years)))

    def counting(self, years: tuple[int, ...]) -> Recipe:
        """These years are not left out by the settings, and have the weight 1."""
        left_out = [year for year in self.fit.exclude_years if year not in years]
        weights = {year: weight for year, weight in (self.fit.year_weights or {}).items() if year not in years}
        return replace(self, fit=self.fit.but(exclude_years=left_out, year_weights=weights))

    def at_face_value(self, years: tuple[int, ...]) -> Recipe:
        """Nor does the model itself leave them out, or take an excess out of them."""
        trend_exclude = [year for year in self.options.trend_exclude if year not in years]
        options = self.options.but(trend_exclude=trend_exclude)
        return replace(self.counting(years), forecaster=self.forecaster.keeping(years), options=options)
