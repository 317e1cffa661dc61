"""The settings of a fit."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mortality_core._util.messages import setting_name
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Form, Panel, setting
from mortality_core.settings.parsers import parse_clusters, parse_numbers, parse_year_weights


def converges(form: Form) -> bool:
    return any(model.name == "converging" for model in form.models)


def runs_auto(form: Form) -> bool:
    return "auto" in form.model_names


def only_converges(form: Form) -> bool:
    return converges(form) and len(form.models) == 1


def _can_be_weighted(form: Form) -> bool:
    fitted = (model.resolved(form.study.fit, 2) for model in form.models)
    return form.study.fit.weights != "lx" or any(model._likelihood.weightings for model in fitted)


class FitOptions(Options):
    """How a model is fitted. A setting that does not concern the model is named in the notes."""

    weights: Literal["lx", "none", "deaths"] = setting(
        "lx",
        "Binomial weights: lx or initial exposure, or none. 'deaths' weighs the m- models' cells.",
        panel=Panel.MODEL,
        when=_can_be_weighted,
    )
    link: Literal["log", "logit"] | None = setting(
        None,
        "Poisson on log m, or binomial on logit q.",
        choices={"": "As the model was published", "log": "log m, Poisson", "logit": "logit q, binomial"},
        when=lambda form: not only_converges(form) and any("link" in m._likelihood.settings for m in form.models),
    )
    clip_cohorts: int = setting(
        0,
        "Oldest and youngest cohorts that get weight 0.",
        ge=0,
        label="Cohorts to clip at each end",
        when=lambda form: form.study.fit.clip_cohorts or any(model.has_cohort for model in form.models),
    )
    exclude_years: tuple[int, ...] = setting(
        (),
        "Years left out of the fit, such as a pandemic's.",
        label="Years left out",
        tip="These years neither train nor test a model.",
        panel=Panel.DATA,
        of_years=True,
        parse=partial(parse_numbers, what=setting_name("--exclude-years")),
        example="2020,2021",
    )
    year_weights: dict[int, float] | None = setting(
        None,
        "How much a year counts, from 0 (left out) to 1 (in full). A year in exclude_years stays out.",
        label="Weights of years",
        tip="From 0 (left out) to 1 (in full), such as 2020-2021=0; 2022=25%. A year that is left out stays out.",
        panel=Panel.DATA,
        placeholder="All in full",
        parse=parse_year_weights,
        example="2022=0.25 or '2020-2021=0; 2022=25%'",
    )
    reference: str | None = setting(
        None,
        "The population that sets the common trend of a two-stage model, or 'pooled' for all. For converging and auto "
        "it sets the long-term rate, and can also be several ('A; B') or 'world'.",
        label="Reference population",
        when=lambda form: converges(form) or any(model.estimator == "two-stage" for model in form.models),
    )
    pooling: Literal["together", "alone"] | None = setting(
        None,
        "Whether auto takes the places for regions of one whole, or fits each alone. By default countries are alone.",
        label="Places borrow from each other",
        choices={"": "Unless they are countries", "together": "Yes, as regions of one whole", "alone": "No"},
        when=lambda form: runs_auto(form) and len({population.name for population in form.data.populations}) > 1,
    )
    clusters: Annotated[int, Field(ge=1)] | dict[str, int | str] | None = setting(
        None,
        "How many clusters to find, or each population's cluster.",
        label="Clusters: a number, or A=1; B=2",
        placeholder="automatic",
        when=lambda form: any(model.has_clusters for model in form.models),
        parse=parse_clusters,
        example="3 or 'Madrid=1; Galicia=2; ...'",
    )
    quantile: float = setting(
        0.5,
        "The quantile that lc-median fits.",
        ge=0.01,
        le=0.99,
        when=lambda form: any("quantile" in model._likelihood.settings for model in form.models),
    )
    refit_k: bool = setting(
        False,
        "Refit lc-svd's index to each year's total deaths.",
        label="Refit k to each year's deaths",
        when=lambda form: any(model.name == "lc-svd" for model in form.models),
    )
    extra_term: bool = setting(
        False,
        "Add the optional term of plat or cae.",
        label="Add the optional term",
        when=lambda form: any(model.extra_term for model in form.models),
    )
    graduate: bool = setting(False, "Smooth q with beta kernels before fitting.", label="Graduate (smooth) q first")
    sensitivity: float = setting(
        0.25,
        "How far the kernels' bandwidth adapts, from 0 to 1.",
        ge=0,
        le=1,
        label="Bandwidth sensitivity, 0 to 1",
        when=lambda form: form.study.fit.graduate,
    )

    @field_validator("year_weights", mode="before")
    @classmethod
    def _by_year(cls, weights: Any) -> Any:
        if weights is not None and not isinstance(weights, Mapping):
            raise ValueError(
                setting_name("year_weights")
                + f": give a weight for each year, such as {{2022: 0.25}}; got {weights!r:.60}."
            )
        return weights

    @field_validator("year_weights")
    @classmethod
    def _from_0_to_1(cls, weights: dict[int, float] | None) -> dict[int, float] | None:
        for year, weight in (weights or {}).items():
            if not 0 <= weight <= 1:
                raise ValueError(
                    setting_name("year_weights") + f": give {year} a weight from 0 to 1, such as 0.25; got {weight:g}."
                )
        return weights

    @model_validator(mode="after")
    def _with_weights_between_0_and_1(self) -> Self:
        """Turn a weight of 0 into a year left out, and drop one of 1, so that both ends are exact everywhere."""
        if self.year_weights is not None:
            given = sorted(item for item in self.year_weights.items() if item[0] not in self.exclude_years)
            left_out = (*self.exclude_years, *(year for year, weight in given if weight == 0))
            # The fields are frozen, so they are set past the guard.
            object.__setattr__(self, "exclude_years", left_out)
            object.__setattr__(self, "year_weights", {year: weight for year, weight in given if 0 < weight < 1} or None)
        return self
