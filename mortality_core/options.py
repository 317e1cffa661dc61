"""Settings of a fit and of a projection. The library takes them as keywords; a Study holds them as JSON."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from mortality_core.errors import MortalityError, unknown

Process = Literal["rw-drift", "auto-arima", "arima", "coherent"]
Order = tuple[Annotated[int, Field(ge=0, le=8)], Annotated[int, Field(ge=0, le=2)], Annotated[int, Field(ge=0, le=8)]]
R_PROCESS_NAMES = {"arima010": "rw-drift", "arimapdq": "auto-arima", "arimauser": "arima"}
MAX_HORIZON = 300
_PLAINER = {
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, such as 0.25",
}


class Options(BaseModel):
    """Immutable, with no unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, values: Any) -> Self:
        """Validated from a mapping, with one plain sentence for each fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults: dict[str, str] = {}
            for fault in error.errors():
                place = ".".join(p for p in fault["loc"] if isinstance(p, str) and re.fullmatch(r"\w+", p))
                faults.setdefault(place, _sentence(place, fault, cls))
            raise MortalityError(" ".join(faults.values())) from None

    def but(self, **changes: Any) -> Self:
        return self.of({**dict(self), **changes})


def _sentence(place: str, fault: Any, owner: type[Options]) -> str:
    if fault["type"] == "extra_forbidden":
        return f"Unknown setting '{place}'." if "." in place else unknown("setting", place, owner.model_fields)
    if fault["type"] in _PLAINER:
        return f"{place}: give {_PLAINER[fault['type']]}; got {str(fault['input'])[:60]!r}."
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    return f"{place or 'The settings'}: {fault['msg'].lower()}; got {str(fault['input'])[:60]!r}."


class FitOptions(Options):
    """How a model is fitted. A setting that does not concern the model is named in the notes."""

    weights: Literal["lx", "none", "deaths"] = Field(
        default="lx",
        description="Binomial weights: lx or initial exposure, or none. 'deaths' weighs the m- models' cells.",
    )
    link: Literal["log", "logit"] | None = Field(default=None, description="Poisson on log m, or binomial on logit q.")
    clip_cohorts: int = Field(default=0, ge=0, description="Oldest and youngest cohorts that get weight 0.")
    exclude_years: tuple[int, ...] = Field(default=(), description="Years left out of the fit, such as a pandemic's.")
    reference: str | None = Field(default=None, description="The first stage's population in acfm, or 'pooled'.")
    clusters: Annotated[int, Field(ge=1)] | dict[str, int | str] | None = Field(
        default=None, description="How many clusters to find, or each population's cluster."
    )
    quantile: float = Field(default=0.5, ge=0.01, le=0.99, description="The quantile that lc-median fits.")
    refit_k: bool = Field(default=False, description="Refit lc-svd's index to each year's total deaths.")
    extra_term: bool = Field(default=False, description="Add the optional term of plat or cae.")
    graduate: bool = Field(default=False, description="Smooth q with beta kernels before fitting.")
    sensitivity: float = Field(default=0.25, ge=0, le=1, description="How far the kernels' bandwidth adapts.")


class ForecastOptions(Options):
    """How a fit is projected. None leaves the choice to the model."""

    kt: Process | None = Field(default=None, description="The process of the period indices.")
    order: Order | dict[str, Order] | None = Field(
        default=None, description="p, d, q for kt='arima': one, or one an index."
    )
    drift: bool = Field(default=True, description="Allow a drift or a constant in the index process.")
    criterion: Literal["aicc", "aic", "bic"] = Field(default="aicc", description="What auto-arima minimises.")
    max_p: int = Field(default=5, ge=0, le=8, description="auto-arima's largest AR order.")
    max_q: int = Field(default=5, ge=0, le=8, description="auto-arima's largest MA order.")
    d: int | None = Field(default=None, ge=0, le=2, description="auto-arima's differences, in place of the KPSS test.")
    jump_off: str | None = Field(default=None, description="'fitted', 'observed' or 'mean:N'.")
    look_back: int | None = Field(default=None, ge=3, description="Estimate the trend from the last N years only.")
    trend_exclude: tuple[int, ...] = Field(default=(), description="Years left out of the trend, but not of the fit.")
    index_error: bool = Field(default=True, description="Bands include the index process.")
    drift_error: bool = Field(default=True, description="Bands include the error of the estimated drift.")
    parameter_error: bool = Field(default=True, description="Bands include the error of the fitted parameters.")
    bootstrap: int = Field(
        default=0, ge=0, le=5000, description="Refits for the parameter error; 0 uses its normal limit."
    )
    seed: int = Field(default=0, ge=0, lt=2**53, description="Seeds the bootstrap and the simulated paths.")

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
            raise ValueError("The process 'arima' needs an order p,d,q (--order), such as 1,1,0.")
        if self.kt != "arima" and self.order is not None:
            raise ValueError("An order p,d,q goes with the process 'arima' (--kt arima).")
        if self.bootstrap == 1:
            raise ValueError("A bootstrap needs at least 2 refits.")
        return self


def split_options(keywords: dict[str, Any]) -> tuple[FitOptions, ForecastOptions]:
    """Sort keywords into the fit's and the projection's."""
    known = [*FitOptions.model_fields, *ForecastOptions.model_fields]
    if strange := [key for key in keywords if key not in known]:
        raise MortalityError(unknown("setting", strange[0], known))
    return (
        FitOptions.of({k: v for k, v in keywords.items() if k in FitOptions.model_fields}),
        ForecastOptions.of({k: v for k, v in keywords.items() if k in ForecastOptions.model_fields}),
    )


class Valuation(Options):
    """The life and the contract that tables and values are for."""

    age: int | None = Field(default=65, ge=0, le=130, description="The life's age; None is the data's first.")
    year: int | None = Field(
        default=None, ge=1000, le=2999, description="The valuation year; None is the forecast's first."
    )
    cohort: bool = Field(default=False, description="Follow the life through later years, instead of one year's rates.")
    interest: float = Field(default=0.02, gt=-0.2, lt=1, description="The yearly rate as a fraction: 0.02 is 2%.")
    term: int | None = Field(default=None, ge=1, le=131, description="Years of cover; None is for life.")
    deferred: int = Field(default=0, ge=0, le=130, description="Years before the cover starts.")
    paths: int = Field(
        default=10_000, ge=200, le=100_000, description="Simulated paths behind the bands and the quantile."
    )
