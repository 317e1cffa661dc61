"""The settings of a forecast."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mortality_core._util.messages import Message, in_code, setting_name
from mortality_core.settings.base import Options, sorted_among
from mortality_core.settings.declaration import Form, Panel, setting
from mortality_core.settings.fit import FitOptions, converges, only_converges, runs_auto
from mortality_core.settings.parsers import parse_numbers, parse_order, parse_span

Process = Literal["rw-drift", "auto-arima", "arima", "coherent"]
Order = tuple[Annotated[int, Field(ge=0, le=8)], Annotated[int, Field(ge=0, le=2)], Annotated[int, Field(ge=0, le=8)]]
R_PROCESS_NAMES = {"arima010": "rw-drift", "arimapdq": "auto-arima", "arimauser": "arima"}
MAX_HORIZON = 300
USUAL_EXCESS_HALF_LIFE = 0.75


def _searches(form: Form) -> bool:
    return bool(form.study.forecast.kt == "auto-arima")


class ForecastOptions(Options):
    """How a fit is projected. None leaves the choice to the model."""

    kt: Process | None = setting(
        None,
        "The process of the period indices.",
        label="Index process",
        tip="How the period indices are projected.",
        panel=Panel.MODEL,
        when=lambda form: form.study.forecast.kt or not only_converges(form),
        choices={
            "": ("As the model was published", "A random walk for most models; coherent for Li-Lee and product-ratio."),
            "rw-drift": ("Random walk with drift", "The past trend goes on."),
            "auto-arima": ("Automatic ARIMA", "The ARIMA order is chosen for each index, as R's auto.arima does."),
            "arima": ("Your own ARIMA", "You give its order."),
            "coherent": (
                "Coherent",
                "Each population returns to the shared trend. For models with a shared and an own index.",
            ),
        },
    )
    order: Order | dict[str, Order] | None = setting(
        None,
        "p, d, q for the process 'arima': one for all, or one for each index.",
        label="ARIMA order: p,d,q, or K=0,1,0; *=1,0,0",
        tip="One order for all, or one for each index or population; * stands for the others.",
        panel=Panel.MODEL,
        placeholder="0,1,0",
        when=lambda form: form.study.forecast.kt == "arima",
        parse=parse_order,
        example="1,1,0 or 'K=0,1,0; *=1,0,0'",
    )
    drift: bool = setting(True, "Allow a drift or a constant in the index process.", label="Allow a drift")
    reversion: Literal["exact", "least-squares"] = setting(
        "exact",
        "How the process 'coherent' estimates an own index's AR(1).",
        label="Own indices' AR(1) by",
        choices={"exact": "Exact likelihood", "least-squares": "Least squares"},
        when=lambda form: any((form.study.forecast.kt or model.process) == "coherent" for model in form.models),
    )
    criterion: Literal["aicc", "aic", "bic"] = setting(
        "aicc",
        "What auto-arima minimises.",
        label="ARIMA chosen by",
        choices={"aicc": "AICc", "aic": "AIC", "bic": "BIC"},
        when=_searches,
    )
    max_p: int = setting(5, "auto-arima's largest AR order.", ge=0, le=8, label="Largest p", when=_searches)
    max_q: int = setting(5, "auto-arima's largest MA order.", ge=0, le=8, label="Largest q", when=_searches)
    d: int | None = setting(
        None,
        "auto-arima's differences, in place of the KPSS test.",
        ge=0,
        le=2,
        label="Differences d",
        placeholder="by the KPSS test",
        when=_searches,
        flag="--differences",
    )
    jump_off: str | None = setting(
        None,
        "The rates that the forecast starts from: 'fitted', 'observed' or 'mean:N'.",
        label="Start the forecast from",
        tip="The jump-off: the rates of the last year, on which all later ones build.",
        panel=Panel.MODEL,
        choices={
            "": "As the model was published",
            "fitted": "Fitted rates",
            "observed": "Last observed year",
            "mean:3": "Mean of the last 3 years",
            "mean:5": "Mean of the last 5 years",
        },
    )
    look_back: int | None = setting(
        None,
        "Estimate the trend from the last N years only.",
        ge=3,
        label="Trend from the last N years",
        placeholder="all years",
    )
    trend_exclude: tuple[int, ...] = setting(
        (),
        "Years left out of the trend, but not of the fit.",
        label="Years left out of the trend only",
        of_years=True,
        parse=partial(parse_numbers, what=setting_name("--trend-exclude")),
        example="2020,2021",
    )
    long_term_rate: float | None = setting(
        None,
        "The yearly fall in mortality that converging and auto settle at, as a fraction: 0.015 is 1.5%.",
        ge=-0.05,
        le=0.1,
        label="Long-term improvement, % a year",
        tip="The yearly fall in mortality that the forecast settles at.",
        panel=Panel.MODEL,
        placeholder="from other countries",
        percent=True,
        when=converges,
    )
    convergence_years: int = setting(
        20,
        "The years in which recent improvements run into the long-term rate.",
        ge=1,
        le=100,
        label="Years to reach the long-term rate",
        when=converges,
    )
    taper: tuple[int, int] | None = setting(
        None,
        "The ages between which the long-term rate falls to 0: by default 85-110 for a rate that you set, else 95-110.",
        label="Long-term rate falls to 0 over ages",
        placeholder="85-110 or 95-110",
        when=converges,
        parse=lambda text: parse_span(text.replace(",", "-"), "the taper's ages"),
        example="85-110",
    )
    excess_half_life: float = setting(
        USUAL_EXCESS_HALF_LIFE,
        "The years in which auto halves what is left of the last year's excess mortality.",
        gt=0,
        le=100,
        label="Excess halves in, years",
        tip="How fast the last year's excess mortality, such as the pandemic's, fades.",
        panel=Panel.MODEL,
        when=runs_auto,
    )
    excess_stays: float = setting(
        0.0,
        "The share of the last year's excess mortality that auto keeps for good, as a fraction: 0.25 is 25%.",
        ge=0,
        le=1,
        label="Excess that stays, %",
        tip="The share of the last year's excess mortality that never fades.",
        panel=Panel.MODEL,
        percent=True,
        when=runs_auto,
    )
    index_error: bool = setting(True, "Bands include the index process.", label="Bands: the index process")
    drift_error: bool = setting(
        True, "Bands include the error of the estimated drift.", label="Bands: the drift's error"
    )
    parameter_error: bool = setting(
        True, "Bands include the error of the fitted parameters.", label="Bands: the parameters' error"
    )
    bootstrap: int = setting(
        0,
        "Refits for the parameter error; 0 uses its normal limit.",
        ge=0,
        le=5000,
        label="Bootstrap refits (0: normal limit)",
    )
    seed: int = setting(0, "Seeds the bootstrap, the simulated paths and random splits.", ge=0, lt=2**53)

    @field_validator("kt", mode="before")
    @classmethod
    def _accept_r_names(cls, value: Any) -> Any:
        return R_PROCESS_NAMES.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("jump_off")
    @classmethod
    def _check_jump_off(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(r"fitted|observed|mean:[1-9]\d{0,2}", value):
            raise ValueError(f"The jump-off must be fitted, observed or mean:N (such as mean:3), not '{value}'.")
        return value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.kt == "arima" and self.order is None:
            raise ValueError(
                Message("The process 'arima' needs an order p,d,q", in_code(" (--order)"), ", such as 1,1,0.")
            )
        if self.kt != "arima" and self.order is not None:
            raise ValueError(Message("An order p,d,q goes with the process 'arima'", in_code(" (--kt arima)"), "."))
        if self.taper and not 0 <= self.taper[0] < self.taper[1] <= 150:
            raise ValueError("The taper runs from one age to a higher one of at most 150, such as 85-110.")
        if self.bootstrap == 1:
            raise ValueError("A bootstrap needs at least 2 refits.")
        return self


def split_options(keywords: Mapping[str, Any]) -> tuple[FitOptions, ForecastOptions]:
    """Sort keywords into the fit's and the projection's."""
    fit, forecast = sorted_among(keywords, FitOptions, ForecastOptions)
    return fit, forecast
