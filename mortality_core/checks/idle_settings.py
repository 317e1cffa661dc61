"""Which settings a model does not use, and why."""

from collections.abc import Iterator
from dataclasses import replace

from mortality_core._util.messages import Message, model_name, setting_name
from mortality_core.checks.remedies import THE_AUTOMATIC_MODEL
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.average import Average
from mortality_core.ensembles.old_rules import first_auto
from mortality_core.ensembles.old_rules.second_auto import SecondRecommendation
from mortality_core.fitting.suitability import can_refit_k
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.forecasting.single import Baseline, Declared
from mortality_core.models.catalogue import get_model
from mortality_core.models.declaration import Model
from mortality_core.models.predictor import is_bilinear
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend import fit as trend_fit
from mortality_core.trend.model import Trend

# Each idle setting, with the reason.
Reasons = dict[str, str]
_WALKS = ("rw-drift", "coherent")
_SEARCH = ("criterion", "max_p", "max_q", "d")
_OF_A_PROCESS = ("kt", "order", "drift", "reversion", "look_back", "trend_exclude", *_SEARCH)
_OF_CONVERGENCE = ("long_term_rate", "convergence_years", "taper")
OF_THE_EXCESS = ("excess_half_life", "excess_stays")
_INDEX_ERROR_IS_OFF = setting_name("index_error") + " is off, which includes it"
_HAVE_A_RATE = Message(model_name("converging"), " and ", THE_AUTOMATIC_MODEL)


def idle_for(
    forecaster: Forecaster, data: MortalityData, fit: FitOptions, forecast: ForecastOptions
) -> Iterator[Reasons]:
    """Yield, for each model of a forecaster, the settings that it does not use."""
    if isinstance(forecaster, Average):
        for part in forecaster.parts:
            yield from idle_for(part, data, fit, forecast)
    elif isinstance(forecaster, Baseline):
        names = {*FitOptions.model_fields, *ForecastOptions.model_fields} - {"exclude_years", "year_weights", "seed"}
        yield dict.fromkeys(names, model_name(forecaster.name) + " is the same yardstick whatever the settings")
    elif isinstance(forecaster, Recommendation):
        is_one_place = len({population.name for population in data.populations}) == 1
        yield _idle_when_converging(model_name(forecaster.name), forecast) | reasons_where(
            ("pooling", is_one_place, "there is one place")
        )
    elif isinstance(forecaster, Trend | SecondRecommendation):
        yield _idle_when_converging(model_name(forecaster.name), forecast) | _only_for_auto(model_name(forecaster.name))
    elif isinstance(forecaster, Declared):
        model = forecaster.model.resolved(fit, len(data.populations))
        yield _idle_in_fit(forecaster.model, model, data, fit) | _idle_in_projection(model, data, fit, forecast)
    else:
        not_followed = set(FitOptions.model_fields) - set(first_auto.FOLLOWED)
        chosen = dict.fromkeys(not_followed, model_name(forecaster.name) + " makes this choice itself")
        for member in first_auto.MEMBERS:
            model = replace(get_model(member.model).resolved(fit, len(data.populations)), name=forecaster.name)
            reasons = _idle_in_fit(model, model, data, fit) | _idle_in_projection(model, data, fit, forecast)
            yield {name: reason for name, reason in reasons.items() if name != "jump_off"} | chosen


def reasons_where(*cases: tuple[str, object, str]) -> Reasons:
    """Return the reasons of the cases that hold. A case is (setting, whether it is idle, why); the first stands."""
    reasons: Reasons = {}
    # Later cases go in first, so that earlier ones overwrite them.
    for name, is_idle, reason in reversed(cases):
        if is_idle:
            reasons[name] = reason
    return reasons


def _only_for_auto(name: Message) -> Reasons:
    no_excess = dict.fromkeys(
        OF_THE_EXCESS, Message(name, " has no excess that fades; ", THE_AUTOMATIC_MODEL, " has one")
    )
    return no_excess | {
        "pooling": Message("it is for ", THE_AUTOMATIC_MODEL, ", and ", name, " treats places in its own way")
    }


def _idle_when_converging(name: Message, forecast: ForecastOptions) -> Reasons:
    of_fit = set(FitOptions.model_fields) - set(trend_fit.FOLLOWED)
    follows = Message(setting_name("long_term_rate"), " and ", setting_name("convergence_years"))
    no_process = Message(name, " has no index process; its trend follows ", follows)
    return reasons_where(
        *((setting, True, name + " makes this choice itself") for setting in of_fit),
        *((setting, True, no_process) for setting in _OF_A_PROCESS),
        ("jump_off", forecast.jump_off == "fitted", Message("it is ", name, "'s own jump-off")),
        ("drift_error", not forecast.index_error, _INDEX_ERROR_IS_OFF),
        ("bootstrap", True, name + "'s parameter error comes from its posterior"),
    )


def _idle_in_fit(declared: Model, model: Model, data: MortalityData, fit: FitOptions) -> Reasons:
    name, likelihood = model_name(model.name), model._likelihood
    ignores_weights = fit.weights not in likelihood.weightings
    has_total = sum(population.name == data.total for population in data.populations) == 1
    usual_leader = data.total if has_total else "pooled"
    return reasons_where(
        ("weights", ignores_weights and fit.weights == "none", name + " is not binomial"),
        (
            "weights",
            ignores_weights and fit.weights == "deaths" and likelihood.on_counts,
            name + "'s likelihood already weighs each cell by its counts",
        ),
        ("weights", ignores_weights and fit.weights == "deaths", "'deaths' is for the m- models"),
        ("link", "link" not in likelihood.settings, name + f" is fitted to {model.response}"),
        ("link", likelihood.link_name == declared._likelihood.link_name, Message("it is ", name, "'s own link")),
        ("reference", model.estimator != "two-stage", name + " is fitted in one stage here"),
        ("reference", fit.reference == usual_leader, "it is the reference anyway"),
        ("clusters", not model.has_clusters, name + " has no clusters"),
        ("clusters", len(data.populations) == 1, "there is one population"),
        ("quantile", "quantile" not in likelihood.settings, name + " does not fit a quantile"),
        (
            "refit_k",
            not can_refit_k(model),
            "it is for a least-squares fit with one index, such as " + model_name("lc-svd"),
        ),
        ("extra_term", not declared.extra_term, name + " has no optional term"),
        ("sensitivity", not fit.graduate, "it goes with " + setting_name("graduate")),
    )


def _idle_in_projection(model: Model, data: MortalityData, fit: FitOptions, forecast: ForecastOptions) -> Reasons:
    name, likelihood = model_name(model.name), model._likelihood
    periods = [factor for factor in model.parameters if factor.axis == "year"]
    no_rate = Message(name, " has no long-term rate; ", _HAVE_A_RATE, " have one")
    no_convergence: Reasons = dict.fromkeys(_OF_CONVERGENCE, no_rate)
    no_convergence |= _only_for_auto(name)
    if not periods:
        return no_convergence | dict.fromkeys(_OF_A_PROCESS, name + " has no period index")

    process = forecast.kt or model.process
    walks = process in _WALKS
    shared = [index for index in periods if index.scope == "shared"]
    can_cohere = 0 < len(shared) < len(periods)
    same_walk = walks and model.process in _WALKS and not can_cohere
    is_constant = likelihood.on_changes and walks
    constant = name + "'s indices are a constant plus noise, unless an ARIMA is asked for"
    searches = process == "auto-arima" or (process == "arima" and forecast.order is None)
    twice_differenced = isinstance(forecast.order, tuple) and forecast.order[1] == 2
    # drift_error also covers the error of an estimated mean, and of a cohort effect's trend.
    has_mean = is_constant or (can_cohere and process == "coherent")
    has_trend_error = forecast.drift or not walks or has_mean or model.has_cohort

    jump_off = "observed" if forecast.jump_off == "mean:1" else forecast.jump_off
    is_usual_jump_off = model.jump_off in (jump_off, forecast.jump_off)
    index_years = data._years_with_data(fit.exclude_years)[likelihood.years_lost :]
    years = len(index_years)
    in_trend = set(index_years[-(forecast.look_back or years) :].tolist())
    excluded = set(forecast.trend_exclude) & set(data.years.tolist())
    return no_convergence | reasons_where(
        ("kt", is_constant, constant),
        ("kt", process == model.process, Message("it is ", name, "'s own process")),
        ("kt", same_walk, name + " has no own index beside a shared one"),
        ("reversion", not (can_cohere and process == "coherent") or is_constant, "no index follows an AR(1)"),
        ("drift", is_constant, constant),
        ("drift", twice_differenced, "an ARIMA with two differences has no drift"),
        *((setting, not searches, model_name("auto-arima") + " is not the process") for setting in _SEARCH),
        ("jump_off", likelihood.on_changes, name + " always starts from the last three years"),
        ("jump_off", is_usual_jump_off, Message("it is ", name, "'s own jump-off")),
        ("look_back", (forecast.look_back or 0) >= years, f"the index has only {years} years"),
        ("trend_exclude", excluded and not excluded & in_trend, "those years are not part of the trend anyway"),
        ("drift_error", not forecast.index_error, _INDEX_ERROR_IS_OFF),
        ("drift_error", not has_trend_error, "there is no drift"),
        ("bootstrap", not forecast.parameter_error, setting_name("parameter_error") + " is off"),
    )


def idle_in_declaration(model: Model) -> Reasons:
    """Return the arguments of a user's own `Model` that it does not use."""
    terms = model.resolved(FitOptions(extra_term=True), 2).terms
    bilinear = len([term for term in terms if is_bilinear(term)])
    return reasons_where(
        (
            "rotation",
            model.rotation and bilinear != 2,
            model_name(model.name) + " does not have two terms of age times year",
        ),
        (
            "cohort_order",
            model.cohort_order != Model.cohort_order and not model.has_cohort,
            model_name(model.name) + " has no cohort effect",
        ),
        (
            "starts",
            model.starts > 1 and (not bilinear or model.estimator in ("svd", "sums")),
            model_name(model.name) + " has one solution",
        ),
    )
