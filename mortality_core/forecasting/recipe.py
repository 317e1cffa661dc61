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
    """A forecaster with its data and its settings. The `data` still hold the years that `fit` leaves out."""

    forecaster: Forecaster
    data: MortalityData
    fit: FitOptions
    options: ForecastOptions

    def central(self, years: Ints | None = None) -> RateDistribution:
        """Return the forecast with no bootstrap, by default for one step."""
        years = self.data.years[-1:] + self.data.step if years is None else years
        return self.forecaster.predict(self.data, years, self.fit, self.options.but(bootstrap=0))

    def until(self, year: int) -> Recipe:
        """Return the recipe on the data up to this year."""
        return replace(self, data=self.data.take(years=self.data.years <= year))

    def without(self, years: tuple[int, ...]) -> Recipe:
        """Return the recipe that leaves these years out too."""
        return replace(self, fit=self.fit.but(exclude_years=(*self.fit.exclude_years, *years)))

    def counting(self, years: tuple[int, ...]) -> Recipe:
        """Return the recipe whose settings give these years the weight 1, and do not leave them out."""
        left_out = [year for year in self.fit.exclude_years if year not in years]
        weights = {year: weight for year, weight in (self.fit.year_weights or {}).items() if year not in years}
        return replace(self, fit=self.fit.but(exclude_years=left_out, year_weights=weights))

    def at_face_value(self, years: tuple[int, ...]) -> Recipe:
        """Return the recipe that counts these years in full: not even the model leaves them out or finds an excess."""
        trend_exclude = [year for year in self.options.trend_exclude if year not in years]
        options = self.options.but(trend_exclude=trend_exclude)
        return replace(self.counting(years), forecaster=self.forecaster.keeping(years), options=options)
