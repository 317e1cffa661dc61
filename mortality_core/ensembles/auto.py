"""The model 'auto': the converging trend, with an excess that fades, and with regions that borrow from each other.

It is one rule for all data, and sees the training years alone. The trend looks forward only, so years that are held
out between known ones are filled in by 'auto-1'.

See docs/methods.md#averages-and-auto.
"""

from dataclasses import dataclass

from mortality_core._util.arrays import Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.old_rules.first_auto import FirstRecommendation
from mortality_core.models.catalogue import AUTO
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.method import FULL
from mortality_core.trend.model import Trend


@dataclass(frozen=True)
class Recommendation:
    """The forecaster 'auto'."""

    trend: Trend = Trend(method=FULL)
    name = AUTO

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        if years[0] < data.years[-1]:
            return FirstRecommendation(AUTO).predict(data, years, fit, forecast)
        trend = self.trend.predict(data, years, fit, forecast)
        return Blend(AUTO, data, [(1.0, trend)], trend.explanation)

    def keeping(self, years: tuple[int, ...]) -> "Recommendation":
        return Recommendation(self.trend.keeping(years))
