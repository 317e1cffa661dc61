"""Settings that were given but change nothing. Each one is named in the notes, with the reason."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mortality_core._util.errors import listing
from mortality_core.checks.verdicts import Remarks
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.average import Average
from mortality_core.ensembles.old_rules import first_auto
from mortality_core.ensembles.old_rules.second_auto import SecondRecommendation
from mortality_core.fitting.suitability import can_refit_k
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.forecasting.single import Baseline, Declared
from mortality_core.models.catalogue import get_model
from mortality_core.models.declaration import Model
from mortality_core.models.predictor import is_bilinear
from mortality_core.settings.base import Options
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend import fit as trend_fit
from mortality_core.trend.model import Trend
from mortality_core.validation.splitters import idle_under

Reasons = dict[str, str]
_POSSIBLE_YEARS = range(1700, 2101)
_WALKS = ("rw-drift", "coherent")
_SEARCH = ("criterion", "max_p", "max_q", "d")
_OF_A_PROCESS = ("kt", "order", "drift", "reversion", "look_back", "trend_exclude", *_SEARCH)
_OF_CONVERGENCE = ("long_term_rate", "convergence_years", "taper")
_OF_THE_EXCESS = ("excess_half_life", "excess_stays")


def changed_settings(options: Options) -> list[str]:
    return [name for name, value in options if value != type(options).model_fields[name].default]


def idle_notes(reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each reason."""
    notes = []
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name, own in reasons.items() if own == reason]
        subject = f"The settings {listing(names, 20)} have" if len(names) > 1 else f"The setting {names[0]} has"
        notes.append(f"{subject} no effect: {reason}.")
    return notes


def remarks_on(
    forecasters: Sequence[Forecaster], data: MortalityData, fit: FitOptions, forecast: ForecastOptions
) -> Remarks:
    """In an average or a contest, a setting is idle only if it is so for every model."""
    each = [reasons for forecaster in forecasters for reasons in _idle_for(forecaster, data, fit, forecast)]
    idle = {}
    for name in (*changed_settings(fit), *changed_settings(forecast)):
        if all(name in reasons for reasons in each):
            distinct = {reasons[name] for reasons in each}
            idle[name] = distinct.pop() if len(distinct) == 1 else "none of these models uses it"
    warnings = []
    notes = idle_notes(idle)
    span = f"{data.years[0]}-{data.years[-1]}"
    named_years = {
        "exclude_years": fit.exclude_years,
        "year_weights": tuple(fit.year_weights or ()),
        "trend_exclude": forecast.trend_exclude,
    }
    for name, years in named_years.items():
        absent = [year for year in years if year not in data.years]
        if mistyped := [year for year in absent if year not in _POSSIBLE_YEARS]:
            warnings.append(
                f"The setting {name} has no effect for {listing(mistyped)}: the data have {span}. "
                "If that is a slip, the year that you meant is still in the numbers; correct it."
            )
        if outside := [year for year in absent if year in _POSSIBLE_YEARS]:
            notes.append(f"The setting {name} has no effect for {listing(outside)}: the data ({span}) lack that year.")
    for forecaster in forecasters:
        if isinstance(forecaster, Declared):
            notes += idle_notes(_idle_in_declaration(forecaster.model))
    return Remarks(tuple(warnings), tuple(notes))


def _idle_for(
    forecaster: Forecaster, data: MortalityData, fit: FitOptions, forecast: ForecastOptions
) -> Iterator[Reasons]:
    if isinstance(forecaster, Average):
        for part in forecaster.parts:
            yield from _idle_for(part, data, fit, forecast)
    elif isinstance(forecaster, Baseline):
        names = {*FitOptions.model_fields, *ForecastOptions.model_fields} - {"exclude_years", "year_weights", "seed"}
        yield dict.fromkeys(names, f"{forecaster.name} is the same yardstick whatever the settings")
    elif isinstance(forecaster, Recommendation):
        is_one_place = len({population.name for population in data.populations}) == 1
        yield _idle_when_converging(forecaster.name, forecast) | _where(("pooling", is_one_place, "there is one place"))
    elif isinstance(forecaster, Trend | SecondRecommendation):
        yield _idle_when_converging(forecaster.name, forecast) | _only_for_auto(forecaster.name)
    elif isinstance(forecaster, Declared):
        model = forecaster.model.resolved(fit, len(data.populations))
        yield _idle_in_fit(forecaster.model, model, data, fit) | _idle_in_projection(model, data, fit, forecast)
    else:
        not_followed = set(FitOptions.model_fields) - set(first_auto.FOLLOWED)
        chosen = dict.fromkeys(not_followed, f"{forecaster.name} makes this choice itself")
        for member in first_auto.MEMBERS:
            model = replace(get_model(member.model).resolved(fit, len(data.populations)), name=forecaster.name)
            reasons = _idle_in_fit(model, model, data, fit) | _idle_in_projection(model, data, fit, forecast)
            yield {name: reason for name, reason in reasons.items() if name != "jump_off"} | chosen


def _where(*cases: tuple[str, object, str]) -> Reasons:
    """From (setting, whether it is idle, why). A setting's first reason stands."""
    reasons: Reasons = {}
    # Later cases go in first, so that earlier ones overwrite them.
    for name, is_idle, reason in reversed(cases):
        if is_idle:
            reasons[name] = reason
    return reasons


def _only_for_auto(name: str) -> Reasons:
    no_excess = dict.fromkeys(_OF_THE_EXCESS, f"{name} has no excess that fades; auto has one")
    return no_excess | {"pooling": f"it is for auto, and {name} treats places in its own way"}


def _idle_when_converging(name: str, forecast: ForecastOptions) -> Reasons:
    of_fit = set(FitOptions.model_fields) - set(trend_fit.FOLLOWED)
    no_process = f"{name} has no index process; its trend follows long_term_rate and convergence_years"
    return _where(
        *((setting, True, f"{name} makes this choice itself") for setting in of_fit),
        *((setting, True, no_process) for setting in _OF_A_PROCESS),
        ("jump_off", forecast.jump_off == "fitted", f"it is {name}'s own jump-off"),
        ("drift_error", not forecast.index_error, "index_error is off, which includes it"),
        ("bootstrap", True, f"{name}'s parameter error comes from its posterior"),
    )


def _idle_in_fit(declared: Model, model: Model, data: MortalityData, fit: FitOptions) -> Reasons:
    name, likelihood = model.name, model._likelihood
    ignores_weights = fit.weights not in likelihood.weightings
    has_total = sum(population.name == data.total for population in data.populations) == 1
    usual_reference = data.total if has_total else "pooled"
    return _where(
        ("weights", ignores_weights and fit.weights == "none", f"{name} is not binomial"),
        (
            "weights",
            ignores_weights and fit.weights == "deaths" and likelihood.on_counts,
            f"{name}'s likelihood already weighs each cell by its counts",
        ),
        ("weights", ignores_weights and fit.weights == "deaths", "'deaths' is for the m- models"),
        ("link", "link" not in likelihood.settings, f"{name} is fitted to {model.response}"),
        ("link", likelihood.link_name == declared._likelihood.link_name, f"it is {name}'s own link"),
        ("reference", model.estimator != "two-stage", f"{name} is fitted in one stage here"),
        ("reference", fit.reference == usual_reference, "it is the reference anyway"),
        ("clusters", not model.has_clusters, f"{name} has no clusters"),
        ("clusters", len(data.populations) == 1, "there is one population"),
        ("quantile", "quantile" not in likelihood.settings, f"{name} does not fit a quantile"),
        ("refit_k", not can_refit_k(model), "it is for a least-squares fit with one index, such as lc-svd"),
        ("extra_term", not declared.extra_term, f"{name} has no optional term"),
        ("sensitivity", not fit.graduate, "it goes with graduate"),
    )


def _idle_in_projection(model: Model, data: MortalityData, fit: FitOptions, forecast: ForecastOptions) -> Reasons:
    name, likelihood = model.name, model._likelihood
    periods = [f for f in model.parameters if f.axis == "year"]
    no_convergence = dict.fromkeys(_OF_CONVERGENCE, f"{name} has no long-term rate; converging and auto have one")
    no_convergence |= _only_for_auto(name)
    if not periods:
        return no_convergence | dict.fromkeys(_OF_A_PROCESS, f"{name} has no period index")

    process = forecast.kt or model.process
    walks = process in _WALKS
    can_cohere = any(f.scope == "shared" for f in periods) and any(f.scope != "shared" for f in periods)
    same_walk = walks and model.process in _WALKS and not can_cohere
    is_constant = likelihood.on_changes and walks
    constant = f"{name}'s indices are a constant plus noise, unless an ARIMA is asked for"
    searches = process == "auto-arima" or (process == "arima" and forecast.order is None)
    twice_differenced = isinstance(forecast.order, tuple) and forecast.order[1] == 2
    # drift_error also covers the error of an estimated mean, and of a cohort effect's trend.
    has_mean = is_constant or (can_cohere and process == "coherent")
    has_trend_error = forecast.drift or not walks or has_mean or model.has_cohort

    jump_off = "observed" if forecast.jump_off == "mean:1" else forecast.jump_off
    own_jump_off = model.jump_off in (jump_off, forecast.jump_off)
    index_years = data._years_with_data(fit.exclude_years)[likelihood.years_lost :]
    years = len(index_years)
    in_trend = set(index_years[-(forecast.look_back or years) :].tolist())
    excluded = set(forecast.trend_exclude) & set(data.years.tolist())
    return no_convergence | _where(
        ("kt", is_constant, constant),
        ("kt", process == model.process, f"it is {name}'s own process"),
        ("kt", same_walk, f"{name} has no own index beside a shared one"),
        ("reversion", not (can_cohere and process == "coherent") or is_constant, "no index follows an AR(1)"),
        ("drift", is_constant, constant),
        ("drift", twice_differenced, "an ARIMA with two differences has no drift"),
        *((setting, not searches, "auto-arima is not the process") for setting in _SEARCH),
        ("jump_off", likelihood.on_changes, f"{name} always starts from the last three years"),
        ("jump_off", own_jump_off, f"it is {name}'s own jump-off"),
        ("look_back", (forecast.look_back or 0) >= years, f"the index has only {years} years"),
        ("trend_exclude", excluded and not excluded & in_trend, "those years are not part of the trend anyway"),
        ("drift_error", not forecast.index_error, "index_error is off, which includes it"),
        ("drift_error", not has_trend_error, "there is no drift"),
        ("bootstrap", not forecast.parameter_error, "parameter_error is off"),
    )


def _idle_in_declaration(model: Model) -> Reasons:
    terms = model.resolved(FitOptions(extra_term=True), 2).terms
    bilinear = len([term for term in terms if is_bilinear(term)])
    return _where(
        ("rotation", model.rotation and bilinear != 2, f"{model.name} does not have two terms of age times year"),
        (
            "cohort_order",
            model.cohort_order != Model.cohort_order and not model.has_cohort,
            f"{model.name} has no cohort effect",
        ),
        (
            "starts",
            model.starts > 1 and (not bilinear or model.estimator in ("svd", "sums")),
            f"{model.name} has one solution",
        ),
    )


def idle_without_an_excess(distribution: RateDistribution) -> list[str]:
    """Only the fit can tell whether there is any excess to fade."""
    if distribution.excess is None:
        return []
    options = distribution.options
    is_none = not distribution.excess[:, len(distribution.data.years) :].any()
    reasons = _where(
        *((name, is_none, "the last year has no excess") for name in _OF_THE_EXCESS),
        ("excess_half_life", options.excess_stays == 1, "all of the excess stays"),
    )
    return idle_notes({name: reasons[name] for name in changed_settings(options) if name in reasons})


def idle_in_validation(settings: Options, schemes: Sequence[str]) -> list[str]:
    """`settings` is a Study's validation section."""
    idle = [name for name in changed_settings(settings) if name in idle_under(schemes)]
    return idle_notes(dict.fromkeys(idle, f"the scheme {listing(map(repr, schemes))} does not use it"))
