"""The model 'auto-1': the rule that 'auto' had in the first release. Its numbers must stay as they are.

It leaves out shocks, fits a few Poisson models, and averages their forecasts (see `blend`). For each member j,

    error[j]  = sqrt(MSE on q * MSE on log m), in backtests within the training years
    weight[j] is in proportion to 1 / sqrt(error[j]), and 0 where the error is 4 times the best or more

Errors and weights run over members.

See docs/methods.md#averages-and-auto.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import ModelError, message_of
from mortality_core._util.messages import Message, joined, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.quality import scarce
from mortality_core.data.shocks import Shock, shock_years
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.inner_backtests import inner_errors
from mortality_core.ensembles.old_rules.shock_years import left_out, shocks_to_leave_out
from mortality_core.fitting.fit_model import fit_as_first_released as fit_model
from mortality_core.forecasting.explanation import Explanation, figures_in
from mortality_core.forecasting.graduated import distribution_of
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.models.catalogue import AUTO, FIRST_AUTO, get_model
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions

# The settings of a fit that are left to the user.
FOLLOWED = ("exclude_years", "graduate", "sensitivity")
# A member that erred this many times more than the best is dropped.
_HOPELESS = 4.0


@dataclass(frozen=True)
class Member:
    """A Poisson model fitted to the last `window` years."""

    model: str
    window: int
    jump_off: str

    @property
    def name(self) -> str:
        return f"{self.model}/{self.window}"

    def keeping(self, years: tuple[int, ...]) -> "Member":
        return self

    def predict(
        self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions
    ) -> ModelDistribution:
        if years[0] < data.years[-1]:
            # Years between known ones are filled in from all the data.
            return distribution_of(fit_model(get_model(self.model), data, fit), forecast.but(jump_off="fitted"), years)
        window = np.setdiff1d(data.years, fit.exclude_years)[-self.window :]
        estimate = fit_model(get_model(self.model), data.take(years=data.years >= window[0]), fit)
        return distribution_of(estimate, forecast.but(jump_off=forecast.jump_off or self.jump_off), years)


# They differ in what populations share, in how far back they look, and in where they start.
MEMBERS = (
    Member("cae", 50, "fitted"),
    Member("joint-k", 50, "fitted"),
    Member("cfm", 50, "mean:3"),
    Member("cfm", 20, "mean:5"),
    Member("apc", 20, "fitted"),
)
# With few deaths each age's own level is mostly noise, and a straight line through the adult ages does better.
_SMOOTH_MEMBER = Member("cbd", 50, "fitted")
_SMOOTH_FROM_AGE = 40


@dataclass(frozen=True)
class FirstRecommendation:
    """The forecaster 'auto-1'. An older Study knows it by the name 'auto'."""

    name: str = FIRST_AUTO
    kept: tuple[int, ...] = ()

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        fit = FitOptions(link="log", **{name: getattr(fit, name) for name in FOLLOWED})
        shocks = shocks_to_leave_out(data.without_years(fit.exclude_years), self.kept)
        fit = fit.but(exclude_years=(*fit.exclude_years, *shock_years(shocks)))
        forecasts = _member_forecasts(data, years, fit, forecast)
        weights, backtests = _weights(list(forecasts), data, fit, forecast)
        weighted = zip(weights.tolist(), forecasts.values(), strict=True)
        chosen = [(weight, distribution) for weight, distribution in weighted if weight > 0]
        return Blend(self.name, data, chosen, _explanation(chosen, backtests, shocks))

    def keeping(self, years: tuple[int, ...]) -> "FirstRecommendation":
        return replace(self, kept=years)


def _member_forecasts(
    data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions
) -> dict[Member, ModelDistribution]:
    """Return the forecasts of the members that suit the data. If any of them converges, return only those that do."""
    members = list(MEMBERS)
    if data.ages[0] >= _SMOOTH_FROM_AGE and scarce(data).any():
        members.append(_SMOOTH_MEMBER)
    forecasts = {}
    refusals = []
    for member in members:
        try:
            forecasts[member] = member.predict(data, years, fit, forecast)
        except ModelError as refusal:
            refusals.append(message_of(refusal))
    if not forecasts:
        raise ModelError(Message(model_name(AUTO), " has no model that suits these data. ", refusals[0]))
    converged = {member: distribution for member, distribution in forecasts.items() if distribution.converged}
    return converged or forecasts


def _weights(
    members: list[Member], data: MortalityData, fit: FitOptions, forecast: ForecastOptions
) -> tuple[Floats, int]:
    """Return the members' weights and the number of backtests.

    A few backtests are too noisy to trust further than by a root.
    """
    (mse_q, mse_log_m), backtests = inner_errors(members, data, fit, forecast, ("q", "log-m"))
    error = np.sqrt(mse_q * mse_log_m)
    if not np.isfinite(error).any():
        return np.full(len(members), 1 / len(members)), 0
    relative = np.nan_to_num(error / np.nanmin(error), nan=np.inf)
    weights = np.where(relative < _HOPELESS, 1 / np.sqrt(relative), 0.0)
    return weights / weights.sum(), backtests


def _explanation(chosen: list[tuple[float, ModelDistribution]], backtests: int, shocks: list[Shock]) -> Message:
    auto = model_name(AUTO)
    parts = joined("; ", [Message(f"{weight:.0%} ", _described(distribution)) for weight, distribution in chosen])
    sentences: list[str] = []
    if len(chosen) > 1:
        sentences.append(Message("No one model wins reliably, so ", auto, f" averages {len(chosen)}: ", parts, "."))
    else:
        sentences.append(Message("Only one of ", auto, "'s models does well on these data: ", parts, "."))
    if backtests:
        sentences.append(
            f"The weights lean to the models that did best in {backtests} backtests within the training years."
        )
    else:
        sentences.append("There are too few years to backtest them, so the weights are equal.")
    sentences += map(left_out, shocks)
    if len(chosen) > 1:
        sentences.append("The bands include the models' disagreement.")
    figures = [
        ("Models averaged", len(chosen)),
        *((Message("Weight of ", _described(distribution)), weight) for weight, distribution in chosen),
        ("Backtests behind the weights", backtests),
        *(figure for sentence in sentences for figure in figures_in(sentence)),
    ]
    return Explanation(joined(" ", sentences), figures=figures)


def _described(distribution: ModelDistribution) -> Message:
    """Name a member's model, the years that it was fitted to, and its jump-off."""
    seen = distribution.data.years[distribution.central.seen]
    base_years = len(distribution.central.base_years)
    if base_years == 0:
        start = "from its fitted rates"
    elif base_years == 1:
        start = "from the last year"
    else:
        start = f"from the mean of the last {base_years} years"
    return Message(model_name(distribution.name), f" on {seen[0]}-{seen[-1]}, {start}")
