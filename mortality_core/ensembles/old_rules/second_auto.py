"""The model 'auto-2', the rule of release 1.1: the plain converging trend, with the shocks left out.

See docs/methods.md#averages-and-auto.
"""

from dataclasses import dataclass, replace

from mortality_core._util.arrays import Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import shock_years
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.old_rules.first_auto import FirstRecommendation
from mortality_core.ensembles.old_rules.shock_years import left_out, shocks_to_leave_out
from mortality_core.forecasting.explanation import paragraph
from mortality_core.models.catalogue import SECOND_AUTO
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.method import PLAIN
from mortality_core.trend.model import Trend


@dataclass(frozen=True)
class SecondRecommendation:
    """The forecaster 'auto-2'. A Study of release 1.1 knows it by the name 'auto'."""

    name: str = SECOND_AUTO
    kept: tuple[int, ...] = ()
    trend: Trend = Trend(method=PLAIN._replace(seeds_by_row=True))

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        if years[0] < data.years[-1]:
            return FirstRecommendation(self.name).predict(data, years, fit, forecast)
        shocks = shocks_to_leave_out(data.without_years(fit.exclude_years), self.kept)
        fit = fit.but(exclude_years=(*fit.exclude_years, *shock_years(shocks)))
        trend = self.trend.predict(data, years, fit, forecast)
        explanation = paragraph([*map(left_out, shocks), trend.explanation])
        return Blend(self.name, data, [(1.0, trend)], explanation)

    def keeping(self, years: tuple[int, ...]) -> "SecondRecommendation":
        return replace(self, kept=years)
