"""The model 'auto': one rule for all data, which sees the training years alone.

It leaves out shocks, and projects the converging trend. That looks forward only, so years that are held out between
known ones are filled in by 'auto-1'.

See docs/methods.md#averages-and-auto.
"""

from dataclasses import dataclass

from mortality_core._util.arrays import Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import shock_years
from mortality_core.data.world import World
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.first_auto import FirstRecommendation
from mortality_core.ensembles.shock_years import left_out, shocks_to_leave_out
from mortality_core.forecasting.single import Converging
from mortality_core.models.catalogue import AUTO, CONVERGING, get_model
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions


@dataclass(frozen=True)
class Recommendation:
    """`world` is passed on to the converging trend."""

    world: World | None = None
    name = AUTO

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        if years[0] < data.years[-1]:
            return FirstRecommendation(AUTO).predict(data, years, fit, forecast)
        shocks = shocks_to_leave_out(data.without_years(fit.exclude_years))
        fit = fit.but(exclude_years=(*fit.exclude_years, *shock_years(shocks)))
        trend = Converging(get_model(CONVERGING), self.world).predict(data, years, fit, forecast)
        return Blend(AUTO, data, [(1.0, trend)], " ".join([trend.explanation, *map(left_out, shocks)]))
