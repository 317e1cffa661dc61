"""The average of several models' forecasts: 'a+b' or 'weighted:a+b'.

    weight[j] is in proportion to 1, or to 1 / (model j's MSE on log m in backtests within the training years)

Weights run over the models, and `blend` combines their forecasts.

See docs/methods.md#averages-and-auto.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import ModelError
from mortality_core._util.messages import Message, joined, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.inner_backtests import inner_errors
from mortality_core.forecasting.explanation import Explanation, Figures
from mortality_core.forecasting.single import Single
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions

WEIGHTED = "weighted:"


def members_of(model: str) -> list[str]:
    """Return the names of the models in 'a+b' or 'weighted:a+b'. A single model is its own only member."""
    return model.removeprefix(WEIGHTED).split("+")


@dataclass(frozen=True)
class Average:
    """An average of models, with equal weights or with weights inverse to their squared error on log m.

    The errors come from backtests inside the training years.
    """

    parts: tuple[Single[Any], ...]
    weighted: bool = False

    @property
    def name(self) -> str:
        names = "+".join(part.name for part in self.parts)
        return WEIGHTED + names if self.weighted else names

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        distributions = [part.predict(data, years, fit, forecast) for part in self.parts]
        weights = np.ones(len(distributions))
        rule = "equal weights"
        figures: Figures = []
        if self.weighted:
            (mse,), folds = inner_errors(self.parts, data, fit, forecast, ["log-m"])
            if not np.isfinite(mse).all():
                raise ModelError(
                    model_name(self.name)
                    + ": a member cannot be backtested within the training years. Use equal weights."
                )
            weights = 1 / mse
            rule = f"weights inverse to their squared error on log m in {folds} backtests within the training years"
            figures.append(("Backtests behind the weights", folds))
        members = list(zip(weights.tolist(), distributions, strict=True))
        shares = [Message(model_name(member.name), f" {weight / weights.sum():.0%}") for weight, member in members]
        figures += [(Message("Weight of ", model_name(one.name)), weight / weights.sum()) for weight, one in members]
        explanation = Explanation(f"An average with {rule}: ", joined(", ", shares), ".", figures=figures)
        return Blend(self.name, data, members, explanation)

    def keeping(self, years: tuple[int, ...]) -> Self:
        return self
